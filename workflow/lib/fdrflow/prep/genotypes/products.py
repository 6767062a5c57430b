"""Matrix products with centred genotypes, in which a missing call takes the marker's mean and so is 0.

A long block of calls stays packed (see `lookup`). Others are unpacked a tile at a time, and each tile is used
while it is still in the processor's cache.
"""

from collections.abc import Iterator

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.markers.calls import MISSING, PER_WORD, Calls, GenotypeBlock, Words

# Under half a megabyte of doubles, and small enough that OpenBLAS multiplies a tile without copying it.
_TILE_MARKERS, _TILE_SAMPLES = 48, 32 * PER_WORD
_FEWEST_FOR_LOOKUP = 256  # markers; fewer do not repay the making of the tables
# Centring loses digits if it leaves less than this share of a sum of squares, as of a very rare allele.
_LEAST_LEFT = 1e-4


def products(block: GenotypeBlock, mean: Vector, columns: Matrix, weights: Matrix) -> tuple[Matrix, Matrix]:
    """G @ columns (samples x k), and the sums of G squared under each row of `weights` (j x samples)."""
    if isinstance(block, Calls) and len(mean) >= _FEWEST_FOR_LOOKUP:
        return _by_lookup(block, mean, columns, weights)
    return _by_tiles(block, mean, columns, weights)


def _by_tiles(block: GenotypeBlock, mean: Vector, columns: Matrix, weights: Matrix) -> tuple[Matrix, Matrix]:
    linear, squares = np.zeros((len(mean), columns.shape[1])), np.zeros((len(mean), len(weights)))
    for markers, samples, tile in _tiles(block, mean):
        linear[markers] += tile[:, : samples.stop - samples.start] @ columns[samples]
        _add_squares(tile, weights, samples.start, squares[markers])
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


def centred(block: GenotypeBlock, mean: Vector) -> Matrix:
    """G itself, for a few markers."""
    result = np.empty(block.shape)
    for markers, samples, tile in _tiles(block, mean):
        result[markers, samples] = tile[:, : samples.stop - samples.start]
    return result


def _tiles(block: GenotypeBlock, mean: Vector) -> Iterator[tuple[slice, slice, Matrix]]:
    """Each tile's markers, samples and values. The last samples leave the end of a tile's rows unused."""
    count, width = block.shape
    buffer = np.empty((_TILE_MARKERS, _TILE_SAMPLES))
    for first in range(0, width, _TILE_SAMPLES):
        samples = slice(first, min(first + _TILE_SAMPLES, width))
        for start in range(0, count, _TILE_MARKERS):
            markers = slice(start, min(start + _TILE_MARKERS, count))
            if isinstance(block, Calls):
                _centre_calls(block.words[markers], first // PER_WORD, mean[markers], buffer)
            else:
                _centre_dosages(block[markers], first, mean[markers], buffer)
            yield markers, samples, buffer[: markers.stop - start]


@kernel()
def _centre_calls(words: Words, first: int, mean: Vector, out: Matrix) -> None:
    codes = np.empty(out.shape[1], np.uint8)
    fours = codes.view(np.uint32)
    for marker in range(len(words)):
        packed = words[marker, first : first + out.shape[1] // PER_WORD].view(np.uint8)
        for index in range(len(packed)):
            byte = np.uint32(packed[index])
            fours[index] = (byte | byte << 6 | byte << 12 | byte << 18) & 0x03030303
        row, centre = out[marker], mean[marker]
        for sample in range(4 * len(packed)):
            row[sample] = 0.0 if codes[sample] == MISSING else codes[sample] - centre


@kernel()
def _centre_dosages(dosages: Matrix, first: int, mean: Vector, out: Matrix) -> None:
    for marker in range(len(dosages)):
        values, row, centre = dosages[marker, first : first + out.shape[1]], out[marker], mean[marker]
        for sample in range(len(values)):
            row[sample] = 0.0 if np.isnan(values[sample]) else values[sample] - centre


@kernel(fastmath={"reassoc", "contract"})
def _add_squares(tile: Matrix, weights: Matrix, first: int, out: Matrix) -> None:
    for marker in range(len(tile)):
        row = tile[marker]
        for which in range(len(weights)):
            weight, total = weights[which, first : first + len(row)], 0.0
            for sample in range(len(weight)):
                total += weight[sample] * row[sample] * row[sample]
            out[marker, which] += total
