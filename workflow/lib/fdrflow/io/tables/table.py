"""What every reader of a user's table offers, whatever the format."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import Self

import pyarrow as pa

from fdrflow.io.tables.cells import folded, is_number, is_word
from fdrflow.io.text import ENCODING_REMEDY, UNDECODED
from fdrflow.messages.errors import InputError, listing, suggestion

HEAD_ROWS = 200
Column = str | int  # a name as `find` takes it, or a position


class Table(ABC):
    """A table whose header and first rows have been read."""

    path: str
    columns: list[str]  # trimmed; "" where the header gives no name, as above R's row names
    head: list[list[str]]  # the first rows, as trimmed text
    estimated_rows: int
    rows_counted: bool  # whether `estimated_rows` is exact
    decimal: str = "."  # for `cells.to_numbers`, where a column of numbers is read as text
    notes: Sequence[str] = ()  # choices made in reading, for the user
    only_head = False  # whether reading stops after the first rows

    def preview(self) -> Self:
        """The table cut to its first rows, so that `fdrflow check` can read them just as a run will."""
        short = copy(self)
        short.only_head = True
        return short

    def get(self, name: str) -> str | None:
        """The column of this name, or else the only one that differs just in case, spaces or a leading #."""
        found = self._positions.get(name) or self._folded_positions.get(folded(name), [])
        if len(found) > 1:
            raise InputError(
                f"{self.path}: '{name}' could be any of columns "
                f"{listing(f'{index + 1} ({self.columns[index]})' for index in found)}. Rename all but one."
            )
        return self.columns[found[0]] if found else None

    def find(self, name: str) -> str:
        """As `get`, but an absent column is an error."""
        column = self.get(name)
        if column is None:
            garbled = not name.isascii() and any(UNDECODED in each for each in self.columns)
            remedy = ENCODING_REMEDY if garbled else suggestion(name, filter(None, self.columns))
            raise InputError(f"{self.path}: has no column '{name}'. {remedy}")
        return column

    def head_cells(self, column: Column) -> list[str]:
        """The column's cells in the first rows. A name must be spelt as in `columns`."""
        index = self.columns.index(column) if isinstance(column, str) else column
        return [row[index] for row in self.head]

    def holds_words(self, column: Column) -> bool:
        """Whether words outnumber numbers. One stray word is then an error, and does not lose a column."""
        cells = self.head_cells(column)
        return sum(map(is_word, cells)) > sum(map(is_number, cells))

    def batches(self, text: Sequence[Column] = (), numbers: Sequence[Column] = ()) -> Iterator[pa.Table]:
        """The rows, some megabytes at a time, with the `text` columns and then the `numbers` columns.

        Text is trimmed and otherwise as written: "NA" stays "NA". Numbers are float64, with NaN for missing.
        Nothing is null, and no batch is empty. A column is read as text or as numbers, not as both.
        """
        return self._batches([*map(self._position, text)], [*map(self._position, numbers)])

    def has_undecoded(self) -> bool:
        """Whether any text is in a code page that was not named. It reads the whole file."""
        return False

    def labels(self, column: int) -> list[str]:
        """One of the first columns, as text."""
        return self.read([column]).column(0).to_pylist()

    def column_groups(self, groups: Iterable[Iterable[int]]) -> Iterator[pa.Table]:
        """All rows of each group of columns in turn, as numbers."""
        return (self.read(numbers=[*group]) for group in groups)

    def read(self, text: Sequence[Column] = (), numbers: Sequence[Column] = ()) -> pa.Table:
        """All the batches as one table."""
        fields = [(self.columns[self._position(column)], pa.string()) for column in text]
        fields += [(self.columns[self._position(column)], pa.float64()) for column in numbers]
        return pa.concat_tables([*self.batches(text, numbers)] or [pa.schema(fields).empty_table()])

    @abstractmethod
    def rows(self) -> Iterator[pa.Array]:
        """Each row's cells as text. For tables too wide to be read by column."""

    @abstractmethod
    def _batches(self, text: list[int], numbers: list[int]) -> Iterator[pa.Table]: ...

    def _position(self, column: Column) -> int:
        index = self._positions[self.find(column)][0] if isinstance(column, str) else int(column)
        if UNDECODED in self.columns[index]:
            raise InputError(f"{self.path}: cannot read the name '{self.columns[index]}'. {ENCODING_REMEDY}")
        return index

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        return _positions_of(self.columns)

    @cached_property
    def _folded_positions(self) -> dict[str, list[int]]:
        return _positions_of([*map(folded, self.columns)])


def _positions_of(names: list[str]) -> dict[str, list[int]]:
    positions = defaultdict(list)
    for index, name in enumerate(names):
        positions[name].append(index)
    return positions
