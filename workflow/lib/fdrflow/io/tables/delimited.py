"""Delimited text as a table.

Arrow parses each chunk of lines. A chunk that it cannot take as it stands goes to a careful reader in
Python, which either mends it (empty rows, stray delimiters, unusual spellings) or says what is wrong where.
"""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from fdrflow.compute.arrays import Matrix
from fdrflow.compute.threads import map_blocks
from fdrflow.io import text as text_file
from fdrflow.io.tables.cells import NO_NUMBER, no_number, spellings, to_numbers
from fdrflow.io.tables.dialect import DELIMITERS, SPACES, detect, split_rows
from fdrflow.io.tables.first_lines import GEO_END, HEAD_BYTES, SECTION, first_lines
from fdrflow.io.tables.number_grid import read_grid
from fdrflow.io.tables.table import Table
from fdrflow.io.tables.xlsx import sheet_text
from fdrflow.io.text import ENCODING_REMEDY, UNDECODED, line_count
from fdrflow.messages.errors import InputError

# With this many columns, setting up Arrow's reader takes longer than splitting the lines in Python.
_WIDE = 5_000
# Arrow reads fewer cells than this in the time that it takes to load the kernel of `number_grid`.
_FEWEST_FOR_KERNEL = 3_000_000
_PLAIN_LABEL = re.compile(rb'[^"#][^"]*|"[^"#\s][^"]*"')
_NEXT_SECTION = re.compile(f"\n{SECTION}\n".encode())
_NULLS = spellings(NO_NUMBER)

Value = TypeVar("Value")
Chunk = tuple[int, bytes]  # the number of its first line, and whole lines


