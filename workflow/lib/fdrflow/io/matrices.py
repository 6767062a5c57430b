"""A user's matrix of features and samples, in either orientation, read as blocks of features."""

import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.arrays import Indices, Matrix
from fdrflow.errors import InputError, listing
from fdrflow.io.cells import folded, is_number, is_word, no_number, to_numbers
from fdrflow.io.sample_ids import loose_ids, overlap
from fdrflow.io.sheets import BED_NAME_COLUMN, first_sample_column, is_bed
from fdrflow.io.tables import Table, open_table
from fdrflow.io.text import ENCODING_REMEDY, UNDECODED
from fdrflow.progress import progress
from fdrflow.threads import map_blocks

Value = TypeVar("Value")
# Given a block's labels (`name`; `chrom`, `pos` and `annotation.NAME` if any) and its features x samples.
Work = Callable[[pa.Table, Matrix], Value]

_CHROM = ("chr", "chrom", "chromosome", "seqnames", "cpgchrm")
_POS = ("pos", "position", "bp", "mapinfo", "start", "cpgbeg")
# What PLINK's --export A writes before the variants.
_PLINK_COLUMNS = ("FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE")
# IDs and descriptions stand among this many first columns, however wide the table is.
_LEADING = 50
_BLOCK_CELLS = 1 << 21


@dataclass(frozen=True, kw_only=True)
class FeatureRows:
    """Features are rows, and the header names the samples."""

    table: Table
    samples: list[str]
    sample_columns: list[int]
    labels: dict[str, int]  # the columns of `name`, and of `chrom` and `pos` if there are any
    other_columns: list[str]  # that can serve as annotations

    @property
    def features(self) -> int:
        return self.table.estimated_rows

    @property
    def features_counted(self) -> bool:
        return self.table.rows_counted

    @property
    def layout(self) -> str:
        named = ", ".join(
            f"{label} in column {self.table.columns[index] or index + 1}"
            for label, index in self.labels.items()
        )
        return f"features as rows ({named})"

    def blocks(
        self, work: Work[Value], samples: Indices, annotations: Sequence[str], _: Path
    ) -> Iterator[Value]:
        """`work` on each block in turn, on the job's threads. `samples` are places in `self.samples`."""
        table = self.table
        asked = {f"annotation.{name}": table.get(name) for name in annotations}
        labels = self.labels | {
            label: table.columns.index(column)
            for label, column in asked.items()
            if column in self.other_columns
        }
        text = sorted({*labels.values()})

        def convert(batch: pa.Table) -> Value:
            columns = {label: batch.column(text.index(index)) for label, index in labels.items()}
            for label, index in labels.items():
                if label == "pos" or (label.startswith("annotation.") and not _holds_words(table, index)):
                    columns[label] = _numbers(
                        table, index, columns[label], columns["name"], whole=label == "pos"
                    )
            return work(pa.table(columns), _rows_of(batch.select(range(len(text), batch.num_columns))))

        return table.map_batches(convert, text, [self.sample_columns[index] for index in samples])


