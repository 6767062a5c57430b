"""What a cell of text means: a number, a missing value or a word."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Mask, Vector

# As R, pandas, Excel, SAS, Stata, SQL and the GWAS Catalog write it. Any letter case counts.
MISSING = ("", "NA", "N/A", "NaN", "-nan", "#NA", "#N/A", "<NA>", "NULL", ".", "n.a.", "\\N")
# Missing where a number is due. In a column of words these can be levels, as "none" is of smoking.
NO_NUMBER = (*MISSING, "None", "missing", "-", "--", "\u2013", "\u2014", "?", "#DIV/0!", "#NUM!", "#VALUE!")

MINUS = "\u2212"  # as word processors set it
_NUMBER = r"[-+]?((\d+[{0}]?\d*|[{0}]\d+)(e[-+]?\d+)?|inf|infinity)"
_EITHER_MARK = re.compile(_NUMBER.format(".,"), re.IGNORECASE | re.ASCII)
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u00a0\u202f]\d{3})+([.,]\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WHOLE = re.compile(r"\d+(\.0|e\+\d+)?")
_NAMED = "sample|subject|participant|patient|individual|person|donor|gene|entrez|entrezgene|probe|feature"
_ID_NAME = re.compile(rf"(?i:({_NAMED})[\W_]?(id|name|no|number)?|(.*[\W_]|[ei])?id)|.*[a-z]I[Dd]")
_MISSING = frozenset(word.lower() for word in MISSING)
_NO_NUMBER = frozenset(word.lower() for word in NO_NUMBER)


def spellings(words: Iterable[str]) -> list[str]:
    """The usual letter cases of these words, for Arrow, which compares exactly."""
    return sorted({spelling for word in words for spelling in (word, word.lower(), word.upper())})


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return _EITHER_MARK.fullmatch(cell.replace(MINUS, "-")) is not None


def is_word(cell: str) -> bool:
    """Neither a number, even with thousands separators, nor a stand-in for one."""
    return cell.lower() not in _NO_NUMBER and not is_number(cell) and not _THOUSANDS.fullmatch(cell)


def folded(name: str) -> str:
    """A column's name without what people vary: case, spaces, underscores and PLINK's leading #."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("#")


def is_id_name(name: str) -> bool:
    """Such as ID, Sample_Name, StudyID or ENTREZID, but not lipid or the gene BID."""
    return _ID_NAME.fullmatch(name) is not None


def are_whole(cells: Iterable[str]) -> bool:
    """Whether the numbers among them are whole and not negative, even if written as 7157.0 or 1e+05."""
    numbers = [cell for cell in cells if is_number(cell)]
    return bool(numbers) and all(map(_WHOLE.fullmatch, numbers))


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Counted from 1, as by R, or from 0, as by pandas."""
    return any([*cells] == [*map(str, range(first, first + len(cells)))] for first in (0, 1))


def decimal_mark(cells: Iterable[str], default: str) -> str:
    """The mark that most cells use, leaving out those like 1,234 that can be read in two ways."""
    marks = [
        found[1] for cell in cells if (found := _DECIMAL.fullmatch(cell)) and not _AMBIGUOUS.fullmatch(cell)
    ]
    points, commas = marks.count("."), marks.count(",")
    return default if points == commas else "." if points > commas else ","


def to_numbers(cells: pa.Array | pa.ChunkedArray, decimal: str = ".") -> tuple[Vector, Mask]:
    """The cells as numbers, NaN where missing, and which of them are no number (these are NaN too)."""
    if decimal == ".":
        try:
            return np.asarray(pc.cast(cells, pa.float64())), np.zeros(len(cells), bool)
        except pa.ArrowInvalid:
            pass
    text = pc.replace_substring(pc.utf8_lower(pc.utf8_trim_whitespace(cells.fill_null(""))), MINUS, "-")
    numeric = pc.match_substring_regex(text, f"^{_NUMBER.format(decimal)}$")
    values = pc.cast(pc.replace_substring(pc.if_else(numeric, text, "nan"), ",", "."), pa.float64())
    return np.asarray(values), ~np.asarray(pc.or_(numeric, pc.is_in(text, pa.array(sorted(_NO_NUMBER)))))


def as_positions(numbers: Vector) -> pa.Array:
    """In base pairs, and null where unknown. PLINK gives an unplaced marker 0 or a negative position."""
    placed = np.isfinite(numbers) & (numbers > 0)
    return pa.array(np.where(placed, numbers, 0).astype(np.int64), mask=~placed)


def key_indices(formats: pa.Array, key: str) -> Indices:
    """Where `key` stands in each cell of a VCF's FORMAT column, or -1."""
    coded = formats.dictionary_encode()
    orders = [each.split(":") for each in coded.dictionary.to_pylist()]
    indices = np.array([order.index(key) if key in order else -1 for order in orders], np.int64)
    return indices[coded.indices.to_numpy()]


def no_number(cell: str, decimal: str) -> str:
    """The cause and the remedy, for a message about a cell that should be a number."""
    shown = cell if len(cell) <= 40 else cell[:40] + "..."
    if _THOUSANDS.fullmatch(cell) or is_number(cell):
        return (
            f"'{shown}' is not a number with the file's decimal mark '{decimal}'. "
            "Use one decimal mark throughout, and no thousands separators."
        )
    return f"'{shown}' is not a number. Correct it, or write NA if it is missing."
