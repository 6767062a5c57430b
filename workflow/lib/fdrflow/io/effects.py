"""The effects table: the narrow waist between the kinds of input and the methods."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.io.parquet import ROWS_PER_GROUP, open_parquet, parquet_writer, record_of

# A row group of many conditions is shorter, so that it stays this small.
_CELLS_PER_GROUP = 1 << 23


def write_tables(
    path: str | Path, tables: Iterable[pa.Table], *, read_soon: bool = True, **record: Any
) -> None:
    """Tables of one schema, at least one, as one file that does not depend on where they were cut."""
    tables = iter(tables)
    first = next(tables)
    rows = min(ROWS_PER_GROUP, _CELLS_PER_GROUP // first.num_columns)
    with parquet_writer(path, first.schema, read_soon=read_soon, **record) as append:
        waiting: list[pa.Table] = []
        count = 0
        for table in chain([first], tables):
            waiting.append(table)
            count += len(table)
            while count >= rows:
                joined = pa.concat_tables(waiting)
                append(joined[:rows].combine_chunks())
                waiting, count = [joined[rows:]], count - rows
        if count:
            append(pa.concat_tables(waiting).combine_chunks())


def read_tables(paths: Iterable[str | Path], columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
    """The row groups of these files. A file without rows gives an empty table."""
    for path in paths:
        file = open_parquet(path)
        if not file.num_row_groups:
            yield file.read(columns=columns).replace_schema_metadata()
        for group in range(file.num_row_groups):
            yield file.read_row_group(group, columns=columns).replace_schema_metadata()


class Effects:
    """An effects table in one file, or in several that follow each other. `rows` are always ascending."""

    def __init__(self, *paths: str | Path) -> None:
        self.paths = paths
        file = open_parquet(paths[0])
        record = record_of(file)
        self.columns: list[str] = file.schema_arrow.names
        self.conditions: list[str] = record["conditions"]
        self.signed: bool = record["signed"]
        self.has_se: bool = record["has_se"]

    @cached_property
    def tested(self) -> Indices:
        return np.flatnonzero(self.table(["tested"])["tested"].to_numpy())

    def only(self, condition: str) -> "Effects":
        """The same table, as if it had one condition."""
        one = copy(self)
        one.conditions = [condition]
        return one

    def present(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if name in self.columns]

    def table(self, columns: Sequence[str], rows: Indices | None = None) -> pa.Table:
        return pa.concat_tables(self.pieces(columns, rows))

    def matrix(self, field: str, rows: Indices) -> Matrix:
        """The columns FIELD.C, as markers by conditions."""
        values, done = np.empty((len(rows), len(self.conditions))), 0
        for piece in self.pieces([f"{field}.{condition}" for condition in self.conditions], rows):
            for own, column in zip(values.T, piece.columns, strict=True):
                own[done : done + len(piece)] = column.to_numpy()
            done += len(piece)
        return values

    def pieces(self, columns: Sequence[str], rows: Indices | None = None) -> Iterator[pa.Table]:
        """At least one table. Row groups that hold none of `rows` are not read."""
        start = 0
        for path in self.paths:
            file = open_parquet(path)
            for group in range(file.num_row_groups):
                size = file.metadata.row_group(group).num_rows
                low, high = (0, size) if rows is None else np.searchsorted(rows, [start, start + size])
                if high > low:
                    table = file.read_row_group(group, columns=columns).select(columns)
                    yield table if rows is None or high - low == size else table.take(rows[low:high] - start)
                start += size
        yield file.schema_arrow.empty_table().select(columns)


def as_matrix(table: pa.Table) -> Matrix:
    return np.column_stack([column.to_numpy() for column in table.columns])
