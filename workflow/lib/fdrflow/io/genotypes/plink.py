"""PLINK's .bed and .pgen, which are read where they are, and the text files that go with them."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices
from fdrflow.io import text
from fdrflow.io.genotypes.part import (
    MARKERS,
    Part,
    check_widths,
    companion,
    positions,
    sample_ids,
    split_sites,
    word_rows,
)
from fdrflow.io.genotypes.store import read_rows
from fdrflow.markers import calls
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Notice

MAGIC = b"\x6c\x1b"
BED_START = MAGIC + b"\x01"
_BIM_COLUMNS = ["CHROM", "ID", "CM", "POS", "ALT", "REF"]
_MARKER_COLUMNS = ("ID", "CHROM", "POS", "ALT", "REF")
_FAM_FIELDS = 5  # the sixth, the phenotype, is optional in PLINK 2
_PGEN_MISSING = -9
_LINES_CHECKED = 200


def bed_header(path: str, encoding: str | None) -> Part:
    start = text.first_bytes(path, len(BED_START))
    if start != BED_START:
        cause = "lists samples as rows" if start == MAGIC + b"\0" else "does not begin as a PLINK .bed does"
        raise InputError(f"{path}: {cause}. Write it again with plink --make-bed.")
    bim, fam = companion(path, ".bim", ".bim.gz", ".bim.zst"), companion(path, ".fam")
    samples, warnings = _samples(fam, encoding)
    markers = sum(len(lines) for _, lines in _lines(bim, encoding))
    size, needed = Path(path).stat().st_size, len(BED_START) + markers * -(-len(samples) // 4)
    if size != needed:
        cause = "is truncated, or " if size < needed else ""
        raise InputError(
            f"{path}: the file {cause}does not fit its .fam and .bim. It has {size:,} bytes, and the "
            f"{len(samples):,} samples of {Path(fam).name} with the {markers:,} markers of {Path(bim).name} "
            f"need {needed:,}. Copy all three again, and filter them only with PLINK."
        )
    _check_padding(path, fam, len(samples), markers)
    read_sites(bim, encoding, only_first=True)
    return Part(
        path=path, format="bed", samples=samples, markers=markers, companions=(bim, fam), warnings=warnings
    )


def _check_padding(path: str, fam: str, samples: int, markers: int) -> None:
    """Four samples share a byte, so a .fam that lost up to three lines still fits the size of the .bed."""
    if samples % 4 and markers:
        width = -(-samples // 4)
        rows = np.unique(np.linspace(0, markers - 1, 200).astype(np.int64))
        spare = read_rows(path, len(BED_START) + (rows + 1) * width - 1, 1) >> 2 * (samples % 4)
        # Programs pad with different codes, but each pads every marker alike.
        if len(np.unique(spare)) > 1:
            raise InputError(
                f"{path}: does not fit its .fam: it holds genotypes for more than the {samples:,} samples "
                f"of {Path(fam).name}. Restore the .fam, and remove samples only with PLINK."
            )


def pgen_header(path: str, encoding: str | None) -> Part:
    start = text.first_bytes(path, 11)
    if start.startswith(BED_START) or not start.startswith(MAGIC) or len(start) < 11:
        raise InputError(f"{path}: does not begin as a .pgen does. Write it again with plink2 --make-pgen.")
    pvar, psam = companion(path, ".pvar", ".pvar.zst", ".pvar.gz", ".bim"), companion(path, ".psam", ".fam")
    samples, warnings = _samples(psam, encoding)
    sites, stored = np.frombuffer(start, "<u4", 2, 3).tolist()
    if stored != len(samples):
        raise _misfit(path, f"{stored:,} samples", psam, len(samples))
    read_sites(pvar, encoding, only_first=True)
    return Part(
        path=path, format="pgen", samples=samples, markers=sites, companions=(pvar, psam), warnings=warnings
    )


def _misfit(path: str, held: str, other: str, listed: int) -> InputError:
    return InputError(
        f"{path}: holds {held}, but {Path(other).name} lists {listed:,}. "
        "Copy all three files again, and filter them only with PLINK."
    )


def _samples(path: str, encoding: str | None) -> tuple[list[str], tuple[Notice, ...]]:
    """The IDs of a .fam, or of a .psam, whose last comment line names its columns."""
    rows, columns, least = word_rows(path, encoding), ["FID", "IID"], _FAM_FIELDS
    while rows and rows[0][1][0].startswith("#"):
        fields = rows.pop(0)[1]
        if fields[0].upper() in ("#FID", "#IID"):
            columns, least = [name.lstrip("#").upper() for name in fields], len(fields)
            break
    if "IID" not in columns:
        raise InputError(f"{path}: the header has no IID column. Begin it with '#IID' or '#FID IID'.")
    check_widths(path, rows, least)
    # Taken for a sample, it would shift all the others, and the .bed's last byte may have room for it.
    if [name.upper() for name in rows[0][1][:2]] == ["FID", "IID"]:
        raise InputError(
            f"{path}: a .fam has no header, and that of a .psam begins with '#'. Correct line 1."
        )
    ids = [fields[columns.index("IID")] for _, fields in rows]
    return sample_ids(path, ids, [fields[0] for _, fields in rows] if columns[0] == "FID" else None)


def _lines(path: str, encoding: str | None) -> Iterator[tuple[Indices, pa.Array]]:
    """The lines that are not empty and their numbers, a chunk at a time."""
    first = 1
    for chunk in text.chunks(path, encoding):
        lines = pc.ascii_trim_whitespace(
            pc.split_pattern(pa.array([chunk[:-1]], pa.string()), "\n").flatten()
        )
        filled = pc.not_equal(lines, "")
        yield first + np.flatnonzero(filled.to_numpy(zero_copy_only=False)), lines.filter(filled)
        first += len(lines)


def read_sites(path: str, encoding: str | None, *, only_first: bool = False) -> pa.Table:
    """A .bim, or a .pvar, whose #CHROM line names its columns. `only_first` is for a quick check."""
    columns: list[str] = []
    tables = [MARKERS.empty_table()]
    for numbers, lines in _lines(path, encoding):
        while not columns and len(lines):
            first = lines[0].as_py()
            if first.upper().startswith("#CHROM"):
                columns = first[1:].upper().split()
            if first.startswith("#"):
                numbers, lines = numbers[1:], lines[1:]
            else:
                columns = [name for name in _BIM_COLUMNS if name != "CM" or len(first.split()) != 5]
        if len(lines) and only_first:
            return _parse_sites(path, numbers[:_LINES_CHECKED], lines[:_LINES_CHECKED], columns)
        if len(lines):
            tables.append(_parse_sites(path, numbers, lines, columns))
    return pa.concat_tables(tables)


