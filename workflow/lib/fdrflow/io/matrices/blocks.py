"""A user's matrix of features and samples, either way round, read as blocks of features."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.compute.threads import map_blocks
from fdrflow.io.tables import Table
from fdrflow.io.tables.cells import as_positions, no_number, to_numbers
from fdrflow.io.tables.delimited import TextTable, Value
from fdrflow.io.text import ENCODING_REMEDY, UNDECODED
from fdrflow.messages.errors import InputError, listing
from fdrflow.messages.notices import Notice
from fdrflow.messages.progress import progress

# A function of one block: its labels (`name`, and any `chrom`, `pos` and `annotation.NAME`) and its values,
# features x samples.
Work = Callable[[pa.Table, Matrix], Value]

_BLOCK_CELLS = 1 << 21


@dataclass(frozen=True, kw_only=True)
class FeatureRows:
    """Features are rows, and the header names the samples."""

    table: Table
    sample_columns: list[int]
    samples: list[str]
    labels: dict[str, int]  # the columns of `name`, and of `chrom` and `pos` if there are any
    other_columns: Sequence[str]  # of numbers, which can serve as annotations
    notes: Sequence[str] = ()
    warnings: Sequence[Notice] = ()

    @property
    def features(self) -> int:
        return self.table.estimated_rows

    @property
    def features_counted(self) -> bool:
        return self.table.rows_counted

    @property
    def layout(self) -> str:
        named = (f"{label} in column {_name(self.table, index)}" for label, index in self.labels.items())
        return f"features as rows ({', '.join([*named, *self.notes])})"

    def first_values(self, samples: Indices) -> tuple[list[str], list[str], Matrix]:
        """The first features, these samples, and the values of features x samples."""
        columns = [self.sample_columns[index] for index in samples]
        names, values = _first_rows(self.table, self.labels["name"], columns)
        return names, [self.samples[index] for index in samples], values

    def blocks(
        self, work: Work[Value], samples: Indices, annotations: Sequence[str], scratch: Path
    ) -> Iterator[Value]:
        """`work` on each block, which it may change, on the job's threads."""
        table, labels = self.table, dict(self.labels)
        for name in annotations:
            if (column := table.get(name)) and column in self.other_columns:
                labels[f"annotation.{name}"] = table.columns.index(column)
        text = sorted({*labels.values()})

        def convert(cells: list[pa.Array], values: Matrix) -> Value:
            columns = {label: cells[text.index(index)] for label, index in labels.items()}
            for label in labels.keys() & {"chrom", "pos"}:  # featureCounts lists every exon: chr1;chr1
                columns[label] = pc.list_element(pc.split_pattern(columns[label], ";", max_splits=1), 0)
            for label in [label for label in labels if label not in ("name", "chrom")]:
                numbers, bad = to_numbers(columns[label], table.decimal)
                if bad.any() and label != "pos":
                    row = int(bad.argmax())
                    raise InputError(
                        f"{table.path}, feature {columns['name'][row]}, column "
                        f"'{table.columns[labels[label]]}': "
                        f"{no_number(columns[label][row].as_py(), table.decimal)}"
                    )
                columns[label] = as_positions(numbers) if label == "pos" else pa.array(numbers)
            return work(pa.table(columns), values)

        columns = [self.sample_columns[index] for index in samples]
        if isinstance(table, TextTable):
            return table.map_grids(convert, text, columns)
        # A reader of Parquet holds megabytes for each open column, so a few columns are read at a time.
        cells = table.read(text).combine_chunks()
        groups = (columns[part] for part in _parts(len(columns), len(cells)))
        parts = _parts(len(cells), len(columns))
        blocks = _turned(map(_by_column, table.column_groups(groups)), len(columns), parts, scratch)
        return map_blocks(
            lambda each: convert([column.chunk(0) for column in cells[each[0]].columns], each[1]),
            zip(parts, blocks, strict=True),
        )


