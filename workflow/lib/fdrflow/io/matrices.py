"""A user's matrix of features and samples, either way round, read as blocks of features."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.arrays import Indices, Matrix
from fdrflow.errors import InputError, listing
from fdrflow.io.cells import no_number, to_numbers
from fdrflow.io.tables import Table, Value, as_matrix
from fdrflow.io.text import ENCODING_REMEDY, UNDECODED
from fdrflow.progress import progress
from fdrflow.threads import map_blocks

# Given a block's labels (`name`; `chrom`, `pos` and `annotation.NAME` if any) and its features x samples.
Work = Callable[[pa.Table, Matrix], Value]

_BLOCK_CELLS = 1 << 21


@dataclass(frozen=True, kw_only=True)
class FeatureRows:
    """Features are rows, and the header names the samples."""

    table: Table
    sample_columns: list[int]
    labels: dict[str, int]  # the columns of `name`, and of `chrom` and `pos` if there are any
    other_columns: Sequence[str]  # of numbers, which can serve as annotations

    @property
    def samples(self) -> list[str]:
        return [self.table.columns[index] for index in self.sample_columns]

    @property
    def features(self) -> int:
        return self.table.estimated_rows

    @property
    def features_counted(self) -> bool:
        return self.table.rows_counted

    @property
    def layout(self) -> str:
        named = (f"{label} in column {_name(self.table, index)}" for label, index in self.labels.items())
        return f"features as rows ({', '.join(named)})"

    def blocks(
        self, work: Work[Value], samples: Indices, annotations: Sequence[str], _: Path
    ) -> Iterator[Value]:
        """`work` on each block in turn, on the job's threads. `samples` are places in `self.samples`."""
        table, labels = self.table, dict(self.labels)
        for name in annotations:
            if (column := table.get(name)) and column in self.other_columns:
                labels[f"annotation.{name}"] = table.columns.index(column)
        text = sorted({*labels.values()})

        def convert(cells: list[pa.Array], values: Matrix) -> Value:
            columns = {label: cells[text.index(index)] for label, index in labels.items()}
            for label in [label for label in labels if label not in ("name", "chrom")]:
                numbers, bad = to_numbers(columns[label], table.decimal)
                if bad.any():
                    row = int(bad.argmax())
                    raise InputError(
                        f"{table.path}, feature {columns['name'][row]}, column "
                        f"'{table.columns[labels[label]]}': "
                        f"{no_number(columns[label][row].as_py(), table.decimal)}"
                    )
                columns[label] = _positions(numbers) if label == "pos" else pa.array(numbers)
            return work(pa.table(columns), values)

        return table.map_grids(convert, text, [self.sample_columns[index] for index in samples])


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
        unused = np.delete(
            np.arange(len(self.table.columns)), np.append(self.feature_columns, self.id_column)
        )
        rest = (
            f"; not features: {listing(_name(self.table, index) for index in unused.tolist())}"
            if len(unused)
            else ""
        )
        return f"samples as rows (ID in column {_name(self.table, self.id_column)}{rest})"

    def blocks(self, work: Work[Value], samples: Indices, _: Sequence[str], scratch: Path) -> Iterator[Value]:
        """As for `FeatureRows`. Text is turned round through a file in `scratch`."""
        names = pa.array(self.table.columns, pa.string()).take(self.feature_columns)
        if (garbled := pc.index(pc.match_substring(names, UNDECODED), True).as_py()) >= 0:
            raise InputError(f"{self.table.path}: cannot read the name '{names[garbled]}'. {ENCODING_REMEDY}")
        size = max(1, _BLOCK_CELLS // len(self.samples))
        starts = range(0, self.features, size)
        if self.table.by_column:
            groups = self.table.column_groups(self.feature_columns[start : start + size] for start in starts)
            strips: Iterator[Matrix] = (as_matrix(group)[samples] for group in groups)
        else:
            strips = self._strips(samples, starts, scratch)
        return map_blocks(
            lambda each: work(pa.table({"name": names[each[0] : each[0] + size]}), each[1].T.copy()),
            zip(starts, strips, strict=True),
        )

    def _strips(self, samples: Indices, starts: range, scratch: Path) -> Iterator[Matrix]:
        """Samples x consecutive features. The file holds one strip after another, in the rows' order."""
        wanted = np.zeros(len(self.samples), bool)
        wanted[samples] = True
        grids = self.table.map_grids(lambda *grid: grid, [self.id_column], self.feature_columns.tolist())
        with tempfile.TemporaryFile(dir=scratch) as file:
            read = written = 0
            for (ids,), values in progress(grids, f"Turning {Path(self.table.path).name} round"):
                if ids.to_pylist() != self.samples[read : read + len(ids)]:
                    raise InputError(f"{self.table.path}: the file changed while it was read. Run again.")
                rows = values[wanted[read : read + len(ids)]]
                for start in starts:
                    part = rows[:, start : start + starts.step]
                    file.seek(rows.itemsize * (start * len(samples) + written * part.shape[1]))
                    file.write(part.tobytes())
                read, written = read + len(ids), written + len(rows)
            file.seek(0)
            order = np.argsort(np.argsort(samples))
            for start in starts:
                strip = np.empty((len(samples), min(starts.step, self.features - start)))
                file.readinto(strip.data)
                yield strip[order]


FeatureMatrix = FeatureRows | SampleRows


def _name(table: Table, index: int) -> str:
    return table.columns[index] or str(index + 1)


def _positions(numbers: np.ndarray) -> pa.Array:
    placed = np.isfinite(numbers) & (numbers > 0)
    return pa.array(np.where(placed, numbers, 0).astype(np.int64), mask=~placed)
