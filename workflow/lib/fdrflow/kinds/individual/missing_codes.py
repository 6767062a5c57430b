"""Numbers in a sheet that stand for "missing", such as PLINK's -9, UK Biobank's -3 or an age of 999."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Mask, Vector
from fdrflow.io.samples.sheets import SheetColumn
from fdrflow.io.tables.cells import to_numbers
from fdrflow.kinds.contract import Account
from fdrflow.kinds.settings import Declaration
from fdrflow.messages.errors import InputError, listing

MISSING_CODES = (-9, -99, -999, -9999)
# A code stands far below the other values if none of them reaches this share of it.
FAR_BELOW = 2 / 3
# Surveys code "refused" and "don't know" above the answers: 7, 9, 88, 97, 999, 999.9.
_HIGH_CODE = re.compile(r"7+|8+|9+[6-9]?|9+\.9+")
# Or below them, with a few negative numbers that few people have. A scale from -2 to 2 has more.
_MOST_NEGATIVE_CODES, _MOST_NEGATIVE_SHARE = 5, 0.2


def without_declared(column: SheetColumn, declared: Declaration, account: Account) -> SheetColumn:
    """The column with the cells that the config lists as missing emptied. -1 also stands for -1.0."""
    if not declared.missing:
        return column
    coded = matches(column.cells.to_pylist(), column.decimal, *declared.missing)
    account.understood.append(
        f"{column.name}: {listing(declared.missing)} taken as missing, as declared ({coded.sum():,} samples)"
    )
    return replace(column, cells=pc.if_else(coded, "", column.cells))


def matches(cells: list[str], decimal: str, *wanted: str) -> Mask:
    """Which cells are one of the `wanted` values of the config, as numbers or as words in any letter case."""
    values, _ = to_numbers(pa.array(cells, pa.string()), decimal)
    numbers, _ = to_numbers(pa.array(wanted, pa.string()))
    words = {" ".join(word.casefold().split()) for word in wanted}
    return np.isin(values, numbers) | [" ".join(cell.casefold().split()) in words for cell in cells]


def without_guessed(column: SheetColumn, values: Vector, account: Account) -> Vector:
    """A code such as PLINK's -9 is missing if it stands far below every other value."""
    others = values[~np.isnan(values) & ~np.isin(values, MISSING_CODES)]
    as_value = Declaration.example(column.name, "missing: []")
    for code in MISSING_CODES:
        coded, as_missing = values == code, Declaration.example(column.name, f"missing: [{code}]")
        if not coded.any():
            continue
        if others.min(initial=0) > code * FAR_BELOW:
            account.warn(
                "missing_code_guessed",
                f"{column.name}: {code} is taken as missing ({coded.sum():,} samples). If it is a value, set "
                f"{as_value}.",
            )
            values = np.where(coded, np.nan, values)
        elif _stands_out(coded, others, code):
            raise InputError(
                f"{column.path}: {column.name} is {code} for {coded.sum():,} samples, which could be a value "
                f"or the code for missing. Set {as_missing}, or `missing: []` if it is a value."
            )
        elif column.plink:
            account.warn(
                "missing_code_kept",
                f"{column.name}: {code} is taken as a value ({coded.sum():,} samples), since others lie near "
                f"it. If it means missing, set {as_missing}.",
            )
    return values


def warn_of_likely_codes(name: str, values: Vector, declared: Declaration, account: Account) -> None:
    """Numbers that are kept as values, although they lie apart from the rest as codes do."""
    seen = values[~np.isnan(values)]
    if codes := [*_negative_codes(seen), *_high_codes(seen)]:
        spelt = [f"{code:.10g}" for code in codes]
        key = Declaration.example(name, f"missing: [{', '.join([*(declared.missing or ()), *spelt])}]")
        account.warn(
            "missing_code_kept",
            f"{name} is {' or '.join(spelt)} for {np.isin(seen, codes).sum():,} samples, which looks like a "
            f"code for no answer but is taken as a value. If it means missing, set {key}.",
        )


def _negative_codes(seen: Vector) -> list[float]:
    codes = np.unique(seen[seen < 0])[::-1]
    if not 0 < len(codes) <= _MOST_NEGATIVE_CODES or (codes % 1).any() or not (seen >= 0).any():
        return []
    in_a_row, few = codes[-1] == -len(codes), np.mean(seen < 0) < _MOST_NEGATIVE_SHARE
    return codes.tolist() if few or (not in_a_row and {*codes} != {*-seen[seen > 0]}) else []


def _high_codes(seen: Vector) -> list[float]:
    if not len(seen) or not _HIGH_CODE.fullmatch(f"{seen.max():.10g}"):
        return []
    distinct = np.unique(seen).tolist()
    codes: list[float] = []
    while len(distinct) > 2 and _HIGH_CODE.fullmatch(f"{distinct[-1]:.10g}"):
        codes.insert(0, distinct.pop())
    while codes and codes[0] <= 2 * distinct[-1]:
        distinct.append(codes.pop(0))
    return codes


def _stands_out(coded: Mask, others: Vector, code: int) -> bool:
    """Whether the code is much commoner than chance would make it, judging by the values around it."""
    _, counts = np.unique(others[np.abs(others - code) <= -code / 2], return_counts=True)
    return bool(coded.sum() >= 3 * counts.max(initial=1) + 2)
