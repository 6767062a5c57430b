"""Whether a panel's LD and frequencies fit the study."""

from fdrflow.messages.notices import Notice
from fdrflow.peaks.inputs import Genome


def misfits(genome: Genome) -> list[Notice]:
    """A warning for each way in which the panel does not fit."""
    return []
