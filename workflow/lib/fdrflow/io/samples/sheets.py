"""Sample sheets: the wanted columns of one sheet or several, in the order of the data's samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse
from pathlib import Path

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Mask
from fdrflow.io.samples.id_columns import id_column
from fdrflow.io.samples.ids import ABSENT, loose_ids, match_ids, no_overlap, overlap
from fdrflow.io.samples.layout import USUAL_CODE_PAGE, Sheet, read_sheet
from fdrflow.io.tables import Table, open_table
from fdrflow.io.tables.cells import MINUS, is_missing, is_number, to_numbers
from fdrflow.io.text import ENCODING_REMEDY
from fdrflow.messages.errors import InputError, listing, suggestion
from fdrflow.messages.notices import Notice


@dataclass(frozen=True)
class SheetColumn:
    name: str  # as the config spells it
    path: str
    ids: Sequence[str]
    cells: pa.Array  # text; "" for a sample that the sheet lacks
    decimal: str
    plink: bool  # from a sheet with an IID column, where PLINK's codes are to be expected


@dataclass(frozen=True)
class Joined:
    listed: Mask  # the data's samples that are in any sheet
    columns: dict[str, SheetColumn]
    understood: list[str]
    warnings: list[Notice]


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
        self._wanted = wanted
        self._sheets = [read_sheet(table, wanted, sample_id) for table in tables]
        if sample_id is not None and not any(sheet.table.get(sample_id) for sheet in self._sheets):
            tables[0].find(sample_id)
        for name in wanted:
            if not any(name in sheet.cells for sheet in self._sheets):
                raise self._absent(name)

    def ids(self) -> list[str]:
        """Every ID that the sheets give."""
        columns = (ids for sheet in self._sheets for ids in (*sheet.ids.values(), *sheet.rivals.values()))
        return [name for ids in columns for name in ids]

    def names(self) -> list[str]:
        """Every column that could be asked for."""
        return [name for sheet in self._sheets for name in sheet.names if name]

    def join(self, data_ids: Sequence[str], data_name: str) -> Joined:
        listed = np.zeros(len(data_ids), bool)
        columns: dict[str, SheetColumn] = {}
        understood, warnings = [], []
        for sheet in self._sheets:
            table = sheet.table
            if self._wanted and not sheet.cells:
                text = f"{table.path} has none of the columns asked for, and is not used."
                warnings.append(Notice("unused_sheet", text))
                continue
            source, ids = _chosen_ids(sheet, data_ids, data_name)
            first_rows = _first_rows(sheet, ids, warnings)
            match = match_ids([*first_rows], table.path, data_ids, data_name)
            words = (cell for cells in sheet.cells.values() for cell in cells.to_pylist())
            if sheet.guessed_encoding and (word := next(filterfalse(str.isascii, words), None)):
                text = (
                    f"{table.path} is not in UTF-8, and is read as {USUAL_CODE_PAGE}. If '{word}' is "
                    "misspelt, set `encoding`."
                )
                warnings.append(Notice("guessed_encoding", text))
            rows = pa.array(np.array([*first_rows.values(), 0])[match.rows], mask=match.rows == ABSENT)
            listed |= match.rows != ABSENT
            understood += [f"{table.path}: {note}" for note in table.notes] + match.understood
            understood.append(
                f"{Path(table.path).name}: {np.sum(match.rows != ABSENT):,} of its {len(first_rows):,} "
                f"samples ({source}) are among the {len(data_ids):,} of {Path(data_name).name}"
            )
            for name, cells in sheet.cells.items():
                ordered = cells.take(rows).fill_null("")
                plink = table.get("IID") is not None
                column = SheetColumn(name, table.path, data_ids, ordered, table.decimal, plink)
                columns[name] = _merged(columns[name], column) if name in columns else column
        return Joined(listed, columns, understood, warnings)

    def _absent(self, name: str) -> InputError:
        undecoded = not name.isascii() and any(
            sheet.guessed_encoding or sheet.table.has_undecoded() for sheet in self._sheets
        )
        first = self._sheets[0].table
        if undecoded:
            remedy = ENCODING_REMEDY
        elif len(self._sheets) == 1 and sum(map(is_number, first.columns)) > len(first.columns) / 3:
            remedy = f"Its first row ({listing(first.columns, 4)}) looks like data: add a header row."
        else:
            remedy = suggestion(name, self.names())
        return InputError(
            f"{listing(sheet.table.path for sheet in self._sheets)}: no column '{name}'. {remedy}"
        )


def _chosen_ids(sheet: Sheet, data_ids: Sequence[str], data_name: str) -> tuple[str, list[str]]:
    """The naming of the samples that fits the data best."""
    namings = sheet.ids
    (source, first), *joined = namings.items()
    fits_wholly = len({*first}.intersection(data_ids)) == min(len(first), len(data_ids)) > 0
    if fits_wholly and not (sheet.rivals or sheet.guessed_encoding):
        return source, first  # no other can fit better
    known = loose_ids(data_ids)
    if sheet.rivals and (index := id_column(sheet.table, {0: first} | sheet.rivals, known)):
        namings = {f"column {sheet.table.columns[index]}": sheet.rivals[index], **dict(joined)}
    fits = {source: overlap(ids, known) for source, ids in namings.items()}
    source = max(fits, key=lambda each: fits[each])
    ids, path = namings[source], sheet.table.path
    if sheet.guessed_encoding and (odd := [name for name in {*ids} - {*data_ids} if not name.isascii()]):
        raise InputError(f"{path}: cannot read the sample ID '{min(odd)}'. {ENCODING_REMEDY}")
    if not fits[source]:
        raise no_overlap(ids, path, data_ids, data_name, _better_id_column(sheet.table, known))
    return source, ids


def _first_rows(sheet: Sheet, ids: list[str], warnings: list[Notice]) -> dict[str, int]:
    """Each ID's first row. A repeated sample must have the same values each time."""
    path, first_rows, repeated = sheet.table.path, dict[str, int](), []
    for row, name in enumerate(ids):
        if not name:
            continue
        first = first_rows.setdefault(name, row)
        if first != row:
            repeated.append(name)
            for column, cells in sheet.cells.items():
                if not _same(cells[first].as_py(), cells[row].as_py()):
                    raise InputError(
                        f"{path}: sample {name} is listed twice, with '{cells[first]}' and '{cells[row]}' "
                        f"for {column}. Keep one row for each sample, or set sample_id to a column of unique "
                        "IDs."
                    )
    if repeated:
        text = f"{listing(dict.fromkeys(repeated))} listed again with the same values; used once."
        warnings.append(Notice("repeated_samples", text).about(path))
    if "" in ids:
        text = f"rows without a sample ID are left out ({ids.count(''):,})."
        warnings.append(Notice("missing_sample_ids", text).about(path))
    return first_rows


