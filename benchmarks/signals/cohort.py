"""A mosaic cohort and a panel of other people, prepared once for all replicates."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from benchmarks.mosaics import real_genomes, stored_cohort
from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.peaks.ld import Linkage, linkage_of
from fdrflow.prep.loci import coordinates_of
from fdrflow.prep.tails import z_from_t
from fdrflow.simulate.causal import unit_rows
from fdrflow.simulate.mosaic import MosaicCohort

PEOPLE, PANEL = 10_000, 500
_BLOCK = 512
_CONSERVED, _CARRIERS, _FOUNDERS = 7_000_000, 0.5, 3


@dataclass(frozen=True, kw_only=True)
class Cohort:
    dosages: np.ndarray
    chrom: Indices
    pos: Indices
    coordinate: Indices
    se: Vector  # of an allele's effect on a trait of variance 1
    annotation: Vector  # random, from 0 to 1: causal variants are twice as common at 1 as on average
    linkages: dict[str, Linkage]

    def z(self, traits: Matrix) -> Matrix:
        """Each trait's z-score on each marker, by least squares, for all replicates in one pass."""
        traits = unit_rows(traits.T).T
        blocks = range(0, len(self.dosages), _BLOCK)
        r = np.concatenate([unit_rows(self.dosages[start : start + _BLOCK]) @ traits for start in blocks])
        return z_from_t(r * np.sqrt((PEOPLE - 2) / (1 - r**2)), PEOPLE - 2)


@lru_cache(maxsize=1)
def prepared(source: str, stretch_kb: int, haplotypes: bool = False) -> Cohort:
    cohort = stored_cohort(source, people=PEOPLE, stretch_kb=stretch_kb).cohort
    panel = stored_cohort(source, people=PANEL, stretch_kb=stretch_kb, seed=2).cohort
    if haplotypes:
        cohort, panel = _with_long_haplotypes(cohort, source, 1), _with_long_haplotypes(panel, source, 2)
    dosages, rows = np.asarray(cohort.dosages), np.arange(len(cohort.pos))
    few = dosages[:, :2048]
    return Cohort(
        dosages=dosages,
        chrom=cohort.chrom,
        pos=cohort.pos,
        coordinate=coordinates_of(cohort.chrom, cohort.pos),
        se=1 / (few.std(axis=1, dtype=np.float32) * np.sqrt(PEOPLE)),
        annotation=np.random.default_rng(1).random(len(rows)),
        linkages={"own": _linkage(dosages, False), "panel": _linkage(np.asarray(panel.dosages), True)},
    )


def _with_long_haplotypes(cohort: MosaicCohort, source: str, seed: int) -> MosaicCohort:
    """As in the MHC: over 7 Mb in the middle of each chromosome, many people carry one of a few genomes."""
    rng, donors, dosages = np.random.default_rng(seed), real_genomes(source).dosages, np.array(cohort.dosages)
    for chromosome in np.unique(cohort.chrom):
        own = cohort.chrom == chromosome
        rows = np.flatnonzero(own & (np.abs(cohort.pos - np.median(cohort.pos[own])) <= _CONSERVED / 2))
        carriers = np.flatnonzero(rng.random(dosages.shape[1]) < _CARRIERS)
        dosages[np.ix_(rows, carriers)] = donors[np.ix_(rows, rng.integers(_FOUNDERS, size=len(carriers)))]
    return replace(cohort, dosages=dosages)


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
