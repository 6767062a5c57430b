"""The tables that go with any kind of input: annotations, true effects and a null covariance."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.io.tables import Table, open_table
from fdrflow.io.tables.cells import is_missing, is_number, no_number, to_numbers
from fdrflow.markers.ids import hashed, repeated
from fdrflow.messages.errors import InputError, listing

MOST_LEVELS = 20


def read_annotations(
    path: str, names: Sequence[str], ids: pa.ChunkedArray, encoding: str | None
) -> dict[str, Vector]:
    """Columns in the order of `ids`, NaN where the file lacks a marker. A text column becomes indicators."""
    table = open_table(path, encoding=encoding)
    key = _id_column(table)
    cells = table.read(text=[key, *map(table.find, names)])
    if repeated(hashed(cells.column(0).combine_chunks())).any():  # harmless, where the rows agree
        numbers = [*map(str, range(cells.num_columns))]
        cells = cells.rename_columns(numbers).group_by(numbers, use_threads=False).aggregate([])
    rows = _rows_of(ids, cells.column(0), path)
    annotations = {}
    for name, column in zip(names, cells.columns[1:], strict=True):
        for label, values in _as_numbers(table, name, column).items():
            annotations[label] = np.append(values, np.nan)[rows]
    return annotations


def annotations_in(path: str, names: Sequence[str], encoding: str | None) -> list[str]:
    """Those of `names` that the file has. Their first rows are read, for the sake of any error in them."""
    table = open_table(path, encoding=encoding).preview()
    found = [name for name in names if table.get(name)]
    for name in found:
        _as_numbers(table, name, table.read(text=[name]).column(0))
    return found


def read_truth(path: str, conditions: Sequence[str], ids: pa.ChunkedArray, encoding: str | None) -> Matrix:
    table = open_table(path, encoding=encoding)
    cells = table.read(text=[_id_column(table)], numbers=conditions)
    effects = np.column_stack([np.append(column.to_numpy(), 0) for column in cells.columns[1:]])
    return np.nan_to_num(effects[_rows_of(ids, cells.column(0), path, none_is_fine=True)])


def read_covariance(path: str, conditions: Sequence[str], encoding: str | None) -> Matrix:
    """A matrix with the conditions' names above it (and beside it, or not), or a bare one in their order."""
    table = open_table(path, encoding=encoding)
    size = len(conditions)
    rows = [row.to_pylist() for row in table.rows()]
    if len(rows) + 1 == len(table.columns) and all(map(is_number, table.columns)):
        if len(table.columns) != size:
            raise InputError(f"{path}: has {len(table.columns)} rows, for {size} conditions. Give one each.")
        cells = np.array([table.columns, *rows], dtype=object)
    else:
        columns = [table.columns.index(table.find(condition)) for condition in conditions]
        cells = np.array(rows, dtype=object).reshape(-1, len(table.columns))
        cells = cells[np.ix_(_covariance_rows(table, cells, columns), columns)]
    values, bad = to_numbers(pa.array(cells.ravel(), pa.string()), table.decimal)
    if bad.any():
        raise InputError(f"{path}: {no_number(cells.ravel()[bad][0], table.decimal)}")
    return values.reshape(size, size)


def _covariance_rows(table: Table, cells: np.ndarray, columns: list[int]) -> list[int]:
    if len(cells) == len(table.columns):
        return columns
    labels, names = cells[:, 0].tolist(), [table.columns[column] for column in columns]
    if absent := [name for name in names if labels.count(name) != 1]:
        raise InputError(
            f"{table.path}: needs one row for {listing(absent)}. Name rows as the columns are named."
        )
    return [labels.index(name) for name in names]


def _id_column(table: Table) -> str | int:
    return table.get("id") or 0


def _rows_of(ids: pa.ChunkedArray, own: pa.ChunkedArray, path: str, none_is_fine: bool = False) -> Indices:
    """The file's row for each ID, or -1."""
    if pc.any(pc.match_substring(ids, "#")).as_py():  # cg01#7 is one of several markers that are named cg01
        ids = pc.if_else(
            pc.is_in(ids, own.combine_chunks()), ids, pc.replace_substring_regex(ids, r"#\d+$", "")
        )
    counts = pc.value_counts(own.filter(pc.is_in(own, ids.combine_chunks())))
    twice = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    if len(twice):
        raise InputError(f"{path}: lists {listing(twice)} more than once. Keep one row for each marker.")
    if len(ids) and not len(counts) and (len(own) or not none_is_fine):
        raise InputError(
            f"{path}: none of its IDs ({listing(own[:3])}) is a tested marker's ({listing(ids[:3])}). "
            "Put the markers' IDs in the first column, or in one called `id`."
        )
    return pc.index_in(ids, own.combine_chunks()).fill_null(-1).to_numpy()


def _as_numbers(table: Table, name: str, cells: pa.ChunkedArray) -> dict[str, Vector]:
    values, bad = to_numbers(cells, table.decimal)
    if not bad.any():
        return {name: np.where(np.isfinite(values), values, np.nan)}
    if np.isfinite(values).sum() > bad.sum():
        row = int(np.argmax(bad))
        raise InputError(
            f"{table.path}, row {row + 1}, column {name}: {no_number(cells[row].as_py(), table.decimal)}"
        )
    gaps = pa.array([*filter(is_missing, pc.unique(cells).to_pylist())], pa.string())
    cells = pc.if_else(pc.is_in(cells, gaps), "missing", cells)
    counts = pc.value_counts(cells).to_pylist()
    levels = [each["values"] for each in sorted(counts, key=lambda each: (-each["counts"], each["values"]))]
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"{table.path}: the text column {name} has {len(levels):,} values ({listing(levels, 3)}), and an "
            f"annotation may have {MOST_LEVELS}. Merge some, or give a number."
        )
    return {
        f"{name}: {level}": pc.equal(cells, level).to_numpy().astype(float) for level in levels[1:] or levels
    }
