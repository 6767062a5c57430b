"""Sample sheets: the wanted columns of one sheet or several, in the order of the data's samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.arrays import Mask
from fdrflow.errors import InputError, listing, suggestion
from fdrflow.io.cells import folded, is_missing, is_number, to_numbers
from fdrflow.io.sample_ids import ABSENT, loose_ids, match_ids, overlap
from fdrflow.io.tables import Table, open_table
from fdrflow.io.text import ENCODING_REMEDY, UNDECODED

# In a BED file of traits, the name follows the chromosome, start and end.
BED_NAME_COLUMN = 3


@dataclass(frozen=True)
class SheetColumn:
    name: str  # as the config spells it
    path: str
    ids: list[str]
    cells: list[str]  # "" for a sample that the sheet lacks
    decimal: str
    plink: bool  # from a sheet with an IID column, where PLINK's codes are to be expected


@dataclass(frozen=True)
class Joined:
    listed: Mask  # the data's samples that are in any sheet
    columns: dict[str, SheetColumn]
    understood: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class _Sheet:
    table: Table
    ids: list[str]
    cells: dict[str, list[str]]  # of the wanted columns that it has
    names: list[str]  # that could be asked for
    id_source: str
    family_ids: list[str] = field(default_factory=list)  # FID_IID, as PLINK names samples in a VCF


class Sheets:
    """The sheets of an analysis, each with samples as rows or, where its names show so, as columns."""

    def __init__(
        self,
        paths: Sequence[str],
        wanted: Sequence[str],
        sample_id: str | None = None,
        encoding: str | None = None,
    ) -> None:
        tables = [open_table(path, encoding=encoding) for path in paths]
        if sample_id is not None and not any(table.get(sample_id) for table in tables):
            tables[0].find(sample_id)
        self._wanted = wanted
        self._sheets = [_by_columns(table, wanted) or _by_rows(table, wanted, sample_id) for table in tables]
        for name in wanted:
            if not any(name in sheet.cells for sheet in self._sheets):
                raise self._absent(name)

    def ids(self) -> list[str]:
        """Every ID that the sheets give."""
        return [name for sheet in self._sheets for name in (*sheet.ids, *sheet.family_ids)]

    def join(self, data_ids: Sequence[str], data_name: str) -> Joined:
        listed = np.zeros(len(data_ids), bool)
        columns: dict[str, SheetColumn] = {}
        understood, warnings = [], []
        for sheet in self._sheets:
            table, ids, source = sheet.table, sheet.ids, sheet.id_source
            if self._wanted and not sheet.cells:
                warnings.append(f"{table.path} has none of the columns asked for, and is not used.")
                continue
            if len({*sheet.family_ids} & {*data_ids}) > len({*ids} & {*data_ids}):
                ids, source = sheet.family_ids, "FID_IID"
            first_rows = _first_rows(sheet, ids, warnings)
            remedy = "" if {*ids} & {*data_ids} else _better_id_column(table, data_ids)
            match = match_ids([*first_rows], table.path, data_ids, data_name, remedy)
            rows = np.array([*first_rows.values(), ABSENT])[match.rows].tolist()
            listed |= match.rows != ABSENT
            understood += [f"{table.path}: {note}" for note in table.notes] + match.understood
            understood.append(
                f"{Path(table.path).name}: {np.sum(match.rows != ABSENT):,} of its {len(first_rows):,} "
                f"samples ({source}) are among the {len(data_ids):,} of {Path(data_name).name}"
            )
            for name, cells in sheet.cells.items():
                ordered = ["" if row == ABSENT else cells[row] for row in rows]
                plink = table.get("IID") is not None
                column = SheetColumn(name, table.path, list(data_ids), ordered, table.decimal, plink)
                columns[name] = _merged(columns[name], column) if name in columns else column
        return Joined(listed, columns, understood, warnings)

    def _absent(self, name: str) -> InputError:
        names = [each for sheet in self._sheets for each in sheet.names if each]
        undecoded = not name.isascii() and any(UNDECODED in each for each in names)
        first = self._sheets[0].table
        if undecoded:
            remedy = ENCODING_REMEDY
        elif len(self._sheets) == 1 and sum(map(is_number, first.columns)) > len(first.columns) / 3:
            remedy = f"Its first row ({listing(first.columns, 4)}) looks like data: add a header row."
        else:
            remedy = suggestion(name, names)
        return InputError(
            f"{listing(sheet.table.path for sheet in self._sheets)}: no column '{name}'. {remedy}"
        )


def _by_rows(table: Table, wanted: Sequence[str], sample_id: str | None) -> _Sheet:
    named = (sample_id is not None and table.get(sample_id)) or table.get("IID")
    id_column = table.columns.index(named) if named else 0
    found = {name: table.columns.index(column) for name in wanted if (column := table.get(name))}
    family = table.get("FID") if named and named == table.get("IID") else None
    chosen = sorted({id_column, *found.values(), *([table.columns.index(family)] if family else [])})
    read = dict(zip(chosen, (column.to_pylist() for column in table.read(chosen).columns), strict=True))
    ids = read[id_column]
    if not ids:
        raise InputError(f"{table.path}: has a header and no samples. Make it again.")
    family_ids = map("_".join, zip(read[table.columns.index(family)], ids, strict=True)) if family else ()
    # A sheet without any wanted column may have samples as columns and a misspelt name in the config.
    names = table.columns if found else table.columns + read[id_column] * (len(table.columns) > len(ids))
    source = f"column {table.columns[id_column] or id_column + 1}"
    return _Sheet(
        table, ids, {name: read[index] for name, index in found.items()}, names, source, [*family_ids]
    )


def _by_columns(table: Table, wanted: Sequence[str]) -> _Sheet | None:
    """The sheet, if the wanted names are those of rows and not of columns."""
    if any(map(table.get, wanted)):
        return None
    label = BED_NAME_COLUMN if is_bed(table) else 0
    labels = table.labels(label)
    rows = {name: row for name in wanted if (row := _row_named(table, labels, name)) is not None}
    if not rows and not label:
        return None
    first = first_sample_column(table)
    ids = table.columns[first:]
    picked = dict(_picked_rows(table, {*rows.values()}, first)) if rows else {}
    return _Sheet(table, ids, {name: picked[row] for name, row in rows.items()}, labels, "the header")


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
    if len(rows) > 1:
        raise InputError(f"{table.path}: {len(rows)} rows are named '{name}'. Keep one.")
    return rows[0] if rows else None


def _picked_rows(table: Table, rows: set[int], first: int) -> Iterator[tuple[int, list[str]]]:
    for row, cells in enumerate(table.rows()):
        if row in rows:
            if pc.any(pc.match_substring(cells, UNDECODED)).as_py():
                raise InputError(f"{table.path}: cannot read the row '{cells[0]}'. {ENCODING_REMEDY}")
            yield row, cells[first:].to_pylist()


def _first_rows(sheet: _Sheet, ids: list[str], warnings: list[str]) -> dict[str, int]:
    """Each ID's first row. A repeated sample must have the same values each time."""
    path, first_rows, repeated = sheet.table.path, dict[str, int](), []
    for row, name in enumerate(ids):
        if not name:
            continue
        first = first_rows.setdefault(name, row)
        if first != row:
            repeated.append(name)
            for column, cells in sheet.cells.items():
                if not _same(cells[first], cells[row]):
                    raise InputError(
                        f"{path}: sample {name} is listed twice, with '{cells[first]}' and '{cells[row]}' "
                        f"for {column}. Keep one row for each sample, or set sample_id to a column of unique "
                        "IDs."
                    )
    if repeated:
        warnings.append(
            f"{path}: {listing(dict.fromkeys(repeated))} listed again with the same values; used once."
        )
    if "" in ids:
        warnings.append(f"{path}: rows without a sample ID are left out ({ids.count(''):,}).")
    return first_rows