@dataclass(frozen=True, kw_only=True)
class SampleRows:
    """Samples are rows, and the header names the features."""

    table: Table
    samples: list[str]
    id_column: int
    feature_columns: Indices
    other_columns: Sequence[str] = ()
    features_counted = True

    @property
    def features(self) -> int:
        return len(self.feature_columns)

    @property
    def layout(self) -> str:
        columns = self.table.columns
        unused = sorted(
            {*range(min(len(columns), _LEADING))} - {self.id_column, *self.feature_columns[:_LEADING]}
        )
        rest = f"; not features: {listing(columns[index] or index + 1 for index in unused)}" if unused else ""
        return f"samples as rows (ID in column {columns[self.id_column] or self.id_column + 1}{rest})"

    def blocks(self, work: Work[Value], samples: Indices, _: Sequence[str], scratch: Path) -> Iterator[Value]:
        """As for `FeatureRows`. Text is turned round through a file in `scratch`."""
        names = pa.array(self.table.columns, pa.string()).take(self.feature_columns)
        if (garbled := pc.index(pc.match_substring(names, UNDECODED), True).as_py()) >= 0:
            raise InputError(f"{self.table.path}: cannot read the name '{names[garbled]}'. {ENCODING_REMEDY}")
        size = max(1, _BLOCK_CELLS // len(self.samples))
        starts = range(0, self.features, size)
        if self.table.by_column:
            groups = self.table.column_groups(self.feature_columns[start : start + size] for start in starts)
            strips: Iterator[Matrix] = (_rows_of(group.take(samples)) for group in groups)
        else:
            strips = self._strips(samples, starts, scratch)
        return map_blocks(
            lambda each: work(pa.table({"name": names[each[0] : each[0] + size]}), each[1].T.copy()),
            zip(starts, strips, strict=True),
        )

    def _strips(self, samples: Indices, starts: range, scratch: Path) -> Iterator[Matrix]:
        """Samples x consecutive features."""
        place = {int(row): index for index, row in enumerate(samples)}
        with tempfile.TemporaryFile(dir=scratch) as file:
            for row, cells in enumerate(progress(self.table.rows(), "Reading samples", len(self.samples))):
                if row in place:
                    values = self._values(cells.take(self.feature_columns), self.samples[row])
                    for start in starts:
                        part = values[start : start + starts.step]
                        file.seek(values.itemsize * (start * len(samples) + place[row] * len(part)))
                        file.write(part.data)
            file.seek(0)
            for start in starts:
                strip = np.empty((len(samples), min(starts.step, self.features - start)))
                file.readinto(strip.data)
                yield strip

    def _values(self, cells: pa.Array, sample: str) -> Matrix:
        values, bad = to_numbers(cells, self.table.decimal)
        if bad.any():
            at = int(bad.argmax())
            raise InputError(
                f"{self.table.path}, sample {sample}, column "
                f"'{self.table.columns[self.feature_columns[at]]}': "
                f"{no_number(cells[at].as_py(), self.table.decimal)}"
            )
        return values


FeatureMatrix = FeatureRows | SampleRows


def open_matrix(
    path: str, known_ids: Collection[str], *, samples_in: str | None = None, encoding: str | None = None
) -> FeatureMatrix:
    """Find the layout by where the known sample IDs are. `samples_in` decides if they are in both places."""
    table, known = open_table(path, encoding=encoding), loose_ids(known_ids)
    if not table.head:
        raise InputError(f"{path}: has a header and no rows. Make it again.")
    leading = range(min(len(table.columns), _LEADING))
    in_header = overlap(table.columns, known)
    # Only the first columns and those of words can hold IDs: counts may match numbers by chance.
    candidates = [index for index in leading if index < 2 or _holds_words(table, index)]
    down = {index: overlap((row[index] for row in table.head), known) for index in candidates}
    id_column = max(candidates, key=lambda index: (down[index], table.columns[index] == "IID", -index))

    across, along = (
        in_header / min(len(known), len(table.columns)),
        down[id_column] / min(len(known), len(table.head)),
    )
    if is_bed(table):
        samples_in = "columns"
    elif min(across, along) <= max(across, along) / 2:
        # If nothing matches, the longer side is taken for the features; matching the samples says why.
        by_rows = along > across if along or across else len(table.columns) > table.estimated_rows
        samples_in = "rows" if by_rows else "columns"
    elif samples_in is None:
        raise InputError(
            f"{path}: both its header and its first column hold sample IDs ({listing(table.columns[1:4])}), "
            "so it is not clear which way round it is. Set samples_in to columns or rows."
        )
    return _sample_rows(table, id_column) if samples_in == "rows" else _feature_rows(table, known)


def _feature_rows(table: Table, known: set[str]) -> FeatureRows:
    columns = table.columns
    if is_bed(table):
        # The end counts from 1 and the start from 0. In these files, both stand for the start of the gene.
        labels, others = {"name": BED_NAME_COLUMN, "chrom": 0, "pos": 2}, [*range(first_sample_column(table))]
    else:
        unknown = [index for index, name in enumerate(columns) if not overlap([name], known)]
        labels = {}
        for label, spellings in (("chrom", _CHROM), ("pos", _POS)):
            if found := [index for name in spellings for index in unknown if folded(columns[index]) == name]:
                labels[label] = found[0]
        labels = {"name": _name_column(table, unknown, labels.values()), **labels}
        first_sample = min({*range(len(columns))} - {*unknown}, default=0)
        others = [index for index in unknown if _holds_words(table, index) or index in labels.values()]
        others += [index for index in unknown if index < labels["name"] < first_sample]
    sample_columns = sorted({*range(len(columns))} - {*others})
    if not sample_columns:
        raise InputError(f"{table.path}: has no column of numbers. Give a matrix of features by samples.")
    return FeatureRows(
        table=table,
        samples=[columns[index] for index in sample_columns],
        sample_columns=sample_columns,
        labels=labels,
        other_columns=[name for name in columns if name and not overlap([name], known)],
    )


def _name_column(table: Table, unknown: list[int], taken: Collection[int]) -> int:
    """The first column, unless it holds positions, or the row numbers that R and pandas write."""
    words = [index for index in unknown if index not in taken and _holds_words(table, index)]
    numbered = not table.columns[0] and all(row[0].isdigit() for row in table.head)
    if words and (0 in taken or 0 not in unknown or (numbered and words[0] == 1)):
        return words[0]
    if 0 in taken or 0 not in unknown:
        raise InputError(
            f"{table.path}: no column names the features (the first is '{table.columns[0]}'). "
            "Add a first column of IDs; in R, write the table with its row names."
        )
    return 0


def _sample_rows(table: Table, id_column: int) -> SampleRows:
    columns = table.columns
    plink = _PLINK_COLUMNS if columns[id_column] == "IID" else ()
    unused = [
        index
        for index in range(id_column + 1, min(len(columns), _LEADING))
        if columns[index] in plink or _holds_words(table, index)
    ]
    features = np.setdiff1d(np.arange(len(columns)), [*range(id_column + 1), *unused])
    if not len(features):
        features = np.array([index for index in range(id_column) if not _holds_words(table, index)], int)
    if not len(features):
        raise InputError(f"{table.path}: has no column of numbers. Give a matrix of features by samples.")
    return SampleRows(
        table=table, samples=table.labels(id_column), id_column=id_column, feature_columns=features
    )


def _holds_words(table: Table, index: int) -> bool:
    """Whether words outnumber numbers, so that one stray word is an error and loses no column."""
    cells = [row[index] for row in table.head]
    words = sum(map(is_word, cells))
    return words > 0 and words > sum(map(is_number, cells))


def _numbers(
    table: Table, index: int, cells: pa.ChunkedArray, names: pa.ChunkedArray, whole: bool
) -> pa.Array:
    values, bad = to_numbers(cells, table.decimal)
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"{table.path}, feature {names[row]}, column '{table.columns[index]}': "
            f"{no_number(cells[row].as_py(), table.decimal)}"
        )
    if not whole:
        return pa.array(values)
    placed = np.isfinite(values) & (values > 0)
    return pa.array(np.where(placed, values, 0).astype(np.int64), mask=~placed)


def _rows_of(table: pa.Table) -> Matrix:
    return np.asarray(table.combine_chunks().to_batches()[0].to_tensor(row_major=True))
