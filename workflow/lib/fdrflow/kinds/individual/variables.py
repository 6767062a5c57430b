"""What a sheet's column means: a measurement, a binary trait or a set of categories.

What the config's `variables` declares is taken as it is. The rest is guessed, and a doubtful guess warns.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from fdrflow.compute.arrays import Vector
from fdrflow.io.samples.sheets import SheetColumn
from fdrflow.io.tables.cells import folded, is_missing, is_word, no_number, to_numbers
from fdrflow.kinds.contract import Account
from fdrflow.kinds.individual import missing_codes
from fdrflow.kinds.individual.reference_level import reference_level
from fdrflow.kinds.settings import Declaration
from fdrflow.messages.errors import InputError, listing, suggestion
from fdrflow.prep.outcomes import guessed_type

# Whole numbers this large are barcodes, such as an array's Sentrix ID, and measure nothing.
_SMALLEST_BARCODE = 1e9
# 21y, 45 % or GEO's "age: 21", but not plate21. So many that differ only in the number are a measurement.
_LABELLED_NUMBER = re.compile(r"(\D*[:=] ?)?[-+]?\d+(?:[.,]\d+)?(\D*|\D+/m2)")
_FEWEST_MEASUREMENTS = 20
_LARGEST = 1e100  # beyond this, sums of squares overflow
_SEX = ("sex", "gender")
_GROUPING = re.compile(
    r".*(batch|plate|site|cent(er|re)|chip|slide|lane|cohort|ethnicity)(id|no|number)?|race"
)


@dataclass(frozen=True)
class Variable:
    name: str
    path: str
    values: Vector  # NaN for missing; for categories, the index in `levels`
    levels: list[str]  # empty for a measurement; the reference level comes first
    declared_type: str | None = None  # of a measurement

    @property
    def type(self) -> str:
        """As a trait of at most two levels."""
        return self.declared_type or guessed_type(two_groups=bool(self.levels))


def covariate_of(column: SheetColumn, declared: Declaration, account: Account) -> Variable:
    variable = _variable(column, declared, account)
    if declared.type or declared.reference:
        return variable
    name, seen = column.name, variable.values[~np.isnan(variable.values)]
    distinct = np.unique(seen)
    if variable.levels:
        _check_labelled_numbers(variable)
    elif len(distinct) <= len(seen) / 2 and _are_barcodes(distinct):
        return _numbered_categories(variable)
    elif len(distinct) > 2 and not (distinct % 1).any() and _GROUPING.fullmatch(folded(name)):
        account.warn(
            "groups_as_number",
            f"{name} is taken as one number, from {distinct[0]:g} to {distinct[-1]:g}. If these name groups, "
            f"set {Declaration.example(name, 'type: categorical')}.",
        )
    elif distinct.tolist() in ([0, 1, 2], [0, 2]):
        sex = folded(name) in _SEX
        if column.plink and sex and declared.missing is None:
            account.warn(
                "plink_coding",
                f"{name} is taken as PLINK codes it: 1 male, 2 female, and 0 missing ({np.sum(seen == 0):,} "
                f"samples). To keep those samples, set {Declaration.example(name, 'type: categorical')}.",
            )
            return replace(variable, values=np.where(variable.values == 0, np.nan, variable.values))
        if column.plink or sex:
            account.warn("zero_is_a_value", _zero_is_a_value(name, distinct.tolist()))
    return variable


def trait_of(column: SheetColumn, declared: Declaration, response: bool, account: Account) -> Variable:
    """A measurement, or categories counted from the reference level: a binary trait is 0 and 1."""
    variable = _variable(column, declared, account)
    name, values = variable.name, variable.values
    if variable.levels:
        return variable if declared.reference else _with_guessed_reference(variable, account)
    if declared.type:
        return replace(variable, declared_type=declared.type)

    distinct = np.unique(values[~np.isnan(values)]).tolist()
    if distinct in ([0, 1, 2], [0, 2]) and (column.plink or response):
        if not (column.plink and response) or declared.missing is not None:
            account.warn("zero_is_a_value", _zero_is_a_value(name, distinct))
            return variable
        if distinct == [0, 2]:
            raise InputError(
                f"{column.path}: {name} has only the values 0 and 2, which PLINK reads as missing and case, "
                "so there are no controls. If 0 is a control, set "
                f"{Declaration.example(name, 'type: binary')}."
            )
        account.warn(
            "plink_coding",
            f"{name} is taken as PLINK codes it: 1 control, 2 case, and 0 missing ({np.sum(values == 0):,} "
            f"samples). If it is a count or a score, set {Declaration.example(name, 'type: quantitative')}.",
        )
        variable, distinct = replace(variable, values=np.where(values == 0, np.nan, values)), [1, 2]
    return _numbered_categories(variable) if distinct in ([0, 1], [1, 2]) else variable


def _variable(column: SheetColumn, declared: Declaration, account: Account) -> Variable:
    column = missing_codes.without_declared(column, declared, account)
    values, words = to_numbers(column.cells, column.decimal)
    numbers, invalid = values[~np.isnan(values)], np.flatnonzero(words | (np.abs(values) > _LARGEST))
    # One word, such as "not recorded", may fill most rows of a measurement.
    varied = len(column.cells.filter(words).unique()) >= len(np.unique(numbers))
    mostly_words = varied and words.sum() > len(numbers) and not declared.is_number
    # A number with the other decimal mark is no category either.
    not_words = [row for row in invalid if not is_word(column.cells[row].as_py())]
    if (declared.has_levels and len(invalid)) or (mostly_words and not not_words):
        return _as_declared(_categories(column, declared), declared)
    if len(invalid):
        raise _invalid_cell(column, int(not_words[0] if mostly_words else invalid[0]), values)

    if declared.missing is None:
        values = missing_codes.without_guessed(column, values, account)
    variable = Variable(column.name, column.path, values, [])
    if declared.has_levels:
        return _as_declared(_numbered_categories(variable), declared)
    if declared.missing is None or len(declared.missing):
        missing_codes.warn_of_likely_codes(column.name, values, declared, account)
    return variable


def _invalid_cell(column: SheetColumn, row: int, values: Vector) -> InputError:
    cell = column.cells[row].as_py()
    cause = no_number(cell, column.decimal)
    if abs(values[row]) > _LARGEST:
        cause = f"'{cell}' cannot be analysed. Correct it, or write NA."
    elif is_word(cell):
        key = Declaration.example(column.name, "type: categorical")
        cause += f" If the column holds categories, set {key}; `missing` there lists words for no value."
    return InputError(f"{column.path}, sample {column.ids[row]}, column '{column.name}': {cause}")


def _categories(column: SheetColumn, declared: Declaration) -> Variable:
    cells = [" ".join(unicodedata.normalize("NFKC", cell).split()) for cell in column.cells.to_pylist()]
    levels = sorted(
        {cell for cell in cells if not is_missing(cell)}, key=lambda cell: (cell.casefold(), cell)
    )
    spellings = Counter(level.casefold() for level in levels)
    if twins := [level for level in levels if spellings[level.casefold()] > 1]:
        raise InputError(
            f"{column.path}: {column.name} has values that differ only in letter case ({listing(twins)}). "
            "Spell them alike if they mean the same, and rename them if not."
        )
    if "-9" in levels and declared.missing is None:
        levels.remove("-9")
    code = {level: float(index) for index, level in enumerate(levels)}
    return Variable(column.name, column.path, np.array([code.get(cell, np.nan) for cell in cells]), levels)


def _numbered_categories(variable: Variable) -> Variable:
    """Each distinct number as a level, from the lowest up."""
    missing = np.isnan(variable.values)
    distinct = np.unique(variable.values[~missing])
    codes = np.where(missing, np.nan, np.searchsorted(distinct, variable.values))
    return replace(variable, values=codes, levels=[f"{value + 0:.15g}" for value in distinct])


def _as_declared(variable: Variable, declared: Declaration) -> Variable:
    where, levels = f"{variable.path}: {variable.name}", variable.levels
    if declared.type == "binary" and len(levels) > 2:
        raise InputError(
            f"{where} is declared binary, but has {len(levels):,} values ({listing(levels)}). In "
            "`variables`, list those that mean no answer under `missing`, or change its `type`."
        )
    if declared.reference is None or not levels:
        return variable
    wanted = unicodedata.normalize("NFKC", declared.reference)
    if not (found := missing_codes.matches(levels, ".", wanted)).any():
        raise InputError(
            f"{where} is never '{wanted}', its `reference` in `variables`. {suggestion(wanted, levels)}"
        )
    return _with_reference(variable, levels[found.argmax()])


def _with_guessed_reference(variable: Variable, account: Account) -> Variable:
    name, levels = variable.name, variable.levels
    if reference := reference_level(levels):
        return _with_reference(variable, reference)
    if len(levels) > 1 and any(map(is_word, levels)):
        account.warn(
            "reference_by_alphabet",
            f"{name}: {levels[0]} is the reference level only because it comes first in the alphabet, and "
            f"the signs depend on that. To choose, set {Declaration.example(name, 'reference: LEVEL')}.",
        )
    return variable


def _with_reference(variable: Variable, reference: str) -> Variable:
    code, old = variable.levels.index(reference), variable.values
    levels = [reference, *(level for level in variable.levels if level != reference)]
    return replace(variable, values=np.where(old == code, 0, old + (old < code)), levels=levels)


def _zero_is_a_value(name: str, distinct: list[float]) -> str:
    values = "0, 1 and 2" if 1 in distinct else "0 and 2"
    return (
        f"{name} has the values {values} and is taken as a number. If 0 means missing, set "
        f"{Declaration.example(name, 'missing: [0]')}; if not, `type: quantitative`."
    )


def _check_labelled_numbers(variable: Variable) -> None:
    forms = defaultdict(list)
    for level in variable.levels:
        if found := _LABELLED_NUMBER.fullmatch(level):
            forms[found.groups()].append(level)
    if len(alike := max(forms.values(), key=len, default=[])) >= _FEWEST_MEASUREMENTS:
        raise InputError(
            f"{variable.path}: {variable.name} is text with {len(alike):,} different values that look like "
            f"measurements ({listing(alike, 3)}). Give it as plain numbers or, if these are categories, set "
            f"{Declaration.example(variable.name, 'type: categorical')}."
        )


def _are_barcodes(distinct: Vector) -> bool:
    return bool(len(distinct) and distinct[0] >= _SMALLEST_BARCODE and np.all(distinct % 1 == 0))
