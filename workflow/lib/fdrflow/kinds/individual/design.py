"""The columns of a cohort's regression: its covariates, and whether each trait can be told from them."""

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.kinds.contract import Account
from fdrflow.kinds.individual.variables import Variable
from fdrflow.messages.errors import InputError, listing
from fdrflow.prep.design import orthonormal

# More categories than this are more often a number with a unit, or a date, than a batch.
_MANY_LEVELS = 30
SMALL_STUDY = " An ewas this small can run with `moderate: true`."


def covariate_columns(
    covariates: list[Variable], indices: Indices, account: Account, fewest_df: int
) -> tuple[Matrix, list[str]]:
    columns: list[np.ndarray] = [np.ones(len(indices))]
    names = ["intercept"]
    for covariate in covariates:
        name, values = covariate.name, covariate.values[indices]
        if not covariate.levels:
            columns.append(values)
            names.append(name)
            continue
        codes, counts = np.unique(values, return_counts=True)
        levels = [covariate.levels[int(code)] for code in codes]
        if len(levels) > max(2, len(indices) / 2):
            raise InputError(
                f"{covariate.path}: {name} is text with {len(levels):,} different values among "
                f"{len(indices):,} samples ({listing(levels, 3)}). Give it as plain numbers or as fewer "
                "categories, or leave it out."
            )
        if len(levels) == 1:
            account.warn(
                "constant_covariate", f"{name} is {levels[0]} for every analysed sample, and is dropped."
            )
        else:
            line = (
                f"{name} is taken as {len(levels):,} categories ({listing(levels, 4)}), with {levels[0]} as "
                "the reference level."
            )
            if len(levels) > _MANY_LEVELS:
                account.warn("many_levels", line)
            else:
                account.understood.append(line)
        if alone := [level for level, count in zip(levels, counts, strict=True) if count == 1]:
            account.warn(
                "single_sample_levels",
                f"{name} has categories of one sample each ({listing(alone, 4)}), which then add nothing to "
                "the tests. Check their spelling.",
            )
        columns += [values == code for code in codes[1:]]
        names += [f"{name}={level}" for level in levels[1:]]
    if numeric := [covariate.name for covariate in covariates if not covariate.levels]:
        account.understood.append(f"Covariates taken as numbers: {listing(numeric, 12)}")
    return full_rank(np.column_stack(columns), names, account, fewest_df)


def full_rank(
    columns: Matrix, names: list[str], account: Account, fewest_df: int
) -> tuple[Matrix, list[str]]:
    _, kept = orthonormal(columns)
    if kept.sum() > len(columns) - fewest_df - 1:
        raise InputError(
            f"The covariates ({listing(names[1:])}) are too many for {len(columns):,} samples. Use fewer."
        )
    used = [name for name, keep in zip(names, kept, strict=True) if keep]
    if aliased := [name for name, keep in zip(names, kept, strict=True) if not keep]:
        account.warn(
            "aliased_covariates",
            f"Dropped as constant or aliased with earlier covariates: {listing(aliased)}.",
        )
        account.details["aliased_covariates"] = account.details.get("aliased_covariates", []) + aliased
    account.details["covariates"] = used[1:]
    return columns[:, kept], used


def check_trait(
    trait: Variable, columns: list[Vector], covariates: Matrix, names: list[str], fewest_df: int
) -> None:
    """`columns` are the trait's values, or the indicators of its categories."""
    seen = ~np.isnan(columns[0])
    values, where = np.column_stack(columns)[seen], f"{trait.path}: {trait.name}"
    if len(np.unique(values)) < 2 or not values.std():
        raise InputError(
            f"{where} does not vary among the {len(values):,} analysed samples that have it. Leave it out."
        )
    kept = orthonormal(np.column_stack([covariates[seen], values]))[1]
    if (df := len(values) - kept[: len(names)].sum() - len(columns)) < fewest_df:
        raise InputError(
            f"{where} has {len(values):,} samples, too few for {covariates.shape[1] - 1:,} covariate "
            f"columns. Leave it out, or use fewer covariates.{SMALL_STUDY if df > 0 else ''}"
        )
    if not kept[len(names) :].all():
        culprits = _confounders(values, covariates[seen], names)
        raise InputError(
            f"{where} is fully confounded with {' and '.join(culprits)}: "
            f"{'it' if len(columns) == 1 else 'a difference between its categories'} follows exactly from "
            "the covariates, so their effects cannot be told apart. Leaving "
            f"{culprits[-1]} out of `covariates` lets the run go on, but its effect then counts as "
            f"{trait.name}'s."
        )


def describe_trait(trait: Variable, indices: Indices, account: Account) -> None:
    values = trait.values[indices][~np.isnan(trait.values[indices])]
    record: dict[str, object] = {"type": trait.type, "n": len(values)}
    line = (
        f"{trait.name}: {trait.type}, {len(values):,} samples, from {values.min():.4g} to {values.max():.4g}"
    )
    if trait.levels:
        (zero, one), cases = trait.levels, int(values.sum())
        record |= {"reference": zero, "case": one, "cases": cases}
        line = (
            f"{trait.name}: binary, {one} ({cases:,} samples) against {zero} ({len(values) - cases:,}), "
            "the reference level"
        )
    account.understood.append(line)
    account.details.setdefault("traits", {})[trait.name] = record


def _confounders(trait: Matrix, covariates: Matrix, names: list[str]) -> list[str]:
    """Covariates from which the trait follows, of which none can be spared."""
    owners = np.array([name.rpartition("=")[0] or name for name in names])
    needed = np.ones(len(names), bool)
    for owner in dict.fromkeys(owners[1:]):
        without = needed & (owners != owner)
        if not orthonormal(np.column_stack([covariates[:, without], trait]))[1][without.sum() :].all():
            needed = without
    return [*dict.fromkeys(owners[needed][1:].tolist())]
