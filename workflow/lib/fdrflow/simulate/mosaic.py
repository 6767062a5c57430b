"""Large cohorts with real LD: people as mosaics of a few given genomes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdrflow.compute.arrays import Indices
from fdrflow.messages.errors import InputError

_SIBLING_SHARE = 0.5  # the correlation of two siblings' genotypes


@dataclass(frozen=True, kw_only=True)
class MosaicCohort:
    """A simulated cohort.

    Attributes
    ----------
    dosages : ndarray, (markers, people)
        Copies of the effect allele.
    chrom, pos : array_like, (markers,)
        Each marker's chromosome and position.
    family : ndarray, (people,)
        Each person's sibship, numbered from 0.
    population : ndarray, (people,)
        Each person's population, 0 or 1.
    """

    dosages: NDArray[np.int8]
    chrom: np.ndarray
    pos: Indices
    family: Indices
    population: Indices


def mosaic_cohort(
    genomes: ArrayLike,
    chrom: ArrayLike,
    pos: ArrayLike,
    *,
    people: int,
    stretch_kb: float = 400,
    sibship: int = 1,
    fst: float = 0,
    seed: int = 1,
) -> MosaicCohort:
    """People who each copy stretches of the given genomes, and so have their local LD.

    Parameters
    ----------
    genomes : array_like, (markers, donors)
        0, 1 or 2 copies of an allele, none missing.
    chrom, pos : array_like, (markers,)
        Each marker's chromosome and position, in ascending order of position within a chromosome.
    people : int
        How many to draw.
    stretch_kb : float, default 400
        The mean length that a person copies from one donor.
    sibship : int, default 1
        People come in families of this size. Siblings copy the same donor over half of the genome.
    fst : float, default 0
        Above 0, families alternate between two populations. Each prefers its own donors, so that its allele
        frequencies have drifted this far (Wright's F_ST) from those of all donors.
    seed : int, default 1
        Seeds the random draws.

    Returns
    -------
    MosaicCohort

    Examples
    --------
    >>> genomes = np.random.default_rng(1).integers(3, size=(100, 30))
    >>> cohort = mosaic_cohort(genomes, np.ones(100), np.arange(100) * 10_000, people=6, sibship=2)
    >>> cohort.dosages.shape, cohort.family.tolist()
    ((100, 6), [0, 0, 1, 1, 2, 2])
    """
    genomes, chrom, pos = np.asarray(genomes), np.asarray(chrom), np.asarray(pos)
    if genomes.ndim != 2 or not len(genomes) == len(chrom) == len(pos):
        raise InputError("genomes must have a row for each entry of chrom and pos, and a column per donor.")
    if not np.isin(genomes, (0, 1, 2)).all():
        raise InputError("genomes must hold 0, 1 or 2 only. Leave out the markers with missing calls.")
    if not 0 <= fst < 0.5:
        raise InputError(f"fst is {fst}, but must lie from 0 to below 0.5.")

    rng, genomes = np.random.default_rng(seed), genomes.astype(np.int8)
    family = np.arange(people) // sibship
    population = family % 2 * (fst > 0)
    dosages = np.empty((len(genomes), people), np.int8)
    for name in np.unique(chrom):
        rows = np.flatnonzero(chrom == name)
        steps = np.diff(pos[rows])
        if (steps < 0).any():
            raise InputError(f"pos must ascend within chromosome {name}. Sort the markers by position.")
        preference = _preference(rng, genomes.shape[1], fst)
        own = _Copying(rng, preference[population])
        shared = _Copying(rng, preference[population[::sibship]])
        # Two siblings agree where both follow their family.
        following = np.sqrt(_SIBLING_SHARE) * (sibship > 1)
        follows = rng.random(people) < following
        for row, chance in zip(rows, -np.expm1(-np.r_[0, steps] / (1000 * stretch_kb)), strict=True):
            switched = own.advance(chance)
            follows[switched] = rng.random(len(switched)) < following
            donors = own.donors
            if sibship > 1:
                shared.advance(chance)
                donors = np.where(follows, shared.donors[family], donors)
            genomes[row].take(donors, out=dosages[row])
    return MosaicCohort(dosages=dosages, chrom=chrom, pos=pos, family=family, population=population)


def _preference(rng: np.random.Generator, donors: int, fst: float) -> Indices:
    """For each of two populations, a pool of donors to draw from. A pool of d has drifted by 1 / (2 d)."""
    if fst == 0:
        return np.tile(np.arange(donors), (2, 1))
    return rng.integers(donors, size=(2, round(1 / (2 * fst))))


class _Copying:
    """The donor that each copier is at, on a walk along a chromosome. `pools` has a row per copier."""

    def __init__(self, rng: np.random.Generator, pools: Indices) -> None:
        self._rng, self._pools = rng, pools
        self.donors = np.zeros(len(pools), np.intp)
        self.advance(1)

    def advance(self, chance: float) -> Indices:
        """Each copier switches to a new donor with this chance. Returns those who did."""
        copiers, choices = self._pools.shape
        switched = self._rng.choice(copiers, self._rng.binomial(copiers, chance), replace=False)
        self.donors[switched] = self._pools[switched, self._rng.integers(choices, size=len(switched))]
        return switched
