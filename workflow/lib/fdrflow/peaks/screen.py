"""Which markers are strong enough to take part in a search."""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.methods.missing import with_conditional_means
from fdrflow.peaks.inputs import largest


@dataclass(frozen=True, kw_only=True)
class Screen:
    """A row z passes if a cell reaches `single`, or |z @ form| reaches 1 for one of the `forms`.

    Real and null genomes meet the same screen, so it can cost power but not validity.
    """

    single: float
    forms: list[Matrix]
    correlation: Matrix | None = None  # of the conditions, by which the forms fill a missing cell

    def strength(self, z: Matrix) -> Vector:
        """Like a chi-square, and 1 for a row that just passes."""
        strength = (largest(z) / self.single) ** 2
        if self.correlation is not None:
            z = with_conditional_means(z, self.correlation)
        for form in self.forms:
            strength = np.maximum(strength, np.sum((z @ form) ** 2, axis=1))
        return strength

    def passing(self, z: np.ndarray, missing: Mask, columns: slice, genomes: int) -> tuple[Indices, Indices]:
        """The rows and genomes that pass, among the first `genomes` of rows x conditions x genomes.

        Cells that are `missing` hold 0. The screen is for these `columns`, which are all if it has forms.
        """
        passed = np.zeros((len(z), genomes), bool)
        _any_cell(z, *columns.indices(z.shape[1])[:2], np.float32(self.single), passed)
        if self.correlation is not None and len(rows := np.flatnonzero(missing.any(axis=1))):
            # Filling is linear, so one matrix for each row serves all genomes.
            count = len(self.correlation)
            units = np.where(missing[rows, None], np.nan, np.eye(count)).reshape(-1, count)
            filling = with_conditional_means(units, self.correlation).reshape(-1, count, count)
            z = z.copy()
            z[rows] = filling.transpose(0, 2, 1).astype(np.float32) @ z[rows]
        for form in self.forms:
            # Other directions that give the same length, and half of whose entries are 0.
            _long_enough(z, np.ascontiguousarray(np.linalg.qr(form.T, mode="r"), np.float32), passed)
        return np.divmod(np.flatnonzero(passed), genomes)


@kernel(fastmath=True)
def _any_cell(z: np.ndarray, first: int, stop: int, single: float, passed: np.ndarray) -> None:
    for row in range(len(z)):
        for condition in range(first, stop):
            cells, own = z[row, condition], passed[row]
            for genome in range(len(own)):
                own[genome] |= abs(cells[genome]) >= single


@kernel(fastmath=True)
def _long_enough(z: np.ndarray, triangle: Matrix, passed: np.ndarray) -> None:
    genomes = passed.shape[1]
    turned, total = np.empty(genomes, np.float32), np.empty(genomes, np.float32)
    for row in range(len(z)):
        total[:] = 0
        for direction in range(len(triangle)):
            turned[:] = 0
            for condition in range(direction, triangle.shape[1]):
                cells, weight = z[row, condition], triangle[direction, condition]
                for genome in range(genomes):
                    turned[genome] += weight * cells[genome]
            for genome in range(genomes):
                total[genome] += turned[genome] * turned[genome]
        for genome in range(genomes):
            passed[row, genome] |= total[genome] >= 1
