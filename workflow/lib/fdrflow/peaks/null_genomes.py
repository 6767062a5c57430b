"""z-scores with the study's LD and no signal, and the cheap screen that spares a model nearly all of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.markers import calls
from fdrflow.peaks.ld import LD

# Genomes are random rotations of a few noise traits, so that each costs no product with the genotypes. With
# this many, two genomes correlate so little that their peaks are as good as independent.
_TRAITS_PER_CONDITION, _FEWEST_TRAITS, _MOST_TRAITS = 8, 32, 256
_BLOCK_CELLS = 1 << 21
_ALWAYS_PASSES = 4.5  # a z-score this large is shown to the model, in whatever direction it lies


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


@dataclass(frozen=True)
class Screen:
    """Passes a row z if |z @ directions|^2 exceeds `cut`, with 0 for a missing cell.

    Real and null rows meet the same screen, so it can cost power but not validity.
    """

    directions: Matrix
    cut: float

    def statistic(self, z: Matrix) -> Vector:
        turned = np.where(np.isnan(z), 0, z) @ self.directions
        return np.einsum("ij,ij->i", turned, turned)

    def passes(self, z: Matrix) -> np.ndarray:
        return (self.statistic(z) > self.cut) | (np.abs(z) > _ALWAYS_PASSES).any(axis=1)

    def passing(
        self, z: np.ndarray, observed: np.ndarray, first: int, genomes: int
    ) -> tuple[Indices, Indices]:
        """`passes` for a block of `null_genomes`, from its condition `first`: the rows, and their genomes."""
        passed = _passing(z, observed, first, genomes, self._triangle, np.float32(self.cut))
        return np.divmod(np.flatnonzero(passed), genomes)

    @cached_property
    def _triangle(self) -> Matrix:
        """Other directions, as rows, that give the same statistic. Half of their entries are 0."""
        return np.ascontiguousarray(np.linalg.qr(self.directions.T, mode="r"), np.float32)


@kernel(fastmath=True)
def _passing(
    z: np.ndarray, observed: np.ndarray, first: int, genomes: int, triangle: Matrix, cut: float
) -> np.ndarray:
    passed = np.empty((len(z), genomes), np.bool_)
    turned = np.empty(genomes, np.float32)
    total, largest = np.empty(genomes, np.float32), np.empty(genomes, np.float32)
    for row in range(len(z)):
        total[:], largest[:] = 0, 0
        for direction in range(len(triangle)):
            turned[:] = 0
            for condition in range(direction, triangle.shape[1]):
                if not observed[row, first + condition]:
                    continue
                cells, weight = z[row, first + condition], triangle[direction, condition]
                for genome in range(genomes):
                    turned[genome] += weight * cells[genome]
                if direction == 0:
                    for genome in range(genomes):
                        largest[genome] = max(largest[genome], abs(cells[genome]))
            for genome in range(genomes):
                total[genome] += turned[genome] * turned[genome]
        for genome in range(genomes):
            passed[row, genome] = (total[genome] > cut) | (largest[genome] > np.float32(_ALWAYS_PASSES))
    return passed
