"""The matrices' rows as blocks of effects. Memory holds the IDs and one condition at a time."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.io.scratch.spill import Spill
from fdrflow.io.sumstats.values import RANGES, as_numbers, as_p_values, check_range
from fdrflow.io.tables import Table
from fdrflow.io.tables.cells import as_positions
from fdrflow.kinds.contract import Account, Block
from fdrflow.kinds.effects.plan import EffectsPlan
from fdrflow.kinds.exclusion import is_excluded, of_totals, warn_of_unknown
from fdrflow.kinds.sumstats.first_rows import WITHOUT_DF
from fdrflow.markers.ids import hashed, made_unique, repeated
from fdrflow.messages.errors import InputError, listing
from fdrflow.messages.notices import Notice
from fdrflow.messages.progress import progress
from fdrflow.prep.reasons import is_rare
from fdrflow.prep.sumstats.consistency import may_be_small_study
from fdrflow.prep.sumstats.derive import derive
from fdrflow.prep.sumstats.faults import Fault, phrases

CELLS_PER_BLOCK = 1 << 20
# Estimates and errors must share this part of the smaller matrix's IDs, or they are of different markers.
LEAST_OVERLAP = 0.5
# With fewer values than this, all may be positive by chance.
FEWEST_VALUES = 50
_TEXT = ("chrom", "effect_allele", "other_allele")


def check_first_rows(plan: EffectsPlan) -> list[Notice]:
    """Read the first rows as a run will, so that `fdrflow check` gives their errors. Returns warnings."""
    values = [*_values(replace(plan, table=plan.table.preview()))]
    errors = [*_error_values(plan, plan.errors.preview())] if plan.errors else []
    small, found = [], []
    for name in plan.conditions if values else ():
        se = errors[0][f"value.{name}"].to_numpy() if errors else np.empty(0)
        try:
            _check_signs(plan, name, values[0][f"value.{name}"].to_numpy())
            _check_errors(plan, name, se)
        except InputError as error:
            if plan.table.rows_counted:
                raise
            # A sorted table may yet be sound.
            found.append(Notice("implausible_first_rows", f"Judging by the first rows: {error}"))
        if may_be_small_study(se) and not plan.analysis.df and "effect_allele" not in plan.described:
            small.append(name)
    return found + ([WITHOUT_DF.about(listing(small, 3))] if small else [])


def blocks(plan: EffectsPlan, folder: Path, account: Account) -> Iterator[Block]:
    values, errors, derived = (Spill(folder / name) for name in ("values", "errors", "derived"))
    values.write(_values(plan))
    names = values.column("id").combine_chunks()
    error_rows, unmatched = None, names[:0]
    if plan.errors:
        error_rows, unmatched = _error_rows(plan, plan.errors, names, errors, account)

    fault, observed = np.zeros(len(names), np.int8), np.zeros(len(names), np.int32)
    for condition in plan.conditions:
        given = {plan.field: values.pop(f"value.{condition}")}
        account.warnings += _check_signs(plan, condition, given[plan.field])
        if plan.field == "p":
            given["neg_log10_p"] = values.pop(f"tiny.{condition}")
        if error_rows is not None:
            given["se"] = np.append(errors.pop(f"value.{condition}"), np.nan)[error_rows]
            _check_errors(plan, condition, given["se"])
        faults = _derive(given, plan.analysis.df, condition, derived)
        if faults.all():
            raise InputError(
                f"{plan.table.path}: column '{condition}' has no usable value ({Fault(faults[0]).phrase}). "
                "Leave it out of `conditions`."
            )
        if (extreme := faults == Fault.EXTREME).any():
            account.warn(
                "extreme_values",
                f"{listing(Path(table.path).name for table in plan.tables)}: in condition {condition}, the "
                f"values of {listing(names.filter(extreme), 5)} are set aside ({Fault.EXTREME.phrase}). "
                "Such values come from a fit that failed.",
            )
        observed += faults == Fault.NONE
        fault = np.maximum(fault, faults)  # a fault of the errors says more than an absent estimate

    ids = made_unique(names)
    if renamed := names.filter(pc.not_equal(ids, names)).unique().to_pylist():
        account.warn(
            "repeated_ids",
            f"{Path(plan.table.path).name}: some IDs are repeated ({listing(renamed, 3)}). Each such row is "
            "a marker of its own, with # and its row's number after the ID.",
        )
    account.warnings += of_totals(plan.table.path, names, plan.analysis.exclude)
    fault[observed > 0] = Fault.NONE
    _apply_filters(plan, values, (names, ids), observed, fault)
    warn_of_unknown(plan.analysis.exclude, [names, ids, unmatched], account)
    yield from _blocks(plan, values, derived, ids, fault, unmatched)


def _ids(batch: pa.Table, count: int, before: int) -> pa.Array | pa.ChunkedArray:
    """From the batch's first `count` columns. A row without an ID has its number."""
    numbers = pa.array(before + 1 + np.arange(len(batch)))
    if not count:
        return numbers.cast(pa.string())
    ids = pc.binary_join_element_wise(*batch.columns[:count], ":")
    empty = pc.equal(ids, "")
    return pc.if_else(empty, numbers.cast(pa.string()), ids) if pc.any(empty).as_py() else ids


