"""z-scores with the study's LD and no signal."""

from collections.abc import Iterator

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.markers import calls
from fdrflow.peaks.ld import LD

# Genomes are random rotations of a few noise traits, so that each costs no product with the genotypes. With
# this many, two genomes correlate so little that their peaks are as good as independent.
_TRAITS_PER_CONDITION, _FEWEST_TRAITS, _MOST_TRAITS = 8, 32, 256
_BLOCK_CELLS = 1 << 21


def null_genomes(
    rng: np.random.Generator, ld: LD, rows: Indices, correlation: Matrix, genomes: int
) -> Iterator[tuple[int, np.ndarray]]:
    """z = X'E for these rows of one chromosome: each block's start, and its rows x conditions x genomes.

    A marker without known LD is independent of the others, which can only add null peaks.
    """
    conditions = len(correlation)
    traits = max(
        int(np.clip(_TRAITS_PER_CONDITION * conditions, _FEWEST_TRAITS, _MOST_TRAITS)), 2 * conditions
    )
    noise = rng.standard_normal((ld.people, traits), np.float32)
    noise /= noise.std()  # or the chance of its length would scale all genomes alike
    rotations = np.linalg.qr(rng.standard_normal((genomes, traits, conditions)))[0] @ square_root(correlation)
    mixing = np.ascontiguousarray(rotations.transpose(1, 2, 0), np.float32).reshape(traits, -1)

    size = max(1, min(ld.block_size, _BLOCK_CELLS // mixing.shape[1]))
    long = calls.long_block_size(ld.people)
    for first in range(0, len(rows), long):
        scores = ld.times(rows[first : first + long], noise)
        unknown = ~scores.any(axis=1)
        scores[unknown] = rng.standard_normal((unknown.sum(), traits), np.float32)
        for start in range(0, len(scores), size):
            yield first + start, (scores[start : start + size] @ mixing).reshape(-1, conditions, genomes)


def square_root(correlation: Matrix) -> Matrix:
    """Independent normal rows times this have that correlation, which may be singular."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
