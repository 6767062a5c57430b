"""A mosaic cohort and a panel of other people, prepared once for all replicates."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from benchmarks.mosaics import stored_cohort
from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.markers import calls
from fdrflow.peaks.ld import Linkage, linkage_of
from fdrflow.prep.genotypes.ld import prune
from fdrflow.prep.loci import coordinates_of
from fdrflow.simulate.causal import unit_rows

PEOPLE, PANEL = 10_000, 500
_BLOCK = 512


@dataclass(frozen=True, kw_only=True)
class Cohort:
    dosages: np.ndarray
    chrom: Indices
    pos: Indices
    coordinate: Indices
    se: Vector  # of an allele's effect on a trait of variance 1
    annotation: Vector  # random, from 0 to 1: causal variants are twice as common at 1 as on average
    tested: Indices  # the markers that pruning keeps
    linkages: dict[str, Linkage]

    def z(self, traits: Matrix) -> Matrix:
        """Each trait's least-squares t statistic on each marker, for all replicates in one pass."""
        traits = unit_rows(traits.T).T
        blocks = range(0, len(self.dosages), _BLOCK)
        r = np.concatenate([unit_rows(self.dosages[start : start + _BLOCK]) @ traits for start in blocks])
        return r * np.sqrt((PEOPLE - 2) / (1 - r**2))


@lru_cache(maxsize=1)
def prepared(source: str, stretch_kb: int) -> Cohort:
    cohort = stored_cohort(source, people=PEOPLE, stretch_kb=stretch_kb).cohort
    panel = stored_cohort(source, people=PANEL, stretch_kb=stretch_kb, seed=2).cohort
    dosages, rows = np.asarray(cohort.dosages), np.arange(len(cohort.pos))
    few = dosages[:, :2048]
    proxy = prune(lambda some: calls.packed(few[some].astype(np.float32)), rows, cohort.chrom, cohort.pos)
    return Cohort(
        dosages=dosages,
        chrom=cohort.chrom,
        pos=cohort.pos,
        coordinate=coordinates_of(cohort.chrom, cohort.pos),
        se=1 / (few.std(axis=1, dtype=np.float32) * np.sqrt(PEOPLE)),
        annotation=np.random.default_rng(1).random(len(rows)),
        tested=rows[proxy == rows],
        linkages={"own": _linkage(dosages, False), "panel": _linkage(np.asarray(panel.dosages), True)},
    )


def _linkage(dosages: np.ndarray, external: bool) -> Linkage:
    """As the workflow's, but keeping every vector from one replicate to the next."""
    linkage = linkage_of(
        lambda people: lambda rows: dosages[rows][:, people] if len(people) < PEOPLE else dosages[rows],
        *dosages.shape,
        external=external,
        held_cells=dosages.size,
    )
    linkage.null.hold(np.arange(len(dosages)))
    return linkage
