"""Which columns of the matrices name the markers, and which are conditions."""

import re
from dataclasses import dataclass, fields
from itertools import takewhile
from pathlib import Path

from fdrflow.io.sumstats import common_column, numeric_columns
from fdrflow.io.sumstats.layouts import known_names
from fdrflow.io.tables import Table, open_table
from fdrflow.io.tables.cells import are_whole, is_id_name, is_missing, is_number, is_word
from fdrflow.kinds.settings import EffectsSettings, SummarySettings, SumstatsSettings
from fdrflow.messages.errors import InputError, listing
from fdrflow.messages.notices import Notice

# Columns that describe a marker. They are never conditions, unless the config names them so.
DESCRIPTIONS = ("chrom", "pos", "effect_allele", "other_allele", "eaf", "maf")
# Further names. They count only where the cells fit too, since a condition may be called A1 or start.
_ALLELE_PAIRS = (("A1", "A2"), ("A1", "A0"), ("Allele1", "Allele0"), ("ALT", "REF"))
_ALLELE = re.compile(r"[ACGTN,]+|[IDR*-]|<\w+>", re.IGNORECASE)
_POSITIONS = ("pos", "position", "bp", "start", "end", "stop", "tss", "mapinfo", "genpos")
_HOLDS = {"estimate": "estimates", "z": "z-scores", "t": "t statistics", "p": "two-sided p-values"}


@dataclass(frozen=True, kw_only=True)
class EffectsPlan:
    analysis: EffectsSettings
    table: Table
    field: str  # what the table holds: estimate, z, t or p
    ids: list[str]
    described: dict[str, str]  # the column of each of the DESCRIPTIONS that it has
    annotations: dict[str, str]
    conditions: list[str]
    errors: Table | None

    @property
    def tables(self) -> list[Table]:
        return [self.table, self.errors] if self.errors else [self.table]

    def possible_annotations(self) -> list[str]:
        names = [name for name in numeric_columns(self.table) if name not in self.conditions + self.ids]
        names += ["maf"] if {"eaf", "maf"} & self.described.keys() else []
        return [*dict.fromkeys([*self.annotations, *names])]

    def understood(self) -> list[str]:
        ids = " and ".join(name or "the unnamed column" for name in self.ids)
        df = f" on {self.analysis.df:g} degrees of freedom" if self.analysis.df else ""
        lines = [
            f"{Path(self.table.path).name}: {_HOLDS[self.field]}{df} in {listing(self.conditions, 30)}; "
            f"markers are {f'named by {ids}' if ids else 'numbered by row'}"
            f"{''.join(f'; {name} = {column}' for name, column in self.described.items())}."
        ]
        if self.errors:
            by = "ID" if self.ids else "row"
            lines.append(f"{Path(self.errors.path).name}: standard errors, matched by {by} and column name.")
        return lines + [note for table in self.tables for note in table.notes]

    def warnings(self) -> list[Notice]:
        found = []
        if not self.ids:
            paired = ", and the standard errors are taken to be in the same order" if self.errors else ""
            text = (
                f"No marker IDs were found, so the rows are numbered{paired}. If there are IDs, list them as "
                "`id_columns`."
            )
            found.append(Notice("no_marker_ids", text))
        allele = self.described.get("effect_allele")
        if allele and allele != common_column(self.table, "effect_allele"):
            text = (
                f"{allele} is reported as the effect allele. Check this, and confirm or "
                "correct it by naming the columns effect_allele and other_allele."
            )
            found.append(Notice("guessed_effect_allele", text).about(self.table.path))
        if self.analysis.maf is not None and not {"eaf", "maf"} & self.described.keys():
            text = "`qc: maf` is not applied, for want of allele frequencies."
            found.append(Notice("maf_not_applied", text))
        return found


def as_one_trait(analysis: EffectsSettings) -> SumstatsSettings | None:
    """A table with a column `z`, or with an estimate and its `se`, is one trait's summary statistics."""
    if not analysis.estimates or analysis.pvalues or analysis.standard_errors or analysis.id_columns:
        return None
    table = open_table(analysis.estimates, encoding=analysis.encoding)
    ratio = common_column(table, "estimate") or common_column(table, "odds_ratio")
    column = (common_column(table, "se") and ratio) or common_column(table, "z")
    if not column or [*map(table.find, analysis.conditions or [column])] != [column]:
        return None
    options = {"path": [table.path]} | ({"df": analysis.df} if analysis.df else {})
    shared = {each.name: getattr(analysis, each.name) for each in fields(SummarySettings)}
    return SumstatsSettings(
        **shared, files={column: options}, ld_reference=(), palindromes="keep", prune=False, signals=False
    )


def plan_of(analysis: EffectsSettings) -> EffectsPlan:
    if bool(analysis.estimates) == bool(analysis.pvalues):
        raise InputError(f"analysis {analysis.name}: give either `estimates` or `pvalues`.")
    if analysis.pvalues and (analysis.df or analysis.standard_errors):
        needless = "df" if analysis.df else "standard_errors"
        raise InputError(f"analysis {analysis.name}: `{needless}` goes with `estimates`, not `pvalues`.")
    if analysis.moderate and not (analysis.df and analysis.standard_errors):
        raise InputError(f"analysis {analysis.name}: `moderate` needs `standard_errors` and their `df`.")
    table = _open(analysis.pvalues or analysis.estimates, analysis.encoding)
    errors = _open(analysis.standard_errors, analysis.encoding) if analysis.standard_errors else None

    chosen = [table.find(name) for name in analysis.conditions]
    annotations = {name: column for name in analysis.annotations if (column := table.get(name))}
    known = _descriptions(table, chosen)
    unread = _other_descriptions(table, known, chosen)
    ids = [table.find(name) for name in analysis.id_columns] or _id_columns(table, known, unread, chosen)
    taken = {*ids, *unread, *known.values(), *annotations.values()}
    conditions = chosen or [name for name in table.columns if name not in taken]
    plan = EffectsPlan(
        analysis=analysis,
        table=table,
        field="p" if analysis.pvalues else "estimate" if errors else "t" if analysis.df else "z",
        ids=ids,
        described=known,
        annotations=annotations,
        conditions=conditions,
        errors=errors,
    )
    _check(plan)
    return plan