def _same(one: str, other: str) -> bool:
    if is_number(one) and is_number(other):
        return float(one.replace(",", ".")) == float(other.replace(",", "."))
    return one == other or (is_missing(one) and is_missing(other))


def _better_id_column(table: Table, data_ids: Sequence[str]) -> str:
    known = loose_ids(data_ids)
    shared = [overlap(cells, known) for cells in zip(*table.head, strict=True)]
    if shared and max(shared) > len(table.head) / 4:
        return f"Its column '{table.columns[shared.index(max(shared))]}' has such IDs: set sample_id to it."
    return "Use the same IDs in both files, or set sample_id."


def _merged(one: SheetColumn, other: SheetColumn) -> SheetColumn:
    """A column that two sheets have. Each fills the other's gaps, and they must not disagree."""
    values, _ = to_numbers(pa.array(other.cells, pa.string()), other.decimal)
    cells = []
    for name, ours, theirs, value in zip(one.ids, one.cells, other.cells, values, strict=True):
        if not (is_missing(ours) or is_missing(theirs) or _same(ours, theirs)):
            raise InputError(
                f"{other.path}: {one.name} of sample {name} is '{theirs}', but '{ours}' in {one.path}. "
                "Keep the column in one sheet only."
            )
        respelt = theirs if np.isnan(value) else theirs.replace(other.decimal, one.decimal)
        cells.append(respelt if is_missing(ours) else ours)
    return SheetColumn(
        one.name, f"{one.path}, {other.path}", one.ids, cells, one.decimal, one.plink or other.plink
    )