class TextTable(Table):
    def __init__(
        self, path: str, encoding: str | None, workbook: bool, skipped: tuple[int, int] = (0, 0)
    ) -> None:
        """`skipped` is the header's line, and how many rows below it hold no data."""
        self.path, self._encoding = path, encoding
        self._sheet, self.notes = sheet_text(path) if workbook else (b"", [])
        self._first = first = first_lines(self._source(HEAD_BYTES), *skipped)
        self._dialect = dialect = detect(path, first.lines, ("\t",) if workbook else DELIMITERS)
        self.columns, self.head, self.decimal = dialect.columns, dialect.head, dialect.decimal
        self.estimated_rows, self.rows_counted = len(self.head), first.whole
        lengths = [len(text) + 1 for number, text in first.lines if number > dialect.header_line]
        if lengths and not self.rows_counted:
            size = len(self._sheet) or text_file.estimated_bytes(path)
            self.estimated_rows = max(len(self.head), size * len(lengths) // sum(lengths))

    def without_first_rows(self, count: int) -> "TextTable":
        return TextTable(self.path, self._encoding, bool(self._sheet), (self._dialect.header_line, count))

    def rows(self) -> Iterator[pa.Array]:
        delimiter, count = self._dialect.delimiter, len(self.columns)
        for first, chunk in self._chunks():
            for number, line in enumerate(self._tidy(chunk).split(b"\n")[:-1], first):
                cells = pc.split_pattern(pa.array([line], pa.string()), delimiter).values
                if len(cells) == count and b'"' not in line and cells[0].as_py().strip():
                    yield pc.utf8_trim_whitespace(cells)
                else:
                    yield from (pa.array(row) for _, row in self._careful_rows((number, line + b"\n")))

    def has_undecoded(self) -> bool:
        return any(UNDECODED.encode() in chunk for chunk in self._source(text_file.CHUNK_BYTES))

    def labels(self, column: int) -> list[str]:
        if len(self.columns) < _WIDE:
            return super().labels(column)
        delimiter, labels = self._dialect.delimiter.encode(), []
        for first, chunk in self._chunks():
            for number, line in enumerate(self._tidy(chunk).split(b"\n")[:-1], first):
                start = [cell.strip() for cell in line.split(delimiter, column + 1)[:-1]]
                if len(start) > column and all(map(_PLAIN_LABEL.fullmatch, start)):
                    labels.append(start[column].strip(b'"').decode().strip())
                else:
                    labels += [row[column] for _, row in self._careful_rows((number, line + b"\n"))]
        return labels

    def map_grids(
        self, work: Callable[[list[pa.Array], Matrix], Value], text: list[int], numbers: list[int]
    ) -> Iterator[Value]:
        """For a matrix: `work` on each chunk's `text` columns (ascending) and its rows x `numbers`.

        It runs in the thread that parsed the chunk, so that a job uses no more threads than it has.
        """
        wide = len(self.columns) >= _WIDE
        large = wide or self.estimated_rows * len(self.columns) >= _FEWEST_FOR_KERNEL

        def results(chunk: Chunk) -> list[Value]:
            if large and (grid := read_grid(self._tidy(chunk[1]), self._dialect, text, numbers)):
                return [work(*grid)]
            if wide:
                return [work(*self._careful_row(row, text, numbers)) for row in self._careful_rows(chunk)]
            arrays = self._parse(chunk, text, numbers)
            return [work(arrays[: len(text)], np.column_stack(arrays[len(text) :]))] if len(arrays[0]) else []

        return chain.from_iterable(map_blocks(results, self._chunks()))

    def _batches(self, text: list[int], numbers: list[int]) -> Iterator[pa.Table]:
        names = [self.columns[index] for index in text + numbers]
        for arrays in map_blocks(lambda chunk: self._parse(chunk, text, numbers), self._chunks()):
            if len(arrays[0]):
                yield pa.table(arrays, names=names)

    def _source(self, size: int) -> Iterator[bytes]:
        return iter([self._sheet]) if self._sheet else text_file.chunks(self.path, self._encoding, size)

    def _chunks(self) -> Iterator[Chunk]:
        """The lines of data."""
        skip = max(self._dialect.header_line, self._first.last_skipped)
        first, held = skip + 1, b""
        if self.only_head:
            yield from self._head_chunks(first)
            return
        for chunk in self._source(text_file.CHUNK_BYTES):
            if skip:
                *skipped, chunk = chunk.split(b"\n", skip)
                skip -= len(skipped)
            if self._first.in_section and not skip and (end := _NEXT_SECTION.search(b"\n" + chunk)):
                held += chunk[: end.start()]
                break
            # An odd number of quotes may mean that the chunk ends inside a cell of several lines.
            if not held and b'"' in chunk and chunk.count(b'"') % 2:
                held = chunk
            elif chunk:
                chunk, held = held + chunk, b""
                yield first, chunk
                first += line_count(chunk)
        if held:
            yield first, held

    def _head_chunks(self, first: int) -> list[Chunk]:
        """None, if the first lines end inside a quoted cell."""
        lines = dict(self._first.lines)
        text = "".join(lines.get(number, "") + "\n" for number in range(first, max(lines) + 1))
        return [(first, text.encode())] if text and (self.rows_counted or not text.count('"') % 2) else []

    def _tidy(self, chunk: bytes) -> bytes:
        return _single_spaced(chunk) if self._dialect.delimiter == SPACES else chunk

    def _parse(self, chunk: Chunk, text: list[int], numbers: list[int]) -> list[pa.Array]:
        tidy = self._tidy(chunk[1])
        arrays = self._arrow(tidy, text, numbers)
        if arrays is None:
            cells = self._arrow(tidy, text + numbers, []) or self._careful_columns(chunk, text + numbers)
            arrays = cells[: len(text)]
            for index, column in zip(numbers, cells[len(text) :], strict=True):
                values, bad = to_numbers(column, self.decimal)
                if bad.any():
                    row = int(bad.argmax())
                    raise self._error(chunk, row, index, no_number(column[row].as_py(), self.decimal))
                arrays.append(pa.array(values))
        if text and not tidy.isascii():
            for index, column in zip(text, arrays, strict=False):
                if (row := pc.index(pc.match_substring(column, UNDECODED), True).as_py()) >= 0:
                    raise self._error(chunk, row, index, f"cannot read '{column[row]}'. {ENCODING_REMEDY}")
        return arrays

    def _arrow(self, chunk: bytes, text: list[int], numbers: list[int]) -> list[pa.Array] | None:
        """The columns, or None if the chunk needs care."""
        dialect = self._dialect
        unnamed = [*range(len(self.columns), dialect.width)]
        types = {str(index): pa.string() for index in text} | {str(index): pa.float64() for index in numbers}
        types |= {str(index): pa.null() for index in unnamed}
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(chunk),
                arrow_csv.ReadOptions(
                    column_names=[*map(str, range(dialect.width))],
                    use_threads=False,
                    block_size=len(chunk) + 1,
                ),
                arrow_csv.ParseOptions(delimiter=dialect.delimiter),
                arrow_csv.ConvertOptions(
                    check_utf8=False,
                    column_types=types,
                    include_columns=[*types],
                    null_values=_NULLS,
                    decimal_point=dialect.decimal,
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = [
            column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns
        ]
        arrays = [pc.utf8_trim_whitespace(column) for column in columns[: len(text)]]
        # An open quote swallows the lines after it; a space before a quote keeps the quotes in the cell.
        if b'"' in chunk and (
            len(table) != line_count(chunk)
            or any(pc.any(pc.starts_with(each, '"')).as_py() for each in arrays)
        ):
            return None
        gaps = pc.any(pc.equal(arrays[0], "")).as_py() if text else columns[0].null_count
        if gaps and re.search(rb'\n[\t;,| "]+\n', b"\n" + chunk):
            return None
        return arrays + [
            column.fill_null(np.nan) if column.null_count else column
            for column in columns[len(text) : len(text) + len(numbers)]
        ]

    def _careful_columns(self, chunk: Chunk, chosen: list[int]) -> list[pa.Array]:
        rows = [[cells[index] for index in chosen] for _, cells in self._careful_rows(chunk)]
        return [pa.array([row[column] for row in rows], pa.string()) for column in range(len(chosen))]

    def _careful_row(
        self, row: tuple[int, list[str]], text: list[int], numbers: list[int]
    ) -> tuple[list[pa.Array], Matrix]:
        line, cells = row
        for index in text:
            if UNDECODED in cells[index]:
                raise self._error_at(line, index, f"cannot read '{cells[index]}'. {ENCODING_REMEDY}")
        values, bad = to_numbers(pa.array(cells).take(numbers), self.decimal)
        if bad.any():
            index = numbers[bad.argmax()]
            raise self._error_at(line, index, no_number(cells[index], self.decimal))
        return [pa.array([cells[index]]) for index in text], values[None].copy()

    def _careful_rows(self, chunk: Chunk) -> Iterator[tuple[int, list[str]]]:
        """Each row with the number of its line."""
        (first, lines), count, read = chunk, len(self.columns), 0
        # A space after a closing quote is harmless, but the strict reader would refuse it.
        delimiter = self._dialect.delimiter
        text = re.sub(f'" +(?=[{delimiter}\n])', '"', lines.decode())
        try:
            for read, cells in split_rows(text.split("\n"), delimiter, strict=True):
                if len(cells) >= count and not any(cells[count:]):
                    yield first + read - 1, cells[:count]
                elif not cells[0].startswith(("#", GEO_END)):
                    raise InputError(
                        f"{self.path}, line {first + read - 1}: {len(cells):,} cells where the header has "
                        f"{count:,} (the row begins '{cells[0][:40]}'). Check whether the file was cut "
                        "short, a value is left out, or a cell holds the delimiter without quotes."
                    )
        except csv.Error:
            raise InputError(
                f"{self.path}, line {first + read}: a quote that opens a cell does not close it. "
                "Close or remove the quote."
            ) from None

    def _error(self, chunk: Chunk, row: int, index: int, cause: str) -> InputError:
        line, _ = next(islice(self._careful_rows(chunk), row, None))
        return self._error_at(line, index, cause)

    def _error_at(self, line: int, index: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}, column '{self.columns[index]}': {cause}")


def _single_spaced(chunk: bytes) -> bytes:
    """The lines with one space between cells, and none at either end."""
    codes = np.frombuffer(chunk.replace(b"\t", b" "), np.uint8)
    space, line_end = codes == ord(" "), codes == ord("\n")
    spare = space.copy()
    spare[:-1] &= (space | line_end)[1:]
    if spare.any():
        codes = codes[~spare]
    elif not space[0] and not (space[1:] & line_end[:-1]).any() and b"\t" not in chunk:
        return chunk
    return codes.tobytes().replace(b"\n ", b"\n").removeprefix(b" ")