def _values(plan: EffectsPlan) -> Iterator[pa.Table]:
    table, before = plan.table, 0
    described = {name: column for name, column in plan.described.items() if name not in _TEXT}
    described |= {f"annotation.{name}": column for name, column in plan.annotations.items()}
    labels = {name: column for name, column in plan.described.items() if name in _TEXT}
    text = [*dict.fromkeys([*plan.ids, *labels.values(), *(plan.conditions if plan.field == "p" else ())])]
    numbers = [name for name in dict.fromkeys([*described.values(), *plan.conditions]) if name not in text]
    for batch in progress(table.batches(text, numbers), f"Reading {Path(table.path).name}"):
        columns = {"id": _ids(batch, len(plan.ids), before)}
        columns |= {name: batch[column] for name, column in labels.items()}
        for name, column in described.items():
            columns[name] = as_numbers(batch[column].combine_chunks(), table, column)
            if name in RANGES:
                check_range(columns[name], name, table, column)
        for name in plan.conditions:
            columns[f"value.{name}"] = batch[name]
            if plan.field == "p":
                found = as_p_values(batch[name].combine_chunks(), table, name)
                check_range(found["p"], "p", table, name)
                tiny = found.get("neg_log10_p", np.full(len(batch), np.nan))
                columns |= {f"value.{name}": found["p"], f"tiny.{name}": tiny}
        before += len(batch)
        yield pa.table(columns)


def _error_values(plan: EffectsPlan, table: Table) -> Iterator[pa.Table]:
    # The first column's name varies with the program that wrote each matrix.
    ids = [0 if name == plan.table.columns[0] and table.get(name) is None else name for name in plan.ids]
    before, names = 0, ["id", *(f"value.{name}" for name in plan.conditions)]
    for batch in progress(table.batches(ids, plan.conditions), f"Reading {Path(table.path).name}"):
        yield pa.table([_ids(batch, len(ids), before), *batch.columns[len(ids) :]], names=names)
        before += len(batch)


def _error_rows(
    plan: EffectsPlan, table: Table, names: pa.Array, errors: Spill, account: Account
) -> tuple[Indices, pa.Array]:
    """Each marker's row among the standard errors, or -1; and the IDs that only those have."""
    errors.write(_error_values(plan, table))
    theirs = errors.column("id").combine_chunks()
    if theirs.equals(names):
        return np.arange(len(names)), names[:0]
    if not plan.ids:
        raise InputError(
            f"{table.path}: has {len(theirs):,} rows where {plan.table.path} has {len(names):,}, and no IDs "
            "to match them by. Add a first column of IDs to both."
        )
    for path, ids in ((plan.table.path, names), (table.path, theirs)):
        if (twice := repeated(hashed(ids))).any():
            raise InputError(
                f"{path}: the ID '{ids[int(twice.argmax())]}' is repeated, and the two matrices are not in "
                "the same order. Make the IDs unique, or list more columns as `id_columns`."
            )
    rows = pc.index_in(names, theirs).fill_null(-1).to_numpy()
    shared = np.count_nonzero(rows >= 0)
    if shared < LEAST_OVERLAP * min(len(names), len(theirs)):
        raise InputError(
            f"{table.path}: only {shared:,} of its {len(theirs):,} IDs are in {plan.table.path} "
            f"({listing(theirs[:2], 2)}; against {listing(names[:2], 2)}). Give both the same IDs."
        )
    if shared < max(len(names), len(theirs)):
        account.warn(
            "unmatched_standard_errors",
            f"{len(names) + len(theirs) - 2 * shared:,} markers are in only one of "
            f"{Path(plan.table.path).name} and {Path(table.path).name}, and were dropped. Check that "
            "neither file was cut short.",
        )
    return rows, theirs.filter(pc.invert(pc.is_in(theirs, names)))


