"""Every step after the methods, in the order of the report. This loads none of them."""

from fdrflow.stages.steps.calibration import CALIBRATION
from fdrflow.stages.steps.signals import SIGNALS
from fdrflow.stages.steps.truth import TRUTH

STEPS = [
    SIGNALS,
    TRUTH,
    CALIBRATION,
]
