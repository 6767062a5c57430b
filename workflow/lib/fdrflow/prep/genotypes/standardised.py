"""X, of markers x samples: (dosage - mean) x scale, and 0 for a missing call. In single precision.

Vectors over the samples are rows, as markers are.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.markers.calls import MISSING, PER_WORD, Calls, GenotypeBlock, Words


class StandardisedCalls:
    """The calls stay packed."""

    def __init__(self, block: Calls, mean: Vector, scale: Vector) -> None:
        from fdrflow.prep.genotypes import lookup

        self._lookup, self._by_marker, self._samples = lookup, lookup.by_place(block.words), block.samples
        self._mean, self._scale = mean.astype(np.float32), scale.astype(np.float32)

    def loadings(self, vectors: Matrix) -> Matrix:
        """vectors @ X.T"""
        sums = self._lookup.sums_of(self._by_marker, vectors.astype(np.float32, copy=False).T)
        called, missing = (each[: len(self._mean)].T for each in sums)
        return (called - self._mean * (vectors.sum(axis=1, keepdims=True) - missing)) * self._scale

    def sums(self, weights: Matrix) -> Matrix:
        """weights @ X"""
        scaled = weights.astype(np.float32, copy=False) * self._scale
        means = scaled * self._mean
        called, missing = self._lookup.sums_of(self._by_sample, scaled.T, means.T)
        called += missing
        return called[: self._samples].T - means.sum(axis=1, keepdims=True)

    @cached_property
    def _by_sample(self) -> Words:
        return self._lookup.turned(self._by_marker)


@dataclass(frozen=True)
class StandardisedDosages:
    """As `StandardisedCalls`, for markers that cannot be packed."""

    values: Matrix

    def loadings(self, vectors: Matrix) -> Matrix:
        return vectors @ self.values.T

    def sums(self, weights: Matrix) -> Matrix:
        return weights @ self.values


Standardised = StandardisedCalls | StandardisedDosages


def standardised(block: GenotypeBlock, mean: Vector, scale: Vector) -> Standardised:
    if isinstance(block, Calls):
        return StandardisedCalls(block, mean, scale)
    return StandardisedDosages(centred(block, mean, scale))


def centred(block: GenotypeBlock, mean: Vector, scale: Vector | float = 1) -> Matrix:
    """(Dosage - mean) x scale in single precision. A missing call takes the mean, and so is 0."""
    centre, factor = mean.astype(np.float32), np.full(len(mean), scale, np.float32)
    if isinstance(block, Calls):
        out = np.empty(block.shape, np.float32)
        _unpack(block.words, centre, factor, out)
        return out
    out = (block - centre[:, None]) * factor[:, None]
    out[np.isnan(out)] = 0
    return out


@kernel()
def _unpack(words: Words, centre: Vector, factor: Vector, out: Matrix) -> None:
    codes = np.empty(words.shape[1] * PER_WORD, np.uint8)
    fours = codes.view(np.uint32)
    for marker in range(len(words)):
        packed = words[marker].view(np.uint8)
        for index in range(len(packed)):
            byte = np.uint32(packed[index])
            fours[index] = (byte | byte << 6 | byte << 12 | byte << 18) & 0x03030303
        row, mean, scale = out[marker], centre[marker], factor[marker]
        for sample in range(len(row)):
            code = codes[sample]
            row[sample] = np.float32(0) if code == MISSING else (np.float32(code) - mean) * scale
