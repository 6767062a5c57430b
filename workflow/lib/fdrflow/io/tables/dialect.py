"""How a text table is laid out, judged from its first lines: delimiter, header row and decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from fdrflow.io.tables.cells import decimal_mark, is_number, is_word
from fdrflow.io.tables.first_lines import Line
from fdrflow.messages.errors import InputError

SPACES = " "  # any run of spaces and tabs
DELIMITERS = ("\t", ";", ",", "|", SPACES)  # on equal evidence the first wins
MOST_COLUMNS = 4_000_000
# The layout shows in this many cells of a row, however wide the table is.
_CELLS_JUDGED = 200
_QUOTED_OR_BARE = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str
    columns: list[str]
    width: int  # cells in a row: more than the columns where rows end in a delimiter
    header_line: int  # the last line before the data
    head: list[list[str]]


@dataclass(frozen=True)
class _Row:
    last_line: int
    cells: list[str]


def split_rows(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty: how many lines have been read at its end, and its trimmed cells."""
    if delimiter == SPACES:
        for count, line in enumerate(lines, 1):
            if '"' in line:
                found = _QUOTED_OR_BARE.findall(line)
                yield count, [bare or quoted.replace('""', '"').strip() for quoted, bare in found]
            elif cells := line.split():
                yield count, cells
        return
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield reader.line_num, cells


def detect(path: str, lines: list[Line], delimiters: tuple[str, ...] = DELIMITERS) -> Dialect:
    """The reading of these first lines that looks most like a table."""
    readings = [(each, rows) for each in delimiters if (rows := _table_rows(path, lines, each))]
    if not readings:
        rows = [_Row(number, [text.strip('\t;, "')]) for number, text in lines if text.strip('\t;, "')]
        if not rows:
            raise InputError(f"{path}: the file is empty, but for blank lines or comments. Make it again.")
        readings = [("\t", rows[_header_index(rows, 1, "\t") :])]
    delimiter, (header, *body) = max(readings, key=lambda reading: _evidence(*reading))

    width = _usual_width(body) if body else len(header.cells)
    columns = _columns(header.cells, body, width)
    head = [row.cells[: len(columns)] for row in body if len(row.cells) >= len(columns)]
    judged = (cell for row in head for cell in row[:_CELLS_JUDGED])
    decimal = decimal_mark(judged, "," if delimiter == ";" else ".")
    return Dialect(delimiter, decimal, columns, max(width, len(columns)), header.last_line, head)


def _table_rows(path: str, lines: list[Line], delimiter: str) -> list[_Row]:
    """The header and the rows after it, or nothing if this delimiter makes no table of the lines."""
    counts = [text.count(delimiter) for _, text in lines]
    if not any(counts):
        return []
    if delimiter == SPACES:
        counts = [len(text.split(None, MOST_COLUMNS)) - 1 for _, text in lines]
    if max(counts) >= MOST_COLUMNS:
        raise InputError(
            f"{path}: has more than the limit of {MOST_COLUMNS:,} columns. Save it with markers as rows."
        )
    try:
        rows = [
            _Row(lines[read - 1][0], cells) for read, cells in split_rows((t for _, t in lines), delimiter)
        ]
    except csv.Error:
        return []
    width = _usual_width(rows) if rows else 0
    return rows[_header_index(rows, width, delimiter) :] if width > 1 else []


def _usual_width(rows: list[_Row]) -> int:
    """The commonest number of cells; on a tie the greater, since titles and short headers have fewer."""
    counts = Counter(len(row.cells) for row in rows if not row.cells[0].startswith("#") or row is rows[-1])
    return max(counts, key=lambda width: (counts[width], width))


def _header_index(rows: list[_Row], width: int, delimiter: str) -> int:
    """The first row that is neither a title nor a comment."""
    fullest = max(_filled(row.cells[:width]) for row in rows)
    for index, row in enumerate(rows[:-1]):
        filled, following = _filled(row.cells), rows[index + 1]
        if row.cells[0].startswith("#"):
            commented = following.cells[0].startswith("#") or _names_columns(following, rows[index + 2 :])
            if commented or abs(filled - fullest) > 1 or (row.cells[0][1:2] in " " and _all_words(following)):
                continue
        elif _is_title(filled, fullest, width, following):
            continue
        may_be_title = filled < fullest or len(row.cells) != width or delimiter == SPACES
        if may_be_title and any(
            _names_columns(later, rows[at + 1 :]) for at, later in _full_rows(rows, index, width)
        ):
            continue
        return index
    return len(rows) - 1


def _is_title(filled: int, fullest: int, width: int, following: _Row) -> bool:
    """A lone cell, or a few cells above a full row of names."""
    if filled == 1 < width and (fullest > 2 or _all_words(following)):
        return True
    return 2 * filled < fullest <= _filled(following.cells) + 1 and _could_be_names(following)


def _full_rows(rows: list[_Row], after: int, width: int) -> Iterator[tuple[int, _Row]]:
    """The rows after one, up to the first that holds a number and has the table's width."""
    for index, row in enumerate(rows[after + 1 :], after + 1):
        if len(row.cells) >= width - 1:
            if not _all_words(row) and len(row.cells) == width:
                return
            yield index, row


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _all_words(row: _Row) -> bool:
    return all(is_word(cell) for cell in row.cells[:_CELLS_JUDGED] if cell)


def _could_be_names(row: _Row) -> bool:
    """Samples may be named by whole numbers, but not by measurements."""
    return not any(is_number(cell) and not cell.isdigit() for cell in row.cells[:_CELLS_JUDGED])


def _names_columns(row: _Row, below: list[_Row]) -> bool:
    """Whether the row is words, with numbers under them."""
    return _filled(row.cells) > 1 and _all_words(row) and any(map(_numbers, below[:3]))


def _numbers(row: _Row) -> int:
    return sum(map(is_number, row.cells[:_CELLS_JUDGED]))


def _evidence(delimiter: str, rows: list[_Row]) -> tuple[bool, bool, bool, int, bool]:
    """Even rows come first, then a header that holds no measurements, then tabs, then clean numbers."""
    header, width = rows[0], _usual_width(rows)
    even = sum(len(row.cells) == width for row in rows[1:]) >= 0.8 * (len(rows) - 1)
    named = _could_be_names(header)
    return even, named, delimiter == "\t", sum(map(_numbers, rows[-10:])), len(header.cells) == width


def _columns(header: list[str], body: list[_Row], width: int) -> list[str]:
    """The header's names, one for each column that has a name or holds anything."""
    used = max((_used_width(row.cells) for row in body if len(row.cells) == width), default=0)
    # R writes no name above its row names. Rows that merely end in a delimiter leave `used` smaller.
    if used == len(header) + 1:
        return ["", *header]
    return header[: max(used, _used_width(header))]


def _used_width(cells: list[str]) -> int:
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index]), 0)
