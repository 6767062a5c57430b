"""The quick way through lines that hold hundreds of plain numbers each.

Arrow converts column by column, which for a matrix costs ten times as much as going along the lines. Only the
plainest text is taken here; for anything else the answer is None, and the general reader decides.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.io.tables.dialect import Dialect
from fdrflow.io.text import UNDECODED, line_count

_SKIPPED, _TEXT = -1, -2
# A whole number of 15 digits and a power of ten up to 22 are exact doubles, so their quotient is correctly
# rounded. With more digits or a larger power, the last binary digit or two may differ from Python's.
_POWERS = np.array([float(f"1e{power}") for power in range(100)])
_FULL = 10**17  # digits after this many do not fit in 64 bits, and are below a double's precision
_LINE_FEED, _QUOTE, _PLUS, _MINUS, _ZERO = b'\n"+-0'
_LOWER, _A, _E, _N = b" aen"


def read_grid(
    chunk: bytes, dialect: Dialect, text: list[int], numbers: list[int]
) -> tuple[list[pa.Array], Matrix] | None:
    """The `text` columns, which are in ascending order, and rows x `numbers`."""
    if not chunk.isascii() and UNDECODED.encode() in chunk:
        return None
    targets = np.full(len(dialect.columns), _SKIPPED)
    targets[numbers], targets[text] = np.arange(len(numbers)), _TEXT
    rows = line_count(chunk)
    values, spans = np.empty((rows, len(numbers))), np.empty(2 * rows * len(text), np.int32)
    marks = ord(dialect.delimiter), ord(dialect.decimal)
    if not _scan(np.frombuffer(chunk, np.uint8), *marks, targets, _POWERS, values, spans):
        return None
    # Every second string of this view of the chunk is a cell; the others are the text between them.
    cells = pa.StringArray.from_buffers(len(spans) - 1, pa.py_buffer(spans), pa.py_buffer(chunk))
    step = 2 * len(text)
    columns = [
        pc.utf8_trim_whitespace(cells.take(np.arange(at, len(spans), step))) for at in range(0, step, 2)
    ]
    return None if pc.any(pc.equal(columns[0], "")).as_py() else (columns, values)


@kernel()
def _scan(
    codes: NDArray[np.uint8],
    delimiter: int,
    point: int,
    targets: Indices,
    powers: Vector,
    values: Matrix,
    spans: Indices,
) -> bool:
    """The text ends in a line feed, at which every inner loop stops, so none reads past its end."""
    at, filled, one = np.uint64(0), 0, np.uint64(1)
    for row in range(len(values)):
        for column in range(len(targets)):
            target, code = targets[column], codes[at]
            if target < 0:
                quoted = code == _QUOTE
                start = at = at + np.uint64(quoted)
                while codes[at] != _QUOTE and codes[at] != _LINE_FEED and (quoted or codes[at] != delimiter):
                    at += one
                if target == _TEXT:
                    spans[filled], spans[filled + 1] = start, at
                    filled += 2
                if quoted:
                    if codes[at] != _QUOTE:
                        return False
                    at += one
            elif code in (delimiter, _LINE_FEED):
                values[row, target] = np.nan
            elif code | _LOWER == _N and codes[at + one] | _LOWER == _A:
                at += np.uint64(3 if codes[at + one + one] | _LOWER == _N else 2)
                values[row, target] = np.nan
            else:
                negative = code == _MINUS
                start = at = at + np.uint64(negative)
                whole, power = 0, 0
                while 0 <= codes[at] - _ZERO <= 9 and whole < _FULL:
                    whole = 10 * whole + (codes[at] - _ZERO)
                    at += one
                if codes[at] == point:
                    at, start = at + one, start + one
                    while 0 <= codes[at] - _ZERO <= 9:
                        if whole < _FULL:
                            whole, power = 10 * whole + (codes[at] - _ZERO), power - 1
                        at += one
                if at == start:
                    return False
                if codes[at] | _LOWER == _E:
                    sign, exponent = codes[at + one], 0
                    start = at = at + np.uint64(2 if sign in (_MINUS, _PLUS) else 1)
                    while 0 <= codes[at] - _ZERO <= 9 and exponent < len(powers):
                        exponent = 10 * exponent + (codes[at] - _ZERO)
                        at += one
                    if at == start:
                        return False
                    power += -exponent if sign == _MINUS else exponent
                if abs(power) >= len(powers):
                    return False
                value = whole / powers[-power] if power <= 0 else whole * powers[power]
                values[row, target] = -value if negative else value
            if codes[at] != (delimiter if column < len(targets) - 1 else _LINE_FEED):
                return False
            at += one
    return True
