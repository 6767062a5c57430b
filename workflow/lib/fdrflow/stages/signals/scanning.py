"""The peaks of some chromosomes, real and null, which `signals_scan` hands to `signals`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fdrflow.compute.arrays import Indices
from fdrflow.io.scratch.npz import load_npz
from fdrflow.kinds.contract import Shard
from fdrflow.peaks.found import Found
from fdrflow.peaks.inputs import JOINT, Genome
from fdrflow.peaks.pipeline import scan_rows
from fdrflow.peaks.survey import Survey, survey
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.stages.settings import ScanSettings


@dataclass(frozen=True)
class Scanned:
    survey: Survey
    found: list[Found]  # for each of its searches

    @classmethod
    def load(cls, paths: Sequence[Path]) -> "Scanned":
        """All parts, in genome order."""
        parts = [load_npz(path, cls) for path in paths]
        return cls(parts[0].survey, [*map(Found.joined, zip(*(part.found for part in parts), strict=True))])


def scan_part(settings: ScanSettings, genome: Genome, part: Shard) -> Scanned:
    """Every part makes the same survey, and a chromosome's scan depends on nothing else.

    It has the searches of all methods, so that naming another one changes no signal.
    """
    count = len(genome.correlation)
    conditions = [JOINT] * (count > 1 and genome.signed) + [*range(count)]
    plan = survey(genome, conditions, fdr=settings.fdr, window_kb=settings.window_kb, seed=settings.seed)
    return Scanned(plan, scan_rows(genome, plan, _rows_of(genome, part)))


def _rows_of(genome: Genome, part: Shard) -> Indices:
    """A part is consecutive chromosomes, so that the parts in their order are the genome in its own."""
    codes = chromosome_and_position(genome.coordinates[genome.placed])[0]
    sizes = np.bincount(codes)
    part_of = (np.cumsum(sizes) - sizes / 2) * part.count // max(sizes.sum(), 1)
    return genome.placed[part_of[codes] == part.index]
