"""Marker QC on the analysed samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Mask, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.markers.calls import LOW_BITS, Calls, GenotypeBlock, Selection, Words, popcount, unpacked
from fdrflow.prep.design import orthonormal
from fdrflow.prep.genotypes.products import products
from fdrflow.prep.reasons import CONSTANT, OFTEN_MISSING, RARE, ROUNDING, is_rare

# A marker is collinear if the covariates leave less than this share of its sum of squares.
COLLINEAR = 1e-8
# Filling in missing calls can hide that, but leaves the covariates more than this share of the sum.
_MOSTLY_EXPLAINED = 0.5
_SCREEN_SAMPLES = 256
_ONE = np.uint64(1)


@dataclass(frozen=True)
class Summary:
    """Of each marker. The mean and variance are those of its known dosages, and NaN if it has none."""

    missing: Vector  # a share of the samples
    mean: Vector
    variance: Vector

    @property
    def eaf(self) -> Vector:
        return self.mean / 2

    @property
    def maf(self) -> Vector:
        return np.minimum(self.eaf, 1 - self.eaf)

    @property
    def constant(self) -> Mask:
        return ~(self.variance > ROUNDING)

    @classmethod
    def joined(cls, parts: Sequence["Summary"]) -> "Summary":
        return cls(*map(np.concatenate, zip(*((p.missing, p.mean, p.variance) for p in parts), strict=True)))


def summarise(block: GenotypeBlock) -> Summary:
    known, total, squares = _count(block.words, block.samples) if isinstance(block, Calls) else _add_up(block)
    with np.errstate(invalid="ignore"):
        mean = total / known
        return Summary(1 - known / block.shape[1], mean, squares / known - mean**2)


def failures(summary: Summary, *, maf: float, missing: float) -> dict[str, Mask]:
    """Each reason to drop a marker, and the markers that it applies to. The first that applies is given."""
    return {
        OFTEN_MISSING: (summary.missing > missing + ROUNDING) | (summary.missing == 1),
        CONSTANT: summary.constant,
        RARE: is_rare(summary.eaf, maf),
    }


class Collinearity:
    """Which markers the covariates hold already, as when a lead SNP is a covariate.

    Such a marker is collinear in the first few samples too, so that few markers need the test in all.
    """

    def __init__(self, covariates: Matrix) -> None:
        self._select = Selection(np.arange(min(_SCREEN_SAMPLES, len(covariates))))
        self._few, self._all = (orthonormal(rows)[0] for rows in (covariates[:_SCREEN_SAMPLES], covariates))

    def __call__(self, block: GenotypeBlock, mean: Vector) -> Mask:
        linear, squares = products(self._select(block), mean, self._few, np.ones((1, len(self._few))))
        found = np.sum(linear**2, axis=1) >= _MOSTLY_EXPLAINED * squares[:, 0]
        weight, suspects = np.ones(len(self._all)), block[found]
        linear, squares = products(suspects, mean[found], self._all, weight[None])
        found[found] = collinear_where_called(suspects, linear, squares[:, 0], self._all, weight)
        return found


def collinear_where_called(
    block: GenotypeBlock, linear: Matrix, squares: Vector, basis: Matrix, weight: Vector
) -> Mask:
    """Which markers follow from the covariates in the samples that have a call.

    Such a marker's test would rest on its filled-in calls alone. `linear` and `squares` are its `products`
    with the covariates' weighted `basis` and with the samples' `weight`.
    """
    explained = np.sum(linear**2, axis=1)
    suspects = np.flatnonzero((explained > _MOSTLY_EXPLAINED * squares) & (explained < squares))
    if len(suspects):
        filled = np.isnan(unpacked(block[suspects])) & (weight > 0)
        for row in np.flatnonzero(filled.any(axis=1)):
            # A filled call is 0 once centred, so leaving its sample out changes only the basis's Gram matrix.
            lost, own = basis[filled[row]] / np.sqrt(weight[filled[row], None]), linear[suspects[row]]
            gram = np.eye(basis.shape[1]) - lost.T @ lost
            explained[suspects[row]] = own @ np.linalg.lstsq(gram, own, rcond=COLLINEAR)[0]
    return explained >= (1 - COLLINEAR) * squares


@kernel()
def _count(words: Words, samples: int) -> Matrix:
    sums = np.empty((3, len(words)))
    for marker in range(len(words)):
        row, odd, high, missing = words[marker], 0, 0, 0
        for word in range(len(row)):
            odd += popcount(row[word] & LOW_BITS)
            high += popcount(row[word] & ~LOW_BITS)
            missing += popcount(row[word] & row[word] >> _ONE & LOW_BITS)
        ones, twos = odd - missing, high - missing
        sums[0, marker], sums[1, marker], sums[2, marker] = (
            samples - missing,
            ones + 2 * twos,
            ones + 4 * twos,
        )
    return sums


@kernel(fastmath={"reassoc", "contract"})
def _add_up(dosages: Matrix) -> Matrix:
    sums = np.empty((3, len(dosages)))
    for marker in range(len(dosages)):
        known = total = squares = 0.0
        for sample in range(dosages.shape[1]):
            seen = not np.isnan(dosages[marker, sample])
            value = np.float64(dosages[marker, sample]) if seen else 0.0
            known, total, squares = known + seen, total + value, squares + value * value
        sums[0, marker], sums[1, marker], sums[2, marker] = known, total, squares
    return sums
