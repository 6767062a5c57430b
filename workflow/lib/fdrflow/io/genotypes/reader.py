"""All the files of a cohort as one seekable matrix of markers x samples."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.io import text
from fdrflow.io.atomic import damaged, read_json, write_json
from fdrflow.io.genotypes import bgen, plink, store, vcf
from fdrflow.io.genotypes.files import Header
from fdrflow.io.genotypes.part import Part
from fdrflow.io.parquet import open_parquet, write_parquet
from fdrflow.io.scratch.links import link
from fdrflow.markers import calls
from fdrflow.markers.ids import hashed, made_unique, repeated
from fdrflow.messages.errors import InputError
from fdrflow.messages.progress import progress

RECORD = "genotypes.json"
_MARKERS, _ROWS, _COPY = "markers.parquet", "rows.npy", "genotypes.bin"


def decode(header: Header, folder: Path) -> None:
    """Give each file a numbered folder with its markers, and a copy that can seek if the file cannot."""
    for number, part in enumerate(header.parts):
        own = folder / str(number)
        own.mkdir(parents=True, exist_ok=True)
        write_parquet(own / _MARKERS, _index_part(part, header.encoding, own))


def combine(header: Header, decoded: Sequence[Path], folder: Path) -> None:
    """Let `Genotypes` and `read_markers` open `folder`. `decoded` hold the header's files, in their order."""
    folder.mkdir(parents=True, exist_ok=True)
    homes = [
        home for each in decoded for home in sorted(each.glob("[0-9]*"), key=lambda path: int(path.name))
    ]
    column_of = {sample: column for column, sample in enumerate(header.samples)}
    records = []
    for number, (part, home) in enumerate(zip(header.parts, homes, strict=True)):
        if reordered := part.samples != header.samples:
            columns = np.full(len(column_of), -1)
            columns[[column_of[sample] for sample in part.samples]] = np.arange(len(part.samples))
            np.save(_columns_file(folder, number), columns)
        records.append(
            {
                "path": part.path,
                "format": part.format,
                "samples": len(part.samples),
                "markers": open_parquet(home / _MARKERS).metadata.num_rows,
                "decoded": os.path.relpath(home.resolve(), folder.resolve()),
                "reordered": reordered,
            }
        )
    if not sum(record["markers"] for record in records):
        raise InputError(f"{header.name}: holds no markers. Copy or make it again.")
    write_json(folder / RECORD, {"parts": records})


def share_index(source: Path, folder: Path) -> None:
    """Let `folder` be opened as `source` is."""
    records = read_json(source / RECORD)["parts"]
    for number, record in enumerate(records):
        record["decoded"] = os.path.relpath((source / record["decoded"]).resolve(), folder.resolve())
        if record["reordered"]:
            link(_columns_file(source, number), _columns_file(folder, number))
    write_json(folder / RECORD, {"parts": records})


def read_markers(folder: Path, columns: Sequence[str] | None = None) -> pa.Table:
    """The markers of all files, in their order.

    Columns: `id` (unique), `name` (the file's own ID), `chrom`, `pos` (null if unknown), `effect_allele`
    and `other_allele`. `columns` chooses among all but `id`.
    """
    homes = (folder / record["decoded"] for record in read_json(folder / RECORD)["parts"])
    markers = pa.concat_tables(open_parquet(home / _MARKERS).read(columns) for home in homes)
    markers = markers.replace_schema_metadata()
    return markers if columns else markers.add_column(0, "id", _marker_ids(markers))


def index(header: Header, folder: str | Path) -> pa.Table:
    """`decode`, `combine` and `read_markers`, in one folder."""
    folder = Path(folder)
    shutil.rmtree(folder / "decoded", ignore_errors=True)
    decode(header, folder / "decoded")
    combine(header, [folder / "decoded"], folder)
    return read_markers(folder)


def _columns_file(folder: Path, number: int) -> Path:
    return folder / f"genotypes.{number}.samples.npy"


def _index_part(part: Part, encoding: str | None, folder: Path) -> pa.Table:
    saved = folder / _ROWS
    if part.format == "bed":
        markers = plink.read_sites(part.companions[0], encoding)
        if len(markers) != part.markers:
            raise InputError(f"{part.companions[0]}: a .bim has no header or comment lines. Remove them.")
    elif part.format == "pgen":
        markers = plink.index_pgen(part, encoding, saved)
    else:
        pieces = bgen.pieces(part) if part.format == "bgen" else vcf.pieces(part, encoding)
        reading = progress(pieces, f"Reading {Path(part.path).name}")
        markers = store.write(reading, folder / _COPY, saved)
    if len(garbled := markers["name"].filter(pc.match_substring(markers["name"], text.UNDECODED))):
        raise InputError(f"{part.path}: the marker ID '{garbled[0]}' cannot be read. {text.ENCODING_REMEDY}")
    return markers


