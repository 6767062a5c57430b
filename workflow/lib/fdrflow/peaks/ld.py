"""Correlations between markers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.markers import calls
from fdrflow.markers.calls import Read
from fdrflow.prep.design import orthonormal
from fdrflow.prep.genotypes.products import standardised
from fdrflow.prep.genotypes.qc import summarise

Adjust = Callable[[Matrix], Matrix]

# The real genome is conditioned with the LD of this many people. Null genomes only have to hold as many
# independent tests as it does, which far fewer people show.
MOST_PEOPLE, MOST_PEOPLE_FOR_NULLS = 10_000, 1024
# Fewer copies of an allele than this, in a sample of the study or in a panel, say nothing of its LD.
FEWEST_COPIES = 5
_HELD_CELLS = 1 << 25
_BLOCK_CELLS = 1 << 19  # a block stays in the processor's cache from one step to the next
_EXPLAINED = 1e-5  # a marker with less of its variance left is one of the covariates
_LEAST_SQUARES = 1e-6  # less is rounding


class LD:
    """Markers as vectors over people, of length 1, so that the product of two is their correlation.

    `read` gives rows of genotypes, of which there are `markers`. What the association test removed is removed
    from them: the `covariates` (people x columns), or what `adjust` takes out of them once they are centred,
    with 0 for a missing call. `error` is the variance by which a correlation near 0 misses the study's own. A
    marker with fewer than `fewest_copies` of an allele has no known LD, and its vector is 0. Not for several
    threads at once.
    """

    def __init__(
        self,
        read: Read,
        markers: int,
        people: int,
        *,
        covariates: Matrix | None = None,
        adjust: Adjust | None = None,
        error: float = 0,
        fewest_copies: int = 0,
        held_cells: int = _HELD_CELLS,
    ) -> None:
        self.people, self.error = people, error
        self._read, self._adjust, self._fewest_copies = read, adjust, fewest_copies
        columns = np.column_stack([np.ones(people), *([] if covariates is None else [covariates])])
        self._basis = np.ascontiguousarray(orthonormal(columns)[0][:, 1:].T, np.float32)
        self.block_size = max(64, _BLOCK_CELLS // people)
        # The vectors last used, and each marker's slot among them. Slot 0 stands for none.
        self._held = np.empty((1 + max(2, min(markers, held_cells // people)), people), np.float32)
        self._slot, self._used = np.zeros(markers, np.int32), 1

    def vectors(self, rows: Indices) -> Matrix:
        """For at most about `block_size` rows."""
        if (slots := self._slot[rows]).all():
            return self._held[slots]
        return self._vectors_of(self._read(rows))

    def _vectors_of(self, block: calls.GenotypeBlock) -> Matrix:
        vectors = np.array(calls.unpacked(block), np.float32, order="C")
        spread = _centre(vectors, self._fewest_copies)
        if self._adjust is not None:
            vectors = np.ascontiguousarray(self._adjust(vectors), np.float32)
        elif len(self._basis):
            vectors -= (vectors @ self._basis.T) @ self._basis
        _normalise(vectors, _EXPLAINED * spread)
        return vectors

    def times(self, rows: Indices, columns: Matrix) -> Matrix:
        """`vectors(rows) @ columns`, for up to a few thousand rows. Calls are not unpacked for it."""
        if self._adjust is not None or self._slot[rows].all():
            return np.vstack([self.vectors(part) @ columns for part in calls.in_parts(rows, self.block_size)])
        found = np.empty((len(rows), columns.shape[1]), np.float32)
        for at, block in calls.gathered(self._read, rows, self.people, self.block_size):
            packed = isinstance(block, calls.Calls)
            found[at] = self._calls_times(block, columns) if packed else self._vectors_of(block) @ columns
        return found

    def _calls_times(self, block: calls.GenotypeBlock, columns: Matrix) -> Matrix:
        summary, basis = summarise(block), self._basis
        called = np.rint((1 - summary.missing) * self.people)
        mean, spread = np.nan_to_num(summary.mean), np.nan_to_num(called * summary.variance)
        vectors = np.vstack([basis, columns.T - (columns.T @ basis.T) @ basis])
        explained, products = np.vsplit(
            standardised(block, mean, np.ones(len(mean))).loadings(vectors), [len(basis)]
        )
        left = spread - np.sum(explained**2, axis=0)
        usable = np.rint(called * np.minimum(mean, 2 - mean)) >= self._fewest_copies
        usable &= left > np.maximum(_EXPLAINED * spread, _LEAST_SQUARES)
        return (products * np.where(usable, left, np.inf) ** -0.5).T

    def known(self, rows: Indices) -> np.ndarray:
        """Whether each row, which may be -1, has known LD."""
        return ~np.isnan(self.known_correlations(rows, rows))

    def correlations(self, first: Indices, second: Indices) -> Vector:
        """Of the pairs of rows (first[i], second[i])."""
        return self._of_pairs(_products, first, second)

    def relative_errors(self, first: Indices, second: Indices) -> Vector:
        """The sampling variance of these pairs' correlations, over that of two independent markers'."""
        return self._of_pairs(_relative_errors, first, second)

    def _of_pairs(self, function: Callable[..., Vector], first: Indices, second: Indices) -> Vector:
        found, step = np.empty(len(first)), (len(self._held) - 1) // 2
        for start in range(0, len(first), step):
            some = slice(start, start + step)
            self.hold(np.append(first[some], second[some]))
            found[some] = function(self._held, self._slot[first[some]], self._slot[second[some]])
        return found

    def known_correlations(self, first: Indices, second: Indices) -> Vector:
        """`correlations` of rows that may be -1; NaN where the LD of either is not known."""
        r, both = np.zeros(len(first)), (first >= 0) & (second >= 0)
        r[both] = self.correlations(first[both], second[both])
        return np.where(r == 0, np.nan, r)

    def frequencies(self, rows: Indices) -> Vector:
        """Of the allele that the genotypes count."""
        parts = calls.in_parts(rows, self.block_size)
        return np.concatenate([np.empty(0), *(summarise(self._read(part)).mean / 2 for part in parts)])

    def forget(self) -> None:
        """Let go of the vectors, but keep their memory."""
        self._slot[:], self._used = 0, 1

    def hold(self, rows: Indices) -> None:
        new = np.unique(rows[self._slot[rows] == 0])
        if self._used + len(new) > len(self._held):
            self.forget()
            new = np.unique(rows)
        for start in range(0, len(new), self.block_size):
            some = new[start : start + self.block_size]
            self._held[self._used : self._used + len(some)] = self.vectors(some)
            self._slot[some] = self._used + np.arange(len(some))
            self._used += len(some)


@dataclass(frozen=True)
class Linkage:
    """What is known of a study's LD."""

    real: LD
    null: LD  # draws the null genomes, and conditions them
    external: bool = False  # from a panel of other people


