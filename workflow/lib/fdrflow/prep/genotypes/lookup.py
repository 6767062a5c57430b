"""Products of packed genotype calls with vectors, by table look-up and without unpacking them.

A byte holds four samples' calls, so its product with their values is one of 256 sums. These are worked out
once for each byte of the rows, and then serve every marker. An entry is a cache line of several vectors'
sums, which the processor adds in one step. For thousands of markers at once, this takes a third of the time
of unpacking the calls for a matrix product. Importing it loads numba.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.markers.calls import LOW_BITS, PER_WORD, Words, popcount

_BYTES, _ENTRIES, _CACHE_LINE = 8, 256, 64
# A word's tables start this far apart, or their common entries would compete for the same sets of the cache.
_TABLE = _ENTRIES + 21
_ONE = np.uint64(1)
# Longer sums are taken in parts, so that rounding does not grow with a biobank's samples.
_WORDS_PER_SUM = 512


def sums_of(
    words: Words, values: Matrix, for_missing: Matrix | None = None, squared: int = 0
) -> tuple[Matrix, Matrix]:
    """Each row's calls times `values`, and its missing calls times `for_missing`, by default the same.

    Each row is a column of `words`: a block's transpose, or what `by_sample` gives. `values` have a row
    for each call in a row of words, and the results have their columns and precision. The last `squared`
    columns are multiplied by the calls' squares.
    """
    (length, rows), width, values = words.shape, values.shape[1], np.ascontiguousarray(values)
    for_missing = values if for_missing is None else np.ascontiguousarray(for_missing)
    of_two = np.repeat(np.array([2, 4], values.dtype), [width - squared, squared])
    tables, both = _lines(_BYTES * _TABLE, values.dtype), _lines(2 * rows, values.dtype)
    total = np.zeros((2 * rows, width), values.dtype)
    for start in range(0, length, _WORDS_PER_SUM):
        some = np.ascontiguousarray(words[start : start + _WORDS_PER_SUM])
        for first in range(0, width, lanes := tables.shape[1]):
            both[:], calls = 0, slice(start * PER_WORD, None)
            _look_up(some, values[calls], for_missing[calls], of_two, first, tables, both[:rows], both[rows:])
            total[:, first : first + lanes] += both[:, : width - first]
    return total[:rows], total[rows:]


def _lines(rows: int, precision: np.dtype) -> Matrix:
    """Zeros, each row on one cache line."""
    spare = np.zeros((rows + 1) * _CACHE_LINE, np.uint8)
    return spare[-spare.ctypes.data % _CACHE_LINE :][: rows * _CACHE_LINE].view(precision).reshape(rows, -1)


@intrinsic
def _add_rows(_typing: Any, out: Any, at: Any, start: Any, source: Any, rows: Any) -> Any:
    """out[at] = out[start] + source[rows].sum(axis=0), in vector registers. numba would go lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        line = ir.VectorType(context.get_value_type(out.dtype), 8 * _CACHE_LINE // out.dtype.bitwidth)

        def address(array: int, row: Any) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            return builder.gep(builder.bitcast(data, line.as_pointer()), [row])

        terms = [address(3, row) for row in cgutils.unpack_tuple(builder, arguments[4])]
        loaded = (builder.load(each, align=4) for each in (*terms, address(0, arguments[2])))
        builder.store(reduce(builder.fadd, loaded), address(0, arguments[1]), align=4)
        return context.get_dummy_value()

    return types.void(out, types.intp, types.intp, source, types.UniTuple(types.intp, len(rows))), generate


_add: Callable[[Matrix, int, int, Matrix, tuple[int, ...]], None] = _add_rows  # type: ignore[assignment]


@kernel()
def _look_up(
    words: Words,
    values: Matrix,
    for_missing: Matrix,
    of_two: Vector,
    column: int,
    tables: Matrix,
    sums: Matrix,
    gaps: Matrix,
) -> None:
    """Adds to `sums` and `gaps`, for as many columns from `column` on as a line holds."""
    shape = PER_WORD, tables.shape[1]
    ones, twos, unknown = (
        np.zeros(shape, sums.dtype),
        np.zeros(shape, sums.dtype),
        np.zeros(shape, sums.dtype),
    )
    for index in range(len(words)):
        start = index * PER_WORD
        for own in range(min(PER_WORD, len(values) - start)):  # later calls are 0, and need no values
            for lane in range(min(shape[1], values.shape[1] - column)):
                ones[own, lane] = values[start + own, column + lane]
                twos[own, lane] = ones[own, lane] * of_two[column + lane]
                unknown[own, lane] = for_missing[start + own, column + lane]
        for byte in range(_BYTES):
            first = byte * _TABLE  # the entry for four calls of 0, which stays 0
            for within in range(4):
                own, size = 4 * byte + within, 1 << 2 * within
                for entry in range(first, first + size):
                    _add(tables, entry + size, entry, ones, (own,))
                    _add(tables, entry + 2 * size, entry, twos, (own,))
                    _add(tables, entry + 3 * size, entry, tables, (first,))
        for row in range(words.shape[1]):
            word = words[index, row]
            low = _entry(word, 0), _entry(word, 1), _entry(word, 2), _entry(word, 3)
            high = _entry(word, 4), _entry(word, 5), _entry(word, 6), _entry(word, 7)
            _add(sums, row, row, tables, low + high)
            missing = word & word >> _ONE & LOW_BITS
            while missing:
                lowest = popcount(~missing & (missing - _ONE)) // 2
                _add(gaps, row, row, unknown, (lowest,))
                missing &= missing - _ONE


@kernel(inline="always")
def _entry(word: np.uint64, byte: int) -> int:
    return byte * _TABLE + int(word >> np.uint64(8 * byte) & np.uint64(_ENTRIES - 1))


@kernel()
def by_word(words: Words) -> Words:
    """The transpose of the words, with markers of zeros added to fill the last word of `by_sample`."""
    out = np.zeros((words.shape[1], -(-len(words) // PER_WORD) * PER_WORD), np.uint64)
    for first in range(0, len(words), 8):
        for index in range(words.shape[1]):
            for marker in range(first, min(first + 8, len(words))):
                out[index, marker] = words[marker, index]
    return out


@kernel()
def by_sample(words: Words) -> Words:
    """From words of 32 samples for each marker, to words of 32 markers for each sample."""
    length, markers = words.shape
    out = np.empty((markers // PER_WORD, length * PER_WORD), np.uint64)
    for index in range(length):
        for group in range(len(out)):
            square = out[group, index * PER_WORD : (index + 1) * PER_WORD]
            for row in range(PER_WORD):
                square[row] = words[index, group * PER_WORD + row]
            _swap(square, 16, 0x00000000FFFFFFFF)
            _swap(square, 8, 0x0000FFFF0000FFFF)
            _swap(square, 4, 0x00FF00FF00FF00FF)
            _swap(square, 2, 0x0F0F0F0F0F0F0F0F)
            _swap(square, 1, 0x3333333333333333)
    return out


@kernel(inline="always")
def _swap(square: Words, size: int, mask: int) -> None:
    """One step in transposing 32 x 32 calls: the off-diagonal blocks of `size` x `size` are swapped."""
    shift = np.uint64(2 * size)
    for start in range(0, PER_WORD, 2 * size):
        for row in range(start, start + size):
            changed = (square[row] >> shift ^ square[row + size]) & np.uint64(mask)
            square[row] ^= changed << shift
            square[row + size] ^= changed
