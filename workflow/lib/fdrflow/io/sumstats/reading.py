"""How one file of summary statistics is to be read, from its layout and its options in the config."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fdrflow.io.sumstats.id_column import counts_rows, fallback_id
from fdrflow.io.sumstats.layouts import Layout, columns_of, for_study, known_names, layout_of, layouts
from fdrflow.io.sumstats.unread import unread_warnings
from fdrflow.io.tables import Table
from fdrflow.io.tables.cells import folded, is_missing
from fdrflow.messages.errors import InputError, listing
from fdrflow.messages.notices import Notice

ESTIMATES = ("estimate", "odds_ratio")
ERRORS = ("se", "ci_lower", "ci_upper")
P_VALUES = ("p", "neg_log10_p")
TESTS = ("z", "t", *P_VALUES)
STATISTICS = (*ESTIMATES, *ERRORS, *TESTS)
# In GWAS-VCF these fields are keys of FORMAT, not columns.
IN_FORMAT = (*STATISTICS, "eaf", "n")
ADDITIVE = "ADD"
_SIGN = re.compile(r"[-+]|[-+]?[01](\.0)?")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How one file is to be read."""

    table: Table
    layout: Layout
    columns: dict[str, str]  # each field's column
    test: str | None  # the rows to read, by their value in the `test` column
    study: str | None  # where the file holds several
    vcf_column: str | None  # GWAS-VCF's column of statistics
    warnings: list[Notice]

    def has(self, *fields: str) -> bool:
        return any(name in self.columns for name in fields)

    @property
    def has_se(self) -> bool:
        return self.has(*ESTIMATES) or (self.has("se") and self.signed)

    @property
    def signed(self) -> bool:
        return self.has(*ESTIMATES, "z", "t", "sign")

    @property
    def has_alleles(self) -> bool:
        return self.has("effect_allele") or bool(self.layout.alleles_in_id)

    @property
    def names_markers(self) -> bool:
        return self.has("id", "pos")

    @property
    def rows(self) -> int:
        """About how many are of the chosen test."""
        table = self.table
        if not self.test:
            return table.estimated_rows
        tests = table.head_cells(self.columns["test"])
        return table.estimated_rows * max(1, tests.count(self.test)) // len(tests)

    def describe(self) -> str:
        mapping = ", ".join(
            f"{name} = {column or 'the unnamed column'}" for name, column in self.columns.items()
        )
        rows = f"; rows of the test {self.test}" if self.test else ""
        study = f"; study {self.study}" if self.study else ""
        alleles = "; the effect allele is the ID's last" * bool(self.layout.alleles_in_id)
        return f"{self.layout.title}: {mapping}{'' if self.has('effect_allele') else alleles}{rows}{study}"


def understand(table: Table, options: Mapping[str, Any]) -> Reading:
    """Map the table's columns to fields. `options` are the file's own in the config."""
    layout, named = layout_of(table, options.get("layout")), options.get("columns", {})
    study, vcf_column, chosen = None, None, any(name in named for name in (*ESTIMATES, *TESTS))
    if layout == layouts()["gwas_vcf"]:
        study = vcf_column = _study(table, options.get("study"))
    elif not chosen or "study" in options:
        layout, study = for_study(table, layout, options.get("study"))
    in_format = IN_FORMAT if vcf_column else ()
    given = {name: column if name in in_format else table.find(column) for name, column in named.items()}
    detected = columns_of(table, layout, in_format)
    confirmed = "layout" in options or "effect_allele" in given
    warnings = [Notice("unconfirmed_layout", layout.caution)] if layout.caution and not confirmed else []
    if "minor_allele" in detected and given.get("effect_allele") == detected["minor_allele"]:
        text = (
            f"its effects count ALT, which is not always the {given.pop('effect_allele')}, so that column is "
            "not used as `effect_allele`. Remove it from `columns`."
        )
        warnings.append(Notice("minor_allele_as_effect_allele", text))
    columns = _overridden(detected, given)
    ignored = [name if name in columns.values() else table.find(name) for name in options.get("ignore", [])]
    columns = {name: column for name, column in columns.items() if column not in ignored}
    _complete(table, layout, columns, given)
    settled = [*detected.values(), *columns.values(), *ignored]
    warnings += unread_warnings(table, layout, settled, chosen=chosen)
    if "sign" in columns and "sign" not in given and "sign" not in layout.columns:
        warnings += _settle_sign(table, columns)
    if "id" in columns and "id" not in given and counts_rows(table, columns["id"]):
        text = (
            "its IDs are only the numbers of its rows, so any other file must be in the same order. If "
            "another column names the markers, give it as `id` under `columns`."
        )
        warnings.append(Notice("row_numbers_as_ids", text))
    reading = Reading(
        table=table,
        layout=layout,
        columns={name: columns[name] for name in sorted(columns, key=_display_order)},
        test=_test(table, columns.get("test"), options.get("test")),
        study=study,
        vcf_column=vcf_column,
        warnings=[warning.about(table.path) for warning in warnings],
    )
    _check(reading)
    return reading