def _check_signs(plan: EffectsPlan, condition: str, values: Vector) -> list[Notice]:
    values = values[np.isfinite(values)]
    if plan.field == "p" or len(values) < FEWEST_VALUES or values.min() < 0:
        return []
    if plan.field != "estimate" and values.max() <= 1:
        raise InputError(
            f"{plan.table.path}: column '{condition}' lies between 0 and 1, so it holds no z-scores. Give "
            "p-values as `pvalues`, and leave other columns out of `conditions`."
        )
    text = (
        "no value is negative. Check that the column holds signed effects, and not odds "
        "ratios, standard errors or a description of the markers."
    )
    return [Notice("one_sided_effects", text).about(condition)]


def _check_errors(plan: EffectsPlan, condition: str, se: Vector) -> None:
    if plan.errors and np.count_nonzero(se < 0) > np.count_nonzero(se > 0) / 10:
        raise InputError(
            f"{plan.errors.path}: column '{condition}' has many negative values, so it holds no standard "
            "errors. Check that `estimates` and `standard_errors` are not exchanged."
        )


def _derive(given: dict[str, Vector], df: float | None, condition: str, derived: Spill) -> Indices:
    count = len(next(iter(given.values())))
    columns, faults = np.empty((3, count)), np.empty(count, np.int8)
    for start in range(0, count, CELLS_PER_BLOCK):
        rows = slice(start, start + CELLS_PER_BLOCK)
        part = {name: values[rows] for name, values in given.items()}
        found = derive(part | ({"df": np.full(len(faults[rows]), df)} if df else {}))
        faults[rows] = found.fault
        columns[:, rows] = np.where(found.fault == Fault.NONE, [found.estimate, found.se, found.z], np.nan)
    for field, column in zip(("estimate", "se", "z"), columns, strict=True):
        derived.put(f"{field}.{condition}", column)
    return faults


def _apply_filters(
    plan: EffectsPlan, values: Spill, spellings: tuple[pa.Array, ...], observed: Indices, fault: Indices
) -> None:
    maf, missing = plan.analysis.maf, plan.analysis.missing
    if missing is not None:
        absent = (len(plan.conditions) - observed) / len(plan.conditions)
        fault[(observed > 0) & (absent > missing)] = Fault.OFTEN_MISSING
    if maf is not None:
        for frequency in (values.array(name) for name in ("eaf", "maf") if name in values):
            fault[is_rare(frequency, maf)] = Fault.RARE
    fault[is_excluded(plan.analysis.exclude, *spellings)] = Fault.EXCLUDED


def _blocks(
    plan: EffectsPlan, values: Spill, derived: Spill, ids: pa.Array, fault: Indices, unmatched: pa.Array
) -> Iterator[Block]:
    labels = {"id": ids} | {name: values.column(name) for name in (*_TEXT, "eaf") if name in values}
    if "pos" in values:
        labels["pos"] = as_positions(values.array("pos"))
    labels |= {f"annotation.{name}": values.column(f"annotation.{name}") for name in plan.annotations}
    if "maf" in plan.analysis.annotations and "maf" in values:
        labels["annotation.maf"] = values.column("maf")
    markers, size = pa.table(labels), max(1, CELLS_PER_BLOCK // len(plan.conditions))

    for start in range(0, len(ids), size):
        stop = min(start + size, len(ids))
        columns = {name: markers[name][start:stop] for name in labels}
        columns["tested"] = np.ones(stop - start, bool)
        for condition in plan.conditions:
            for name in (f"{field}.{condition}" for field in ("estimate", "se", "z")):
                columns[name] = derived.part(name, start, stop)
            columns[f"n.{condition}"] = np.full(stop - start, np.nan)
            if plan.analysis.moderate:
                columns[f"df.{condition}"] = np.full(stop - start, plan.analysis.df, float)
        lost = fault[start:stop] != Fault.NONE
        gone, reasons = [ids[start:stop].filter(lost)], fault[start:stop][lost]
        if stop == len(ids):
            gone, reasons = [*gone, unmatched], np.append(reasons, np.full(len(unmatched), Fault.NO_ESTIMATE))
        dropped = pa.table({"id": pa.concat_arrays(gone), "reason": phrases(reasons)})
        yield Block(pa.table(columns).filter(~lost), dropped)
