"""The analysed samples with their traits and covariates, for the kinds with individual-level data."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix
from fdrflow.io.samples.ids import ABSENT, match_ids
from fdrflow.io.samples.sheets import Sheets
from fdrflow.io.scratch.npz import load_npz, save_npz
from fdrflow.io.tables.cells import folded
from fdrflow.kinds.contract import Account, Control, Overview
from fdrflow.kinds.individual.categories import indicators, refuse_categories
from fdrflow.kinds.individual.design import (
    SMALL_STUDY,
    check_trait,
    covariate_columns,
    describe_trait,
    full_rank,
)
from fdrflow.kinds.individual.variables import Variable, covariate_of, trait_of
from fdrflow.kinds.settings import CohortSettings, Declaration
from fdrflow.messages.errors import InputError, suggestion
from fdrflow.prep.design import FEWEST_DF, null_correlation
from fdrflow.prep.outcomes import outcome_of
from fdrflow.prep.outcomes.protocol import Outcome
from fdrflow.prep.outcomes.traits import permuted, trait_residuals

FILE = "cohort.npz"
_MOST_PERMUTATIONS = 20


@dataclass(frozen=True, kw_only=True)
class Cohort:
    indices: Indices  # of the analysed samples among the data's, ascending
    ids: list[str]  # as the data spells them
    traits: Matrix  # samples x traits; NaN is missing, and a binary trait is 0 or 1
    trait_names: list[str]  # TRAIT=LEVEL for the 0/1 indicator of a category
    sheet_columns: list[str]  # that each trait comes from. Those of one column are fitted together
    types: list[str]  # of the traits, which choose their outcome models
    covariates: Matrix  # samples x columns: complete, of full rank, the intercept first
    covariate_names: list[str]
    fewest_df: int  # that a regression must leave
    account: Account
    # Latent factors, if there are any: folds of features x `sample_sets` x samples x factors.
    factors: np.ndarray | None = None
    factors_asked: int | str = 0  # the config's `factors`, by which a negative control finds its own

    @property
    def outcomes(self) -> list[type[Outcome]]:
        return [*map(outcome_of, self.types)]

    def by_fold(self) -> list["Cohort"]:
        """With the factors of each fold of features in turn; without factors, only itself."""
        if self.factors is None:
            return [self]
        return [replace(self, factors=own[None]) for own in self.factors]

    def with_latent(self, sample_set: int = 0) -> Matrix:
        """The covariates and the factors; of the first fold, if the cohort still has several."""
        if self.factors is None:
            return self.covariates
        return np.column_stack([self.covariates, self.factors[0, sample_set]])

    def with_covariates(self, columns: Matrix, names: Sequence[str]) -> "Cohort":
        """With further covariates, such as PCs. Any that are aliased are named and dropped."""
        account = deepcopy(self.account)
        covariates, kept = full_rank(
            np.column_stack([self.covariates, columns]),
            [*self.covariate_names, *names],
            account,
            self.fewest_df,
        )
        return replace(self, covariates=covariates, covariate_names=kept, account=account)

    def permuted(self, control: Control | None) -> "Cohort":
        """With the traits of this negative control; without a control, unchanged."""
        if control is None:
            return self
        # Among a handful of samples, a permutation often gives the same groups again, with all their signal.
        for attempt in range(_MOST_PERMUTATIONS):
            traits = permuted(self.traits, self.types, self.covariates, control.seed + attempt)
            if not ((traits == self.traits).all(axis=0) | (traits == 1 - self.traits).all(axis=0)).any():
                break
        return replace(self, traits=traits)

    def adjusted_for(self, trait: int) -> Matrix:
        """A trait's covariates. A category's include the others, so it is set against the reference."""
        together = np.array(self.sheet_columns) == self.sheet_columns[trait]
        together[trait] = False
        covariates = self.with_latent(sample_sets(self.traits)[trait])
        return np.column_stack([covariates, np.nan_to_num(self.traits[:, together])])

    def null_correlation(self, types: Sequence[str] | None = None) -> list[list[float]]:
        """Between the traits' null z-scores, if they are tested as these `types`; by default their own."""
        residuals = [
            trait_residuals(self.traits[:, [at]], [(types or self.types)[at]], self.adjusted_for(at))
            for at in range(len(self.trait_names))
        ]
        return null_correlation(np.hstack(residuals)).tolist()

    def overview(
        self, conditions: list[str], markers: int, *, counted: bool, annotations: Sequence[str] = ()
    ) -> Overview:
        return Overview(
            conditions=conditions,
            markers=markers,
            markers_counted=counted,
            samples=len(self.ids),
            annotations=[*annotations],
            understood=self.account.understood,
            warnings=self.account.warnings,
        )

    def save(self, folder: str | Path) -> None:
        save_npz(Path(folder) / FILE, self)

    @classmethod
    def load(cls, folder: str | Path) -> "Cohort":
        return load_npz(Path(folder) / FILE, cls)


def sample_sets(traits: Matrix) -> list[int]:
    """For each trait, the number of its set of samples, counted in order of first appearance."""
    numbers: dict[bytes, int] = {}
    return [numbers.setdefault(np.isnan(trait).tobytes(), len(numbers)) for trait in traits.T]