def _overridden(detected: dict[str, str], given: dict[str, str]) -> dict[str, str]:
    """The user's columns, and those of the layout that still hold beside them."""
    stale = {name for name, column in detected.items() if column in given.values()}
    for rivals in (ESTIMATES, P_VALUES):
        if any(name in given for name in rivals):
            stale.update(rivals)
    # Another estimate or z, such as a conditional one, does not go with the layout's error and tests.
    if any(name in given and detected.get(name, given[name]) != given[name] for name in ("estimate", "z")):
        stale.update(STATISTICS)
    columns = {name: column for name, column in detected.items() if name not in stale}

    usual = detected.get("effect_allele")
    if usual and given.get("effect_allele", usual) != usual:
        if given["effect_allele"] == detected.get("other_allele"):
            columns["other_allele"] = usual
        # A column such as A1FREQ counts the layout's effect allele, whatever the estimate counts.
        if folded(columns.get("eaf", "eaf")) not in map(folded, known_names("eaf")):
            del columns["eaf"]
    if "effect_allele" in given:
        columns |= {name: detected[name] for name in ("ref", "alt") if name in detected}
    return columns | given


def _complete(table: Table, layout: Layout, columns: dict[str, str], given: dict[str, str]) -> None:
    """Fall back on another column for the ID, and leave out what would be read in vain."""
    if "id" not in columns and "pos" not in columns:
        found = fallback_id(table, columns.values(), of_genes=layout.of_genes)
        columns |= {} if found is None else {"id": found}
    for needless, beside in (("t", "se"), ("cases", "n"), ("ref", "other_allele"), ("maf", "eaf")):
        if beside in columns and (needless != "t" or any(name in columns for name in ESTIMATES)):
            columns.pop(needless, None)
    if "t" in columns and "ci_lower" not in given:  # the limits of a t test lie over 1.96 errors away
        columns.pop("ci_lower", None)
    for pair in (("cases", "controls"), ("ref", "alt"), ("ci_lower", "ci_upper")):
        if not all(name in columns for name in pair):
            for name in pair:
                columns.pop(name, None)


def _settle_sign(table: Table, columns: dict[str, str]) -> list[Notice]:
    """Keep a detected column of signs only where it is needed and plain. METAL's has one for each study."""
    column = columns.pop("sign")
    if any(name in columns for name in (*ESTIMATES, "z", "t")):
        return []
    cells = {cell for cell in table.head_cells(column) if not is_missing(cell)}
    if all(map(_SIGN.fullmatch, cells)) and any(cell.startswith("-") for cell in cells):
        columns["sign"] = column
        return []
    text = (
        f"column '{column}' is not read, so the scores have no sign. If it gives the effect's direction, "
        "write it as + and -, and name it as `sign` under `columns`."
    )
    return [Notice("unread_signs", text)]


def _display_order(name: str) -> int:
    order = ("feature", "id", "backup_id", "chrom", "pos", "effect_allele", "other_allele", "ref", "alt")
    return (*order, *STATISTICS, name).index(name)


def _study(table: Table, chosen: str | None) -> str:
    studies = table.columns[table.columns.index(table.find("FORMAT")) + 1 :]
    if chosen:
        return table.find(chosen)
    keys = {key for cell in table.head_cells(table.find("FORMAT")) for key in cell.split(":")}
    if not studies or (keys and "ES" not in keys):
        raise InputError(
            f"{table.path}: is a VCF without effect sizes (ES in FORMAT), so it is no GWAS-VCF. "
            "Genotypes belong in an analysis of kind gwas."
        )
    if len(studies) > 1:
        raise InputError(f"{table.path}: holds the studies {listing(studies)}. Choose one with `study`.")
    return studies[0]


def _test(table: Table, column: str | None, chosen: str | None) -> str | None:
    if column is None:
        if chosen:
            raise InputError(
                f"{table.path}: has no column of tests. Name it under `columns`, or remove `test`."
            )
        return None
    tests = list(dict.fromkeys(table.head_cells(column)))
    if chosen or ADDITIVE in tests or not tests:
        return chosen or ADDITIVE
    if len(tests) == 1 and tests[0].startswith(f"{ADDITIVE}-"):  # REGENIE's ADD-CONDTL and the like
        return tests[0]
    raise InputError(
        f"{table.path}: column '{column}' has no additive test ({ADDITIVE}), only {listing(tests)}. "
        "Choose the rows to read with `test`."
    )


def _check(reading: Reading) -> None:
    table = reading.table
    if not table.head:
        raise InputError(
            f"{table.path}: has a header but no rows. Check that the program that wrote it finished."
        )
    if not (reading.has(*TESTS) or (reading.has(*ESTIMATES) and reading.has(*ERRORS))):
        lacks = (
            "a standard error, confidence limits, z, t or p"
            if reading.has(*ESTIMATES)
            else "an estimate with its standard error, z, t or p"
        )
        raise InputError(
            f"{table.path}: lacks {lacks}, or names it in an unknown way. Its columns are "
            f"{listing(filter(None, table.columns), 20)}. Name them in the config, as in "
            "`columns: {estimate: ..., se: ...}`."
        )
    unclear = [column for name in known_names("unclear_alleles") if (column := table.get(name))]
    if (unclear or reading.has("other_allele")) and reading.signed and not reading.has_alleles:
        raise InputError(
            f"{table.path}: does not say which allele the effects count, and programs differ. Its allele "
            f"columns are {listing(unclear or [reading.columns['other_allele']])}, and a minor, risk or "
            "reference allele need not be the one. Look it up in the file's documentation, and name it as in "
            "`columns: {effect_allele: ..., other_allele: ...}`."
        )
    if reading.has("pos") and not reading.has("chrom", "id"):
        raise InputError(
            f"{table.path}: has positions but no chromosome or ID. Name `chrom` or `id` under `columns`."
        )
