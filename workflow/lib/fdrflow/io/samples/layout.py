"""One sample sheet: which way round it is, where its IDs are, and the cells of the wanted columns."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import PureWindowsPath

import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.io.samples.id_columns import rival_columns
from fdrflow.io.tables import Table, open_table
from fdrflow.io.tables.cells import folded
from fdrflow.io.text import ENCODING_REMEDY, UNDECODED
from fdrflow.messages.errors import InputError

# In a BED file of traits, the name follows the chromosome, start and end.
BED_NAME_COLUMN = 3
# What Excel and R write on Windows in western Europe and the Americas.
USUAL_CODE_PAGE = "cp1252"
# Data files often name a sample by two columns, joined by an underscore, as PLINK and minfi do.
_SLIDES = ("Sentrix_ID", "SentrixBarcode_A", "Sentrix_Barcode", "Slide", "Chip", "Chip_ID", "Barcode")
_POSITIONS_ON_SLIDE = ("Sentrix_Position", "SentrixPosition_A", "Sample_Section", "Array", "Position")
_JOINED_IDS = (("FID", "IID"), *product(_SLIDES, _POSITIONS_ON_SLIDE))


@dataclass(frozen=True)
class Sheet:
    table: Table
    ids: dict[str, list[str]]  # each way to name the samples, by where it comes from; the likeliest first
    cells: dict[str, pa.Array]  # the text of the wanted columns that it has
    names: list[str]  # that could be asked for
    rivals: dict[int, list[str]] = field(default_factory=dict)  # columns that may have the IDs instead
    guessed_encoding: bool = False


def read_sheet(table: Table, wanted: Sequence[str], sample_id: str | None) -> Sheet:
    """Text that is not UTF-8 is tried as cp1252: a misspelt category is still the same category."""

    def read(table: Table) -> Sheet:
        return _by_columns(table, wanted) or _by_rows(table, wanted, sample_id)

    if table.has_undecoded():
        with suppress(InputError):
            return replace(read(open_table(table.path, encoding=USUAL_CODE_PAGE)), guessed_encoding=True)
    return read(table)


def _by_rows(table: Table, wanted: Sequence[str], sample_id: str | None) -> Sheet:
    def index_of(name: str | None) -> int | None:
        return table.columns.index(column) if name and (column := table.get(name)) else None

    found = {name: index for name in wanted if (index := index_of(name)) is not None}
    named = index_of(sample_id) if index_of(sample_id) is not None else index_of("IID")
    joined = {
        "_".join(pair): (first, second)
        for pair in _JOINED_IDS
        if (first := index_of(pair[0])) is not None and (second := index_of(pair[1])) is not None
        if index_of(sample_id) in (None, second)
    }
    id_column, unused = named or 0, sorted({*range(len(table.columns))} - {*found.values()})
    basename = (
        index_of("Basename") if sample_id is None or index_of(sample_id) == index_of("Basename") else None
    )
    rivals = rival_columns(table, unused) if named is None else []
    naming = {id_column, *sum(joined.values(), ()), *rivals, id_column if basename is None else basename}
    chosen = sorted({*naming, *found.values()})
    columns = dict(zip(chosen, table.read(chosen).columns, strict=True))
    read = {index: columns[index].to_pylist() for index in naming}
    own = read[id_column]
    if not own:
        raise InputError(f"{table.path}: has a header and no samples. Make it again.")

    ids = {f"column {table.columns[id_column] or id_column + 1}": own}
    for source, (first, second) in joined.items():
        ids[source] = [*map("_".join, zip(read[first], read[second], strict=True))]
    if basename is not None:  # minfi's path to a sample's two IDAT files
        ids["the end of Basename"] = [PureWindowsPath(path).name for path in read[basename]]
    # A sheet without any wanted column may have samples as columns and a misspelt name in the config.
    names = table.columns + (own if not found and len(table.columns) > len(own) else [])
    cells = {name: columns[index].combine_chunks() for name, index in found.items()}
    return Sheet(table, ids, cells, names, {index: read[index] for index in rivals})


def _by_columns(table: Table, wanted: Sequence[str]) -> Sheet | None:
    """The sheet, if the wanted names are those of rows and not of columns."""
    if any(map(table.get, wanted)):
        return None
    label = BED_NAME_COLUMN if is_bed(table) else 0
    labels = table.labels(label)
    rows = {name: row for name in wanted if (row := _row_named(table, labels, name)) is not None}
    if not rows and not label:
        return None
    first = first_sample_column(table)
    picked = dict(_picked_rows(table, {*rows.values()}, first)) if rows else {}
    cells = {name: picked[row] for name, row in rows.items()}
    return Sheet(table, {"the header": table.columns[first:]}, cells, labels)


def is_bed(table: Table) -> bool:
    """Whether this is a phenotype BED file, as QTLtools and tensorQTL read."""
    start = [folded(name) for name in table.columns[:3]]
    return len(table.columns) > 4 and start[0].startswith("chr") and "start" in start[1] and "end" in start[2]


def first_sample_column(table: Table) -> int:
    """QTLtools has a group and a strand after the name, and tensorQTL has not."""
    if not is_bed(table):
        return 1
    stranded = len(table.columns) > 6 and all(row[5] in ("+", "-", ".") for row in table.head)
    return 6 if stranded else BED_NAME_COLUMN + 1


def _row_named(table: Table, labels: list[str], name: str) -> int | None:
    rows = [row for row, label in enumerate(labels) if label == name]
    rows = rows or [row for row, label in enumerate(labels) if label.casefold() == name.casefold()]
    if len(rows) > 1:
        raise InputError(f"{table.path}: {len(rows)} rows are named '{name}'. Keep one.")
    return rows[0] if rows else None


def _picked_rows(table: Table, rows: set[int], first: int) -> Iterator[tuple[int, pa.Array]]:
    for row, cells in enumerate(table.rows()):
        if row in rows:
            if pc.any(pc.match_substring(cells, UNDECODED)).as_py():
                raise InputError(f"{table.path}: cannot read the row '{cells[0]}'. {ENCODING_REMEDY}")
            yield row, cells[first:]
