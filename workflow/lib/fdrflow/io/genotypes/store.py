"""The seekable copy of a VCF, BCF or BGEN: one row a marker, as packed calls or as 16-bit dosages."""

from array import array
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fdrflow.compute.arrays import Indices
from fdrflow.io.atomic import whole
from fdrflow.io.genotypes.part import MARKERS
from fdrflow.markers import calls
from fdrflow.messages.errors import InputError

# A dosage is stored as a whole number, this many to a copy of the allele, which keeps four decimals exactly.
_STEPS = 30_000
_MISSING = 0xFFFF
# Rows this close together are fetched in one read, gap and all, which is quicker than two reads.
_GAP_BYTES = 1 << 14
_SPAN_BYTES = 1 << 23
# Marker tables are merged now and then: with many samples, each chunk gives a table of only a row or two.
_PIECES_PER_TABLE = 256


def read_rows(path: str | Path, starts: Indices, width: int) -> NDArray[np.uint8]:
    """`width` bytes from each of these ascending offsets. A memory map would keep the pages in memory."""
    rows = np.empty((len(starts), width), np.uint8)
    apart = (np.diff(starts) > width + _GAP_BYTES) | (np.diff((starts - starts[:1]) // _SPAN_BYTES) > 0)
    edges = [0, *(np.flatnonzero(apart) + 1).tolist(), len(starts)] if len(starts) else []
    with open(path, "rb") as file:
        for first, stop in pairwise(edges):
            start, length = int(starts[first]), int(starts[stop - 1] - starts[first]) + width
            gapless = length == (stop - first) * width
            span = rows[first:stop] if gapless else np.empty(length, np.uint8)
            file.seek(start)
            if file.readinto(span.data) != length:
                raise InputError(
                    f"{path}: the file is truncated. Copy it again, or delete it if fdrflow made it."
                )
            if not gapless:
                from_each_byte = np.ndarray((length - width + 1, width), np.uint8, span, strides=(1, 1))
                rows[first:stop] = from_each_byte[starts[first:stop] - start]
    return rows


def encode(dosages: NDArray[np.float32]) -> NDArray[np.uint8]:
    """The rows to store: an even number of bytes for calls and an odd one for dosages, to tell them apart."""
    block = calls.packed(dosages)
    if isinstance(block, calls.Calls):
        return block.words.view(np.uint8)
    rows = np.zeros((len(dosages), 2 * dosages.shape[1] + 1), np.uint8)
    rows[:, :-1].view("<u2")[:] = np.fmin(np.rint(dosages * _STEPS), _MISSING)
    return rows


def write(pieces: Iterable[tuple[pa.Table, NDArray[np.uint8]]], path: Path, saved: Path) -> pa.Table:
    """Store the encoded rows, and where each begins in `saved`. Returns their markers."""
    tables, recent, widths = [], [MARKERS.empty_table()], array("q", [0])
    with whole(path) as partial, partial.open("wb") as file:
        for markers, rows in pieces:
            file.write(rows.reshape(-1).data)
            widths.extend([rows.shape[1]] * len(rows))
            recent.append(markers)
            if len(recent) == _PIECES_PER_TABLE:
                tables.append(pa.concat_tables(recent).combine_chunks())
                recent = []
    np.save(saved, np.cumsum(widths))
    return pa.concat_tables(tables + recent)


class Store:
    def __init__(self, path: Path, samples: int, saved: Path) -> None:
        self.path, self.samples = path, samples
        self._starts = np.load(saved, mmap_mode="r")

    def read(self, rows: Indices) -> calls.GenotypeBlock:
        starts = self._starts[rows]
        widths = self._starts[rows + 1] - starts
        runs = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(widths)) + 1)
        return calls.stacked(
            [self._decode(read_rows(self.path, starts[run], widths[run[0]])) for run in runs]
        )

    def _decode(self, rows: NDArray[np.uint8]) -> calls.GenotypeBlock:
        if rows.shape[1] % 2 == 0:
            return calls.Calls(rows.view(np.uint64), self.samples)
        steps = rows[:, :-1].view("<u2")
        dosages = steps.astype(np.float32) / np.float32(_STEPS)
        dosages[steps == _MISSING] = np.nan
        return dosages