def _marker_ids(markers: pa.Table) -> pa.Array:
    """The file's own ID where it is unique, else chrom:pos:other:effect, after the ID if there is one."""
    names = markers["name"].combine_chunks()
    unnamed = pc.is_in(names, pa.array(["", "."])).to_numpy(zero_copy_only=False)
    unusable = unnamed | repeated(hashed(names))
    if not unusable.any():
        return names
    rest = markers.filter(unusable).combine_chunks()
    fields = [pc.if_else(unnamed[unusable], None, rest["name"]), rest["chrom"], rest["pos"].fill_null(0)]
    fields = [field.cast(pa.string()) for field in (*fields, rest["other_allele"], rest["effect_allele"])]
    made = pc.binary_join_element_wise(*fields, ":", null_handling="skip").combine_chunks()
    return made_unique(pc.replace_with_mask(names, pa.array(unusable), made), unusable)


def rows_of(markers: pa.Table, ids: Sequence[str]) -> Indices:
    """The row of each ID in the marker table, or -1. An ID may also be given as chrom:pos:other:effect."""
    wanted = pa.array(ids, pa.string())
    rows = pc.index_in(wanted, markers["id"])
    if rows.null_count:
        fields = [
            markers[name].cast(pa.string()) for name in ("chrom", "pos", "other_allele", "effect_allele")
        ]
        variants = pc.binary_join_element_wise(*fields, ":").fill_null("").combine_chunks()
        rows = pc.coalesce(
            rows, pc.index_in(wanted, pc.if_else(repeated(hashed(variants)), None, variants), skip_nulls=True)
        )
    return rows.fill_null(-1).to_numpy().astype(np.int64)


class Genotypes:
    """Reads the files of a folder that `combine` or `index` wrote. Threads may share it.

    `samples` are indices into `Header.samples`, in any order; by default all of them.
    """

    def __init__(self, folder: str | Path, samples: Indices | None = None) -> None:
        folder = Path(folder)
        records = read_json(folder / RECORD)["parts"]
        self._edges = np.cumsum([0, *(record["markers"] for record in records)])
        self._parts: list[plink.Bed | plink.Pgen | store.Store] = []
        self._selections = []
        for number, record in enumerate(records):
            home, columns = folder / record["decoded"], np.arange(record["samples"])
            try:
                if record["reordered"]:
                    columns = np.load(_columns_file(folder, number))
                if record["format"] == "bed":
                    self._parts.append(plink.Bed(record["path"], record["samples"]))
                elif record["format"] == "pgen":
                    self._parts.append(plink.Pgen(record["path"], record["samples"], home / _ROWS))
                else:
                    self._parts.append(store.Store(home / _COPY, record["samples"], home / _ROWS))
            except (OSError, ValueError, EOFError) as error:
                raise damaged(folder, error) from None
            self._selections.append(calls.Selection(columns if samples is None else columns[samples]))
        self.samples = len(self._selections[0].columns)
        self.block_size = calls.block_size(max(self.samples, *(record["samples"] for record in records)))

    def read(self, rows: Indices) -> calls.GenotypeBlock:
        """These markers, in any order, as calls where they allow it. `block_size` of them is plenty."""
        rows = np.asarray(rows, np.int64)
        if not len(rows):
            return calls.packed(np.empty((0, self.samples), np.float32))
        if (np.diff(rows) <= 0).any():
            ascending, back = np.unique(rows, return_inverse=True)
            return self.read(ascending)[back]
        if rows[0] < 0 or rows[-1] >= self._edges[-1]:
            raise IndexError(f"rows {rows[0]} to {rows[-1]} of {self._edges[-1]} markers")
        if len(rows) > self.block_size:  # all of a file's samples are read, however few are wanted
            return calls.stacked([*map(self.read, calls.in_parts(rows, self.block_size))])
        shares = np.split(rows, np.searchsorted(rows, self._edges[1:-1]))
        return calls.stacked(
            [
                select(part.read(share - first))
                for part, select, share, first in zip(
                    self._parts, self._selections, shares, self._edges, strict=False
                )
                if len(share)
            ]
        )

    def dosages(self, rows: Indices) -> Matrix:
        """Markers x samples: float32 copies of the effect allele, with NaN for missing."""
        return calls.unpacked(self.read(rows))