def _same(one: str, other: str) -> bool:
    if is_number(one) and is_number(other):
        return len({float(cell.replace(",", ".").replace(MINUS, "-")) for cell in (one, other)}) == 1
    return one == other or (is_missing(one) and is_missing(other))


def _better_id_column(table: Table, known: set[str]) -> str:
    shared = [overlap(cells, known) for cells in zip(*table.head, strict=True)]
    if shared and max(shared) > len(table.head) / 4:
        return f"Its column '{table.columns[shared.index(max(shared))]}' has such IDs: set sample_id to it."
    return "Use the same IDs in both files, or set sample_id."


def _merged(one: SheetColumn, other: SheetColumn) -> SheetColumn:
    """A column that two sheets have. Each fills the other's gaps, and they must not disagree."""
    values, _ = to_numbers(other.cells, other.decimal)
    cells = []
    both = one.cells.to_pylist(), other.cells.to_pylist()
    for name, ours, theirs, value in zip(one.ids, *both, values, strict=True):
        if not (is_missing(ours) or is_missing(theirs) or _same(ours, theirs)):
            raise InputError(
                f"{other.path}: {one.name} of sample {name} is '{theirs}', but '{ours}' in {one.path}. "
                "Keep the column in one sheet only."
            )
        respelt = theirs if np.isnan(value) else theirs.replace(other.decimal, one.decimal)
        cells.append(respelt if is_missing(ours) else ours)
    paths, plink = f"{one.path}, {other.path}", one.plink or other.plink
    return replace(one, path=paths, cells=pa.array(cells, pa.string()), plink=plink)