@dataclass(frozen=True, kw_only=True)
class SampleRows:
    """Samples are rows, and the header names the features."""

    table: Table
    samples: list[str]
    id_column: int
    feature_columns: Indices
    other_columns: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
    features_counted = True

    @property
    def features(self) -> int:
        return len(self.feature_columns)

    @property
    def layout(self) -> str:
        used = np.append(self.feature_columns, self.id_column)
        unused = np.delete(np.arange(len(self.table.columns)), used).tolist()
        rest = f"; not features: {listing(_name(self.table, index) for index in unused)}" if unused else ""
        return f"samples as rows (ID in column {_name(self.table, self.id_column)}{rest})"

    def first_values(self, samples: Indices) -> tuple[list[str], list[str], Matrix]:
        """As for `FeatureRows`, for those of the samples that are in the first rows."""
        ids, values = _first_rows(self.table, self.id_column, self.feature_columns.tolist())
        rows = samples[samples < len(ids)]
        names = [self.table.columns[index] for index in self.feature_columns]
        return names, [ids[row] for row in rows], values[rows].T

    def blocks(self, work: Work[Value], samples: Indices, _: Sequence[str], scratch: Path) -> Iterator[Value]:
        """As for `FeatureRows`."""
        names = pa.array(self.table.columns, pa.string()).take(self.feature_columns)
        if (garbled := pc.index(pc.match_substring(names, UNDECODED), True).as_py()) >= 0:
            raise InputError(f"{self.table.path}: cannot read the name '{names[garbled]}'. {ENCODING_REMEDY}")
        table, parts = self.table, _parts(self.features, len(self.samples))
        if isinstance(table, TextTable):
            order = np.argsort(np.argsort(samples))
            turned = _turned(self._rows(table, samples), len(samples), parts, scratch)
            blocks = (block.take(order, axis=1) for block in turned)
        else:
            groups = table.column_groups(self.feature_columns[part] for part in parts)
            blocks = (_by_column(group).take(samples, axis=1) for group in groups)
        return map_blocks(
            lambda each: work(pa.table({"name": names[each[0]]}), each[1]), zip(parts, blocks, strict=True)
        )

    def _rows(self, table: TextTable, samples: Indices) -> Iterator[Matrix]:
        """These samples' rows, in the order of the file."""
        wanted, read = np.isin(np.arange(len(self.samples)), samples), 0
        for (ids,), values in table.map_grids(
            lambda *grid: grid, [self.id_column], self.feature_columns.tolist()
        ):
            if ids.to_pylist() != self.samples[read : read + len(ids)]:
                raise InputError(f"{table.path}: the file changed while it was read. Run again.")
            yield values[wanted[read : read + len(ids)]]
            read += len(ids)


FeatureMatrix = FeatureRows | SampleRows


def _first_rows(table: Table, label: int, columns: list[int]) -> tuple[list[str], Matrix]:
    """Each row's label and numbers, or the error that a run would give."""
    labels, rows = [], []
    for cells in table.preview().rows() if isinstance(table, TextTable) else map(pa.array, table.head):
        values, bad = to_numbers(cells.take(columns), table.decimal)
        if bad.any():  # the table's own reader says where
            table.preview().read(numbers=[columns[bad.argmax()]])
        labels.append(cells[label].as_py())
        rows.append(values)
    return labels, np.array(rows).reshape(len(rows), len(columns))


def _parts(count: int, cells_each: int) -> list[slice]:
    size = max(1, _BLOCK_CELLS // cells_each)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def _turned(pieces: Iterator[Matrix], samples: int, parts: list[slice], scratch: Path) -> Iterator[Matrix]:
    """From a few samples x all features at a time to a part of the features x all samples, on disk."""
    with tempfile.TemporaryFile(dir=scratch) as file:
        written = 0
        for piece in progress(pieces, "Turning the matrix round"):
            for part in parts:
                file.seek(piece.itemsize * (part.start * samples + written * (part.stop - part.start)))
                file.write(piece[:, part].tobytes())
            written += len(piece)
        file.seek(0)
        for part in parts:
            strip = np.empty((samples, part.stop - part.start))
            file.readinto(strip.data)
            yield strip.T.copy()


def _by_column(numbers: pa.Table) -> Matrix:
    return np.array([column.to_numpy() for column in numbers.columns])


def _name(table: Table, index: int) -> str:
    return table.columns[index] or str(index + 1)