def open_sheets(analysis: CohortSettings, traits: Sequence[str]) -> Sheets:
    covariates = analysis.covariates
    if both := [name for name in traits if name in covariates]:
        raise InputError(
            f"{analysis.name}: {both[0]} is both tested and a covariate. Remove it from covariates."
        )
    return Sheets(analysis.samples, [*traits, *covariates], analysis.sample_id, analysis.encoding)


def build_cohort(
    analysis: CohortSettings,
    data_ids: Sequence[str],
    data_name: str,
    traits: Sequence[str],
    *,
    predictors: Collection[str] = (),
    complete: bool = False,
    also_in: Mapping[str, Sequence[str]] | None = None,
    sheets: Sheets | None = None,
    categories: bool = False,
    fewest_df: int = FEWEST_DF,
) -> Cohort:
    """The data's samples that have every covariate and any trait, or every trait if `complete`.

    `predictors` are the traits that are not a model's response.
    `also_in` gives the IDs of further files, by name, that must have the sample too.
    With `categories`, a trait may have more than two.
    """
    names = list(traits)
    sheets = sheets or open_sheets(analysis, names)
    declared = _declarations(analysis, [*names, *analysis.covariates], sheets)
    joined = sheets.join(data_ids, data_name)
    account = Account(understood=joined.understood, warnings=joined.warnings)
    tested = [
        trait_of(joined.columns[name], declared[name], name not in predictors, account) for name in names
    ]
    adjusted = [covariate_of(joined.columns[name], declared[name], account) for name in analysis.covariates]
    for trait in () if categories else tested:
        refuse_categories(trait)
    for variable in (*tested, *adjusted):
        if np.isnan(variable.values).all():
            raise InputError(
                f"{variable.path}: {variable.name} is missing for every sample in {data_name}. Leave it out."
            )

    steps: list[tuple[str, Any]] = [
        (f"in {Path(data_name).name}", np.ones(len(data_ids), bool)),
        ("in the sample sheets", joined.listed),
    ]
    for path, ids in (also_in or {}).items():
        match = match_ids(ids, path, data_ids, data_name)
        account.understood += match.understood
        steps.append((f"in {Path(path).name}", match.rows != ABSENT))
    if adjusted:
        steps.append(("with every covariate", _observed(adjusted).all(axis=0)))
    if tested and complete:
        steps.append((f"with {' and '.join(names)}", _observed(tested).all(axis=0)))
    elif tested:
        steps.append(("with a trait", _observed(tested).any(axis=0)))
    indices = _passing(steps, account, analysis.name, fewest_df)

    covariates, covariate_names = covariate_columns(adjusted, indices, account, fewest_df)
    conditions = []
    for trait in tested:
        together = indicators(trait, indices, account) if len(trait.levels) > 2 else [trait]
        check_trait(
            trait, [each.values[indices] for each in together], covariates, covariate_names, fewest_df
        )
        if len(trait.levels) <= 2:
            describe_trait(trait, indices, account)
        conditions += [(trait.name, each) for each in together]
    return Cohort(
        indices=indices,
        ids=[data_ids[index] for index in indices],
        traits=np.array([each.values[indices] for _, each in conditions]).reshape(-1, len(indices)).T,
        trait_names=[each.name for _, each in conditions],
        sheet_columns=[column for column, _ in conditions],
        types=[each.type for _, each in conditions],
        covariates=covariates,
        covariate_names=covariate_names,
        fewest_df=fewest_df,
        account=account,
    )


def _declarations(analysis: CohortSettings, used: list[str], sheets: Sheets) -> dict[str, Declaration]:
    """For each column that is used. Others may be declared too, so that analyses can share one list."""
    for name, declared in analysis.variables.items():
        where = f"{analysis.name}: `variables` has '{name}'"
        if folded(name) not in map(folded, (*used, *sheets.names())):
            raise InputError(f"{where}, which no sample sheet has. {suggestion(name, sheets.names())}")
        if declared.is_number and declared.reference is not None:
            raise InputError(f"{where} as {declared.type}, which has no `reference`. Remove one of the two.")
    # A name that only resembles a used one stands for it, unless it is another column's exact name.
    loosely = {folded(name): each for name, each in analysis.variables.items() if name not in used}
    alone = Counter(map(folded, {*sheets.names()}))
    return {
        name: analysis.variables.get(name)
        or (loosely.get(folded(name)) if alone[folded(name)] < 2 else None)
        or Declaration()
        for name in used
    }


def _observed(variables: list[Variable]) -> Mask:
    return ~np.isnan([variable.values for variable in variables])


def _passing(steps: list[tuple[str, Mask]], account: Account, analysis_name: str, fewest_df: int) -> Indices:
    left = steps[0][1]
    for step, passed in steps:
        before, left = left.sum(), left & passed
        account.samples.append((step, int(left.sum())))
        if left.sum() < before / 2:
            account.warn("samples_lost", f"Only {left.sum():,} of {before:,} samples are left {step}.")
    if left.sum() < fewest_df + 2:
        raise InputError(
            f"{analysis_name}: too few samples to analyse "
            f"({'; '.join(f'{count:,} {step}' for step, count in account.samples)}). "
            "Check the sample IDs, or leave out columns that are often missing."
            + (SMALL_STUDY if left.sum() > 2 else "")
        )
    return np.flatnonzero(left)
