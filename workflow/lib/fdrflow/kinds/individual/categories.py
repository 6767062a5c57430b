"""A trait of three or more categories, as one condition for each category but the reference."""

from dataclasses import replace

import numpy as np

from fdrflow.compute.arrays import Indices
from fdrflow.kinds.contract import Account
from fdrflow.kinds.individual.variables import Variable
from fdrflow.kinds.settings import Declaration
from fdrflow.messages.errors import InputError, listing

# More than this are free text or names of samples, more often than groups.
MOST_CATEGORIES = 20


def refuse_categories(trait: Variable) -> None:
    """For the kinds that have no model for them."""
    if len(trait.levels) > 2:
        raise InputError(
            f"{trait.path}: {trait.name} has {len(trait.levels):,} different words "
            f"({listing(trait.levels)}). Outside an ewas, a trait must be numbers or two words: list the "
            "others under `missing` in `variables`, or make a 0/1 column for each comparison."
        )


def indicators(trait: Variable, indices: Indices, account: Account) -> list[Variable]:
    """A 0/1 variable TRAIT=LEVEL for each category that the samples `indices` have, but the reference."""
    values = trait.values[indices]
    counts = np.bincount(values[~np.isnan(values)].astype(int), minlength=len(trait.levels))
    sizes = {level: int(count) for level, count in zip(trait.levels, counts, strict=True) if count}
    where, reference = f"{trait.path}: {trait.name}", trait.levels[0]
    if not 1 < len(sizes) <= MOST_CATEGORIES:
        raise InputError(
            f"{where} has {len(sizes):,} different value(s) among the analysed samples ({listing(sizes)}), "
            f"and a trait may have 2 to {MOST_CATEGORIES} categories. Merge some, or give it as numbers."
        )
    if reference not in sizes:
        raise InputError(
            f"{where} is never {reference}, its reference level, among the analysed samples. Set "
            f"{Declaration.example(trait.name, 'reference: LEVEL')} to one of {listing(sizes)}."
        )
    if alone := [level for level, count in sizes.items() if count == 1]:
        account.warn(
            "single_sample_levels",
            f"{trait.name} has categories of one sample each ({listing(alone, 4)}). Check their spelling, or "
            "list them under `missing` in `variables`.",
        )

    others = [level for level in sizes if level != reference]
    compared = ", ".join(f"{level} ({sizes[level]:,})" for level in others)
    account.understood.append(
        f"{trait.name}: categories, each of {compared} against {reference} ({sizes[reference]:,} samples), "
        "the reference level"
    )
    found = []
    for level in others:
        name = f"{trait.name}={level}"
        account.details.setdefault("traits", {})[name] = {
            "type": "categorical",
            "n": sum(sizes.values()),
            "reference": reference,
            "case": level,
            "cases": sizes[level],
        }
        chosen = np.where(np.isnan(trait.values), np.nan, trait.values == trait.levels.index(level))
        found.append(replace(trait, name=name, values=chosen, levels=[]))
    return found
