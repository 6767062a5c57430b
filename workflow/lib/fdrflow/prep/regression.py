"""Each trait on each marker, with covariates. The trait's outcome model makes the test.

By Frisch, Waugh and Lovell, a marker g needs only g'r, g'Wg and g'B, where r is the trait's residual from
the covariates, W its samples' weights, and B the weighted basis of the covariates. W is 0 where the trait is
missing, so each trait has its own samples, and quantitative traits with the same samples share W and B.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix
from fdrflow.markers import calls
from fdrflow.prep.genotypes.products import products
from fdrflow.prep.genotypes.qc import COLLINEAR, collinear_where_called, summarise
from fdrflow.prep.outcomes.protocol import Outcome
from fdrflow.prep.outcomes.traits import null_fits


@dataclass(frozen=True)
class Estimates:
    """Markers x traits, with NaN where the marker is constant or collinear in the trait's samples."""

    estimate: Matrix
    se: Matrix
    z: Matrix
    n: Matrix


@dataclass(frozen=True)
class CovariateFits:
    """The traits' fits without any marker."""

    columns: Matrix  # samples x (each trait's residual, then each group's basis)
    weights: Matrix  # groups x samples
    first_column: Indices  # of each group's basis, counted after the residuals
    group: Indices  # of each trait
    n: Indices
    df: Indices  # with a marker in the model
    fits: list[Outcome]


def fit_covariates(traits: Matrix, types: Sequence[str], covariates: Matrix) -> CovariateFits:
    """`traits` are samples x traits, with NaN for missing. The first of the `covariates` is the intercept."""
    fits = null_fits(traits, types, covariates)
    of_trait = [fit.design.weighted(fit.weights) for fit in fits]
    groups = [*dict.fromkeys(of_trait)]
    ranks, group = (
        np.array([each.basis.shape[1] for each in groups]),
        np.array([*map(groups.index, of_trait)]),
    )
    columns = np.column_stack([*(fit.residuals for fit in fits), *(each.basis for each in groups)])
    n, weights = np.sum(~np.isnan(traits), axis=0), np.array([each.weights for each in groups])
    return CovariateFits(
        np.ascontiguousarray(columns), weights, ranks.cumsum() - ranks, group, n, n - ranks[group] - 1, fits
    )


def regress(models: CovariateFits, block: calls.GenotypeBlock) -> Estimates:
    """The effect of a copy of the allele: on the scale of each trait's model."""
    summary, traits = summarise(block), len(models.group)
    mean = summary.mean
    linear, squares = products(block, mean, models.columns, models.weights)
    left = squares - np.add.reduceat(linear[:, traits:] ** 2, models.first_column, axis=1)
    if summary.missing.any():
        left[_rest_on_filled_calls(models, block, linear, squares)] = 0
    information = np.where(left > COLLINEAR * squares, left, np.nan)[:, models.group]
    tests = [
        fit.test(linear[:, trait], information[:, trait], models.df[trait], block, mean)
        for trait, fit in enumerate(models.fits)
    ]
    estimate, se, z = np.transpose(tests, (1, 2, 0))
    return Estimates(estimate, se, z, np.where(np.isnan(estimate), np.nan, models.n))


def _rest_on_filled_calls(
    models: CovariateFits, block: calls.GenotypeBlock, linear: Matrix, squares: Matrix
) -> Mask:
    """Markers x groups. QC has looked at all samples, but a trait may have only some."""
    edges = len(models.group) + models.first_column
    parts = zip(np.split(linear, edges, axis=1)[1:], np.split(models.columns, edges, axis=1)[1:], strict=True)
    return np.column_stack(
        [
            collinear_where_called(block, own, squares[:, group], basis, models.weights[group])
            for group, (own, basis) in enumerate(parts)
        ]
    )
