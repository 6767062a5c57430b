"""Blocks of genotypes, as `io` hands them to `prep`.

A block is markers x samples: `Calls` where every value is 0, 1, 2 or missing, else float32 dosages with NaN
for missing. Calls are 16 times smaller, and can be counted and correlated with bit operations.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.compute.compiled import Deferred, kernel

Words = NDArray[np.uint64]

PER_WORD = 32
MISSING = 3
LOW_BITS = np.uint64(0x5555555555555555)
_ONE = np.uint64(1)
# A block of dosages takes 32 MB at most, and a block of few samples is still long enough to be worth a call.
_BLOCK_CELLS = 1 << 23
_BLOCK_MARKERS = (16, 4096)
# Products with calls are quickest for thousands of markers at once. So many take 64 MB at most.
_LONG_BLOCK_CELLS = 1 << 28


@dataclass(frozen=True)
class Calls:
    """Two bits a sample, the first sample in the lowest bits. Bits past the last sample are zero."""

    words: Words
    samples: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.words), self.samples

    def __getitem__(self, markers: Indices | Mask | slice) -> "Calls":
        return Calls(self.words[markers], self.samples)


GenotypeBlock = Calls | Matrix
Read = Callable[[Indices], GenotypeBlock]  # gives the markers in some rows, as `Genotypes.read` does


def words_for(samples: int) -> int:
    return -(-samples // PER_WORD)


def block_size(samples: int) -> int:
    """How many markers to handle at once."""
    return int(np.clip(_BLOCK_CELLS // samples, *_BLOCK_MARKERS))


def long_block_size(samples: int) -> int:
    """How many markers to handle at once, as long as they stay calls."""
    return int(np.clip(_LONG_BLOCK_CELLS // samples, *_BLOCK_MARKERS))


def in_parts(rows: Indices, size: int) -> list[Indices]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def gathered(
    read: Read, rows: Indices, samples: int, per_read: int | None = None
) -> Iterator[tuple[Indices, GenotypeBlock]]:
    """These markers in blocks, each with its indices in `rows`. Calls are gathered into long blocks."""
    for span in in_parts(np.arange(len(rows)), long_block_size(samples)):
        held = []
        for at in in_parts(span, per_read or block_size(samples)):
            if isinstance(block := read(rows[at]), Calls):
                held.append((at, block))
            else:
                yield at, block
        if held:
            yield np.concatenate([at for at, _ in held]), stacked([block for _, block in held])


def packed(dosages: Matrix) -> GenotypeBlock:
    """The dosages as calls, if that loses nothing. Missing is NaN, or negative."""
    words = np.zeros((len(dosages), words_for(dosages.shape[1])), np.uint64)
    whole = _pack(np.ascontiguousarray(dosages, np.float32), words.view(np.uint8))
    return Calls(words, dosages.shape[1]) if whole else dosages


def unpacked(block: GenotypeBlock) -> Matrix:
    if not isinstance(block, Calls):
        return block
    dosages, ones = np.empty(block.shape, np.float32), np.ones(block.shape[0], np.float32)
    unpack(block.words, 0, np.zeros_like(ones), ones, np.nan, dosages)
    return dosages


def stacked(blocks: list[GenotypeBlock]) -> GenotypeBlock:
    if len(blocks) == 1:
        return blocks[0]
    calls = [block for block in blocks if isinstance(block, Calls)]
    if len(calls) == len(blocks):
        return Calls(np.concatenate([block.words for block in calls]), calls[0].samples)
    return np.concatenate([unpacked(block) for block in blocks])


def from_bed(rows: NDArray[np.uint8], samples: int) -> Calls:
    """Rows of a PLINK .bed, whose codes 0 to 3 mean two, unknown, one and no copies of the first allele."""
    words = np.empty((len(rows), words_for(samples)), np.uint64)
    words.view(np.uint8)[:, : rows.shape[1]] = rows
    _recode_bed(words)
    words[:, -1] &= np.uint64((1 << 2 * ((samples - 1) % PER_WORD + 1)) - 1)
    return Calls(words, samples)


def from_pgen(counts: NDArray[np.int8]) -> Calls:
    """Allele counts as pgenlib gives them. Its code for missing, -9, ends in the two bits of ours."""
    words = np.zeros((len(counts), words_for(counts.shape[1])), np.uint64)
    _pack_low_bits(counts.view(np.uint8), words.view(np.uint8))
    return Calls(words, counts.shape[1])


class Selection:
    """Picks the samples at `columns` out of blocks. A column of -1 is a sample that the blocks lack."""

    def __init__(self, columns: Indices) -> None:
        self.columns = columns
        present = np.flatnonzero(columns >= 0)
        source = columns[present]
        # Neighbours that stay neighbours, within one word on both sides, move together.
        breaks = (np.diff(source, prepend=-2) != 1) | (np.diff(present, prepend=-2) != 1)
        first = np.flatnonzero(breaks | (source % PER_WORD == 0) | (present % PER_WORD == 0))
        bits = 2 * np.diff(first, append=len(present))
        (word, slot), (to_word, to_slot) = divmod(source[first], PER_WORD), divmod(present[first], PER_WORD)
        self._moves = np.column_stack([word, 2 * slot, 64 - bits, to_word, 2 * to_slot]).astype(np.uint64)
        absent = np.flatnonzero(columns < 0)
        self._blank = np.zeros(words_for(len(columns)), np.uint64)
        codes = np.uint64(MISSING) << (2 * (absent % PER_WORD)).astype(np.uint64)
        np.bitwise_or.at(self._blank, absent // PER_WORD, codes)
        self._in_order = np.array_equal(columns, np.arange(len(columns)))

    def __call__(self, block: GenotypeBlock) -> GenotypeBlock:
        if self._in_order and block.shape[1] == len(self.columns):
            return block
        if isinstance(block, Calls):
            words = np.tile(self._blank, (len(block.words), 1))
            _move(block.words, self._moves, words)
            return Calls(words, len(self.columns))
        dosages = block.take(self.columns, axis=1)
        dosages[:, self.columns < 0] = np.nan
        return dosages


@Deferred
def popcount() -> Callable[[np.uint64], int]:
    """The number of set bits in a 64-bit word, for use inside kernels."""
    import numba.extending

    @numba.extending.intrinsic
    def instruction(_typing: Any, word: Any) -> Any:
        return numba.int64(word), lambda _context, builder, _signature, words: builder.ctpop(words[0])

    return numba.njit(lambda word: instruction(word))  # type: ignore[call-arg]


@kernel()
def unpack(words: Words, first: int, mean: Vector, scale: Vector, missing: float, out: Matrix) -> None:
    """Fill `out` with (call - mean) x scale, in its precision. The sample `first` must begin a word."""
    real, start, width = out.dtype.type, first // PER_WORD, -(-out.shape[1] // PER_WORD)
    codes = np.empty(width * PER_WORD, np.uint8)
    fours = codes.view(np.uint32)
    for marker in range(len(words)):
        source = words[marker, start : start + width].view(np.uint8)
        for index in range(len(source)):
            byte = np.uint32(source[index])
            fours[index] = (byte | byte << 6 | byte << 12 | byte << 18) & 0x03030303
        row, centre, factor = out[marker], mean[marker], scale[marker]
        for sample in range(min(len(row), 4 * len(source))):
            code = codes[sample]
            row[sample] = real(missing) if code == MISSING else (real(code) - centre) * factor


@kernel()
def _pack(dosages: Matrix, out: NDArray[np.uint8]) -> bool:
    codes = np.zeros(4 * out.shape[1], np.uint8)
    fours = codes.view(np.uint32)
    for marker in range(len(dosages)):
        row, target, fractions = dosages[marker], out[marker], 0
        for sample in range(len(row)):
            value = row[sample]
            fractions |= (value > 0) & (value != 1) & (value != 2)
            codes[sample] = (value >= 1) + (value >= 2) if value >= 0 else MISSING
        if fractions:
            return False
        for byte in range(len(target)):
            four = fours[byte]
            target[byte] = four | four >> 6 | four >> 12 | four >> 18
    return True


@kernel()
def _pack_low_bits(codes: NDArray[np.uint8], out: NDArray[np.uint8]) -> None:
    whole = codes.shape[1] // 4
    for marker in range(len(codes)):
        fours, target = codes[marker, : 4 * whole].view(np.uint32), out[marker]
        for byte in range(whole):
            target[byte] = np.uint32((fours[byte] & np.uint32(0x03030303)) * np.uint32(0x01041040)) >> 24
        for sample in range(4 * whole, codes.shape[1]):
            target[whole] |= (codes[marker, sample] & MISSING) << 2 * (sample % 4)


@kernel()
def _recode_bed(words: Words) -> None:
    flat = words.reshape(-1)
    for index in range(len(flat)):
        word = flat[index]
        flat[index] = (~word & ~LOW_BITS) | ((word ^ (word >> _ONE)) & LOW_BITS)


@kernel()
def _move(words: Words, moves: Words, out: Words) -> None:
    for marker in range(len(words)):
        source, target = words[marker], out[marker]
        for move in range(len(moves)):
            spare = moves[move, 2]
            run = source[moves[move, 0]] >> moves[move, 1] << spare >> spare
            target[moves[move, 3]] |= run << moves[move, 4]
