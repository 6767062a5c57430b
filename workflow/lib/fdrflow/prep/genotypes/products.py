"""Centred genotypes G, of markers x samples, in which a missing call takes the marker's mean and so is 0.

    centred        G itself
    products       G times some columns, once and in double precision
    standardised   G, scaled, for many products from either side in single precision

Long blocks of calls are multiplied while packed (see `lookup`), and all else by plain matrix products.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.markers.calls import PER_WORD, Calls, GenotypeBlock, Words, unpack

# Under half a megabyte of doubles, and small enough that OpenBLAS multiplies a tile without copying it.
_TILE_MARKERS, _TILE_SAMPLES = 48, 32 * PER_WORD
_FEWEST_FOR_LOOKUP = 256  # markers; fewer do not repay the making of the tables
# Centring loses digits if it leaves less than this share of a sum of squares, as of a very rare allele.
_LEAST_LEFT = 1e-4


def centred(
    block: GenotypeBlock, mean: Vector, scale: Vector | float = 1, precision: DTypeLike = np.float64
) -> Matrix:
    """(Dosage - mean) x scale."""
    out = np.empty(block.shape, precision)
    _centre(block, 0, mean.astype(precision), np.full(len(mean), scale, precision), out)
    return out


def products(block: GenotypeBlock, mean: Vector, columns: Matrix, weights: Matrix) -> tuple[Matrix, Matrix]:
    """G @ columns (samples x k), and the sums of G squared under each row of `weights` (j x samples)."""
    if isinstance(block, Calls) and len(mean) >= _FEWEST_FOR_LOOKUP:
        return _by_lookup(block, mean, columns, weights)
    return _by_tiles(block, mean, columns, weights)


def _by_tiles(block: GenotypeBlock, mean: Vector, columns: Matrix, weights: Matrix) -> tuple[Matrix, Matrix]:
    """Each tile of G is used while it is still in the processor's cache."""
    linear, squares = np.zeros((len(mean), columns.shape[1])), np.zeros((len(mean), len(weights)))
    buffer, unscaled = np.empty((_TILE_MARKERS, _TILE_SAMPLES)), np.ones(_TILE_MARKERS)
    for first in range(0, len(columns), _TILE_SAMPLES):
        own = columns[first : first + _TILE_SAMPLES]
        for start in range(0, len(mean), _TILE_MARKERS):
            markers, tile = slice(start, start + _TILE_MARKERS), buffer[: len(mean) - start]
            _centre(block[markers], first, mean[markers], unscaled, tile)
            linear[markers] += tile[:, : len(own)] @ own
            _add_squares(tile, weights, first, squares[markers])
    return linear, squares


def _by_lookup(block: Calls, mean: Vector, columns: Matrix, weights: Matrix) -> tuple[Matrix, Matrix]:
    """The calls are summed as they are, and centred afterwards."""
    from fdrflow.prep.genotypes import lookup

    values, edges = np.hstack([columns, weights.T, weights.T]), columns.shape[1] + np.array([0, len(weights)])
    called, missing = lookup.sums_of(block.words.T, values, squared=len(weights))
    sums, weighted, raw_squares = np.hsplit(called, edges)
    present, weight, _ = np.hsplit(np.ones(len(values)) @ values - missing, edges)
    centre = mean[:, None]
    linear, squares = sums - centre * present, raw_squares - 2 * centre * weighted + centre**2 * weight
    rough = ~(squares > _LEAST_LEFT * (raw_squares + centre**2 * weights.sum(axis=1))).all(axis=1)
    linear[rough], squares[rough] = _by_tiles(block[rough], mean[rough], columns, weights)
    return linear, squares


class StandardisedCalls:
    """X = G x scale, for iterations. The calls stay packed, and vectors over the samples are rows."""

    def __init__(self, block: Calls, mean: Vector, scale: Vector) -> None:
        from fdrflow.prep.genotypes import lookup

        self._lookup, self._by_marker, self._samples = lookup, lookup.by_word(block.words), block.samples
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
        return self._lookup.by_sample(self._by_marker)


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
    return StandardisedDosages(centred(block, mean, scale, np.float32))


def _centre(block: GenotypeBlock, first: int, mean: Vector, scale: Vector, out: Matrix) -> None:
    """Fill `out` from the sample `first` on. The last samples may leave the end of its rows unused."""
    if isinstance(block, Calls):
        unpack(block.words, first, mean, scale, 0.0, out)
    else:
        _centre_dosages(block, first, mean, scale, out)


@kernel()
def _centre_dosages(dosages: Matrix, first: int, mean: Vector, scale: Vector, out: Matrix) -> None:
    real = out.dtype.type
    for marker in range(len(dosages)):
        values, row = dosages[marker, first : first + out.shape[1]], out[marker]
        centre, factor = mean[marker], scale[marker]
        for sample in range(len(values)):
            value = (real(values[sample]) - centre) * factor
            row[sample] = real(0) if np.isnan(value) else value


@kernel(fastmath={"reassoc", "contract"})
def _add_squares(tile: Matrix, weights: Matrix, first: int, out: Matrix) -> None:
    for marker in range(len(tile)):
        row = tile[marker]
        for which in range(len(weights)):
            weight, total = weights[which, first : first + len(row)], 0.0
            for sample in range(len(weight)):
                total += weight[sample] * row[sample] * row[sample]
            out[marker, which] += total