def linkage_of(
    reader: Callable[[Indices], Read],
    markers: int,
    people: int,
    *,
    covariates: Matrix | None = None,
    adjust: Adjust | None = None,
    external: bool = False,
    held_cells: int = _HELD_CELLS,
) -> Linkage:
    """`reader` takes indices among the `people`, and gives a function that reads their genotypes.

    `adjust` takes the place of removing the `covariates`, and needs all people at once.
    """
    if adjust is not None:
        whole = LD(reader(np.arange(people)), markers, people, adjust=adjust, held_cells=held_cells)
        return Linkage(whole, whole)

    def of_at_most(most: int) -> LD:
        chosen = np.arange(min(most, people)) * people // min(most, people)
        exact = len(chosen) == people and not external
        return LD(
            reader(chosen),
            markers,
            len(chosen),
            covariates=None if covariates is None else covariates[chosen],
            error=1 / len(chosen) - (not external) / people,
            fewest_copies=0 if exact else FEWEST_COPIES,
            held_cells=held_cells,
        )

    real = of_at_most(MOST_PEOPLE)
    return Linkage(
        real, real if people <= MOST_PEOPLE_FOR_NULLS else of_at_most(MOST_PEOPLE_FOR_NULLS), external
    )


@kernel(fastmath={"reassoc", "contract"})
def _centre(dosages: Matrix, fewest_copies: int) -> Vector:
    """In place, with 0 for a missing call and for all of a marker that is too rare. Gives sums of squares.

    It finds each mean on its way, which for dosages is quicker than `summarise` followed by `centred`.
    """
    spread = np.empty(len(dosages), np.float32)
    for marker in range(len(dosages)):
        row, total, called, squares = dosages[marker], np.float32(0), 0, np.float32(0)
        for person in range(len(row)):
            total += row[person] if row[person] >= 0 else np.float32(0)
            called += row[person] >= 0
        mean = np.float32(total / max(called, 1))
        usable = min(total, 2 * called - total) >= fewest_copies
        for person in range(len(row)):
            row[person] = row[person] - mean if usable and row[person] >= 0 else np.float32(0)
            squares += row[person] * row[person]
        spread[marker] = squares
    return spread


@kernel(fastmath={"reassoc", "contract"})
def _normalise(vectors: Matrix, least: Vector) -> None:
    for marker in range(len(vectors)):
        row, squares = vectors[marker], np.float32(0)
        for person in range(len(row)):
            squares += row[person] * row[person]
        scale = np.float32(squares**-0.5 if squares > max(least[marker], _LEAST_SQUARES) else 0)
        for person in range(len(row)):
            row[person] *= scale


@kernel(fastmath={"reassoc", "contract"})
def _products(vectors: Matrix, first: Indices, second: Indices) -> Vector:
    products = np.empty(len(first))
    for pair in range(len(first)):
        one, other, total = vectors[first[pair]], vectors[second[pair]], np.float32(0)
        for person in range(len(one)):
            total += one[person] * other[person]
        products[pair] = total
    return products


@kernel(fastmath={"reassoc", "contract"})
def _relative_errors(vectors: Matrix, first: Indices, second: Indices) -> Vector:
    """By the delta method, which gives far more than normal theory's (1 - r^2)^2 where alleles are rare.

    Where nobody happens to carry both alleles it gives too little, so normal theory's is the least.
    """
    errors, correlations = np.empty(len(first)), _products(vectors, first, second)
    for pair, r in enumerate(correlations):
        one, other, half, total = (
            vectors[first[pair]],
            vectors[second[pair]],
            np.float32(r / 2),
            np.float32(0),
        )
        for person in range(len(one)):
            x, y = one[person], other[person]
            total += (x * y - half * (x * x + y * y)) ** 2
        errors[pair] = max(total * len(one), (1 - r * r) ** 2)
    return errors