def _parse_sites(path: str, numbers: Indices, lines: pa.Array, columns: list[str]) -> pa.Table:
    if absent := [name for name in _MARKER_COLUMNS if name not in columns]:
        raise InputError(f"{path}: the #CHROM line has no {absent[0]} column. Write it again with plink2.")
    # INFO may hold spaces, so whatever follows the columns that are used stays in one piece.
    used = 1 + max(map(columns.index, _MARKER_COLUMNS))
    fields = pc.ascii_split_whitespace(lines, max_splits=used)
    widths = pc.list_value_length(fields).to_numpy()
    if (wrong := np.flatnonzero(widths != min(used + 1, len(columns)))).size:
        raise InputError(
            f"{path}, line {numbers[wrong[0]]}: has {len(lines[wrong[0]].as_py().split())} fields, not "
            f"{len(columns)} ({', '.join(columns)}). Separate fields by spaces or tabs, with none in IDs."
        )
    name, chrom, pos, alt, ref = (pc.list_element(fields, columns.index(key)) for key in _MARKER_COLUMNS)
    return pa.table([name, chrom, positions(path, pos, numbers), alt, ref], schema=MARKERS)


def index_pgen(part: Part, encoding: str | None, saved: Path) -> pa.Table:
    """The markers. `saved` gets the first marker of each site, which tells its number of alleles."""
    sites = read_sites(part.companions[0], encoding)
    if len(sites) != part.markers:
        raise _misfit(part.path, f"{part.markers:,} markers", part.companions[0], len(sites))
    markers, site, _ = split_sites(sites)
    np.save(saved, np.searchsorted(site, np.arange(len(sites) + 1)))
    Pgen(part.path, len(part.samples), saved).read(np.arange(len(markers))[-1:])
    return markers


class Bed:
    def __init__(self, path: str, samples: int) -> None:
        self.path, self.samples = path, samples

    def read(self, rows: Indices) -> calls.Calls:
        width = -(-self.samples // 4)
        return calls.from_bed(read_rows(self.path, len(BED_START) + rows * width, width), self.samples)


class Pgen:
    def __init__(self, path: str, samples: int, saved: Path) -> None:
        self.path, self.samples = path, samples
        self._first_marker = np.load(saved, mmap_mode="r")
        self._thread = threading.local()
        # Calls alone are read four times as fast. They have a fixed width, or record types of 4 bits.
        start = text.first_bytes(path)[:12].ljust(12, b"\0")
        self._only_calls = start[2] == 0x02 or (start[2] == 0x10 and start[11] & 0x0F < 4)

    def read(self, rows: Indices) -> calls.GenotypeBlock:
        site = np.searchsorted(self._first_marker, rows, side="right") - 1
        dosages = np.empty((len(rows), self.samples), np.int8 if self._only_calls else np.float32)
        with self._reader() as reader:
            read_one = reader.read if self._only_calls else reader.read_dosages
            read_all = reader.read_list if self._only_calls else reader.read_dosages_list
            read_all(site.astype(np.uint32), dosages)
            for later in np.flatnonzero(rows > self._first_marker[site]):
                allele = rows[later] - self._first_marker[site[later]] + 1
                read_one(site[later], dosages[later], allele)
        block = calls.from_pgen(dosages) if self._only_calls else calls.packed(dosages)
        if block is dosages:
            dosages[dosages == _PGEN_MISSING] = np.nan
        return block

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        """This thread's own reader: pgenlib's keeps state between calls."""
        import pgenlib

        try:
            if not hasattr(self._thread, "reader"):
                sites = len(self._first_marker) - 1
                several = self._first_marker[-1] > sites
                offsets = (self._first_marker + np.arange(sites + 1)).astype(np.uintp) if several else None
                self._thread.reader = pgenlib.PgenReader(os.fsencode(self.path), allele_idx_offsets=offsets)
            yield self._thread.reader
        except RuntimeError as error:
            cause = error.args[0].decode().strip() if isinstance(error.args[0], bytes) else error
            raise InputError(
                f"{self.path}: the file is truncated or damaged ({cause}). Copy or make it again."
            ) from None
