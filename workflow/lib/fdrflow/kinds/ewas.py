"""Any matrix of features by samples: each feature is regressed on each trait and the covariates.

A trait that cannot be a predictor is regressed on the feature instead, by its own outcome model.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.compute.settings import from_config
from fdrflow.compute.threads import map_blocks
from fdrflow.io.matrices import FeatureMatrix
from fdrflow.io.scratch.feature_store import FeatureStore
from fdrflow.kinds.contract import Account, Block, Control, Dependence, Overview, Shard
from fdrflow.kinds.exclusion import warn_of_unknown
from fdrflow.kinds.individual import features, folds
from fdrflow.kinds.individual.cells import Deconvolution
from fdrflow.kinds.individual.cohort import Cohort, build_cohort, open_sheets
from fdrflow.kinds.individual.factors import FoundFactors, find_factors
from fdrflow.kinds.settings import EwasSettings
from fdrflow.messages.progress import progress
from fdrflow.prep.design import FEWEST_DF, Design
from fdrflow.prep.features.least_squares import cross_products, regress
from fdrflow.prep.outcomes import guessed_type, outcome_of

STORE = "features"
FEATURE, TRAIT = range(2)


def inspect(config: Mapping[str, Any]) -> Overview:
    matrix, cohort, _ = _open(from_config(EwasSettings, config))
    return cohort.overview(
        cohort.trait_names, matrix.features, counted=matrix.features_counted, annotations=matrix.other_columns
    )


def prepare(analysis: EwasSettings, folder: str | Path) -> Account:
    matrix, cohort, cells = _open(analysis)
    store = FeatureStore(Path(folder), STORE, len(cohort.ids))
    cohort = features.store_matrix(analysis, matrix, cohort.indices, analysis.transform, store, cohort, cells)
    labels = store.labels()
    warn_of_unknown(analysis.exclude, [labels["id"], labels["name"]], cohort.account)
    cohort.account.dependence = Dependence(correlation=null_correlation(cohort))
    cohort.save(folder)
    return cohort.account


def factors(analysis: EwasSettings, folder: str | Path, asked: int | str) -> FoundFactors:
    cohort = replace(Cohort.load(folder), factors_asked=asked)
    found = find_factors(analysis, cohort, FeatureStore(Path(folder), STORE, len(cohort.ids)), cohort.traits)
    account = found.cohort.account
    account.dependence = replace(account.dependence, correlation=null_correlation(found.cohort))
    return found


def estimate(
    analysis: EwasSettings, folder: str | Path, shard: Shard, control: Control | None = None
) -> Iterator[Block]:
    cohort = Cohort.load(folder).permuted(control)
    store = FeatureStore(Path(folder), STORE, len(cohort.ids))
    if control and cohort.factors_asked:
        cohort = find_factors(analysis, cohort, store, cohort.traits).cohort
    fits = [fitter(analysis, each) for each in cohort.by_fold()]
    dependence = _dependence(analysis, cohort, store)

    def block(span: tuple[int, int]) -> Block:
        labels = store.labels()[slice(*span)]
        given = store.values(slice(*span)), labels["centre"].to_numpy(), labels["spread"].to_numpy()
        columns = folds.fit_by_fold(
            labels["id"], len(fits), lambda fold, rows: fits[fold](*(each[rows] for each in given))
        )
        columns |= {name: np.full(len(labels), value) for name, value in dependence.items()}
        few = columns.pop("df") < cohort.fewest_df
        fitted = np.logical_or.reduce([~np.isnan(columns[f"z.{name}"]) for name in cohort.trait_names])
        return features.block_of(labels, features.reasons_of(labels, analysis.exclude), columns, fitted, few)

    spans = shard.blocks(len(store.labels()), features.block_size(store.samples)) or [(0, 0)]
    return progress(map_blocks(block, spans), "Regressing", len(spans))


def control_dependence(analysis: EwasSettings, folder: Path, control: Control) -> Dependence:
    return Dependence(correlation=null_correlation(Cohort.load(folder).permuted(control)))


def null_correlation(cohort: Cohort) -> list[list[float]]:
    """A predictor's test is that of least squares, whatever its type."""
    linear = guessed_type(two_groups=False)
    return cohort.null_correlation([linear if outcome_of(own).as_predictor else own for own in cohort.types])


def fitter(analysis: EwasSettings, cohort: Cohort) -> Callable[[Matrix, Vector, Vector], dict[str, Vector]]:
    """From standardised features, with their centres and spreads, to the effects table's columns.

    A further column `df` has the most degrees of freedom that any trait leaves the feature.
    """
    fits = []
    for at, (trait, outcome) in enumerate(zip(cohort.traits.T, cohort.outcomes, strict=True)):
        seen = np.flatnonzero(~np.isnan(trait))
        fits.append((seen, outcome(trait[seen], Design(cohort.adjusted_for(at)[seen]))))

    def fit(values: Matrix, centre: Vector, spread: Vector) -> dict[str, Vector]:
        columns: dict[str, Vector] = {"df": np.zeros(len(values))}
        for name, (seen, null) in zip(cohort.trait_names, fits, strict=True):
            own = values if len(seen) == len(cohort.ids) else values[:, seen]
            products = cross_products([own, null.trait - null.trait.mean()], null.design.basis)
            if null.as_predictor:
                found, unit = regress(products, FEATURE, [TRAIT], cohort.fewest_df), spread
            else:
                linear = regress(products, TRAIT, [FEATURE], cohort.fewest_df)
                found, unit = null.fitted_with([own], linear), 1 / spread
            slope, se = found.combination([1])
            columns |= {
                f"estimate.{name}": slope * unit,
                f"se.{name}": se * unit,
                f"z.{name}": found.z(slope, se),
                f"n.{name}": np.where(np.isnan(slope), np.nan, products.n),
                "df": np.maximum(columns["df"], products.df - 1),
            }
            if analysis.moderate and null.as_predictor:
                columns |= found.moderation_columns(name, centre, spread)
        return columns

    return fit


def _dependence(analysis: EwasSettings, cohort: Cohort, store: FeatureStore) -> dict[str, float]:
    labels, found = store.labels(), {}
    rows = folds.measured_rows(labels["id"], features.reasons_of(labels, analysis.exclude), store.samples)
    values, fold_of = store.values(rows), folds.folds_of(labels["id"].take(rows))
    for at, (name, trait) in enumerate(zip(cohort.trait_names, cohort.traits.T, strict=True)):
        seen = ~np.isnan(trait)
        designs = [np.column_stack([each.adjusted_for(at), trait])[seen] for each in cohort.by_fold()]
        found[f"dependence.{name}"] = folds.dependence_of([values[:, seen]], fold_of, designs)
    return found


def _open(analysis: EwasSettings) -> tuple[FeatureMatrix, Cohort, Deconvolution | None]:
    sheets = open_sheets(analysis, analysis.traits)
    matrix = features.matrix_of(analysis, analysis.matrix, sheets.ids())
    cohort = build_cohort(
        analysis,
        matrix.samples,
        analysis.matrix,
        analysis.traits,
        predictors=analysis.traits,
        sheets=sheets,
        categories=True,
        # A moderated variance borrows degrees of freedom from the other features.
        fewest_df=1 if analysis.moderate else FEWEST_DF,
    )
    cohort.account.understood.insert(0, features.description(matrix))
    features.check_first_rows(analysis, matrix, cohort.indices, analysis.transform, cohort.account)
    features.check_own_annotations(analysis, cohort)
    if cells := Deconvolution.of(analysis):
        cohort.account.understood.append(cells.description())
    return matrix, cohort, cells