def _open(path: str, encoding: str | None) -> Table:
    table = open_table(path, encoding=encoding)
    if not table.head:
        raise InputError(f"{table.path}: has a header but no rows. Copy or make it again.")
    names = table.columns[1:] or table.columns
    if all(map(is_number, names)) and any("." in name for name in names):
        raise InputError(
            f"{table.path}: its first line holds numbers. Add a header that names the conditions."
        )
    return table


def _descriptions(table: Table, chosen: list[str]) -> dict[str, str]:
    """The column of each of the DESCRIPTIONS that the table has."""
    described = {field: common_column(table, field) for field in DESCRIPTIONS}
    for pair in _ALLELE_PAIRS:
        columns = [column for name in pair if (column := table.get(name)) and _holds_alleles(table, column)]
        if len(columns) == 2 and not (described["effect_allele"] and described["other_allele"]):
            described |= {"effect_allele": columns[0], "other_allele": columns[1]}
    described["pos"] = described["pos"] or next(iter(_position_columns(table)), None)
    known = {field: column for field, column in described.items() if column and column not in chosen}
    # A lone `pos` or `EA` may be a condition: positive cells, educational attainment.
    for field, partner in (
        ("pos", "chrom"),
        ("effect_allele", "other_allele"),
        ("other_allele", "effect_allele"),
    ):
        if partner not in known:
            known.pop(field, None)
    return known


def _other_descriptions(table: Table, described: dict[str, str], chosen: list[str]) -> list[str]:
    """Positions, alleles and strands that are neither reported nor tested, such as a gene's end."""
    names = (
        *known_names("effect_allele"),
        *known_names("other_allele"),
        *known_names("unclear_alleles"),
        "A1",
    )
    alleles = [column for name in names if (column := table.get(name)) and _holds_alleles(table, column)]
    strand = [column] if (column := table.get("strand")) else []
    found = (*_position_columns(table), *alleles, *strand)
    return [column for column in found if column not in (*described.values(), *chosen)]


def _cells(table: Table, column: str) -> list[str]:
    return [cell for cell in table.head_cells(column) if not is_missing(cell)]


def _holds_alleles(table: Table, column: str) -> bool:
    cells = _cells(table, column)
    return sum(bool(_ALLELE.fullmatch(cell)) for cell in cells) > len(cells) / 2


def _position_columns(table: Table) -> list[str]:
    return [column for name in _POSITIONS if (column := table.get(name)) and are_whole(_cells(table, column))]


def _id_columns(
    table: Table, described: dict[str, str], unread: list[str], conditions: list[str]
) -> list[str]:
    """The leading columns of text or named like an ID, and a first one of whole numbers."""

    def names_markers(index: int) -> bool:
        name, cells = table.columns[index], table.head_cells(index)
        if name in conditions:
            return False
        words = table.holds_words(index)
        whole = len(table.columns) > 1 and (index == 0 or is_id_name(name)) and are_whole(cells)
        return (
            words or whole or not name or name in (common_column(table, "id"), *described.values(), *unread)
        )

    leading = [table.columns[index] for index in takewhile(names_markers, range(len(table.columns)))]
    own = [name for name in leading if name not in (*described.values(), *unread)]
    if not own and (later := common_column(table, "id")) and table.holds_words(later):
        return [later]
    variant = [described[field] for field in DESCRIPTIONS[:4] if field in described and "pos" in described]
    return own or variant + [name for name in leading if name in unread]


def _check(plan: EffectsPlan) -> None:
    table = plan.table
    if not plan.conditions:
        raise InputError(
            f"{table.path}: has no column of numbers to test ({listing(table.columns)}). "
            "Give one column for each condition, after the marker's ID."
        )
    for name in plan.conditions:
        if not name:
            raise InputError(
                f"{table.path}: a column of numbers has no name. Name it, or list the `conditions`."
            )
        column = table.find(name)
        if table.holds_words(column):
            example = next(filter(is_word, table.head_cells(column)))
            raise InputError(
                f"{table.path}: column '{name}' holds text, such as '{example}'. "
                "List the columns to test as `conditions`, or this one under `id_columns`."
            )
        if not plan.analysis.conditions and is_id_name(name) and are_whole(table.head_cells(column)):
            raise InputError(
                f"{table.path}: column '{name}' seems to hold IDs. List the columns to test as `conditions`, "
                "or this one under `id_columns`."
            )
    if plan.errors:
        for name in plan.conditions + [name for name in plan.ids if name != table.columns[0]]:
            plan.errors.find(name)
    elif plan.field != "p" and (se := common_column(table, "se")) in plan.conditions:
        raise InputError(
            f"{table.path}: column '{se}' seems to hold standard errors, not z-scores. Use `kind: sumstats` "
            "for one trait's statistics, or give the errors as a second matrix, `standard_errors`."
        )
