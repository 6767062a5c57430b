"""The two regressions of a mediation, for many mediators at once.

    mediator ~ alpha exposure + covariates
    outcome  ~ beta mediator + theta mediator:exposure + exposure + covariates

Both use the samples that have the mediator, the exposure and the outcome.
"""

from dataclasses import dataclass

import numpy as np

from fdrflow.arrays import Indices, Matrix, Vector
from fdrflow.prep.least_squares import Fits, cross_products, regress

MEDIATOR, EXPOSURE, PRODUCT = range(3)


@dataclass(frozen=True)
class Standardised:
    """A variable as (value - centre) / spread: models x samples, or one vector that all models share."""

    values: Vector | Matrix
    centre: Vector | float = 0.0
    spread: Vector | float = 1.0

    @classmethod
    def of(cls, values: Vector) -> "Standardised":
        centre, spread = float(values.mean()), float(values.std(ddof=1))
        return cls((values - centre) / spread, centre, spread)


@dataclass(frozen=True)
class Paths:
    alpha: Fits  # of the exposure
    beta: Fits  # of the mediator, then of the product if there is one; further predictors may follow
    n: Indices


def fit_paths(
    mediator: Matrix,
    exposure: Vector | Matrix,
    outcome: Vector | Matrix,
    basis: Matrix,
    *,
    binary: bool,
    interaction: bool,
) -> Paths:
    """The variables are standardised, but for a binary outcome. `basis` is that of the covariates."""
    variables = [mediator, exposure, *([mediator * exposure] if interaction else []), outcome]
    products = cross_products(variables, basis)
    alpha = regress(products, MEDIATOR, [EXPOSURE])
    predictors = [MEDIATOR, *([PRODUCT] if interaction else []), EXPOSURE]
    beta = regress(products, len(variables) - 1, predictors)
    if binary:
        # The linear fit has shown which models have enough samples and no aliased predictor.
        usable = ~np.isnan(beta.estimate[:, 0])
        beta = _logistic([variables[index] for index in predictors], outcome, basis)
        beta.estimate[~usable] = np.nan
    return Paths(alpha, beta, products.n)


def _logistic(predictors: list[Vector | Matrix], outcome: Vector | Matrix, basis: Matrix) -> Fits:
    from fdrflow.prep.logistic import refit

    covariates = np.column_stack([basis, *(each for each in predictors if each.ndim == 1)])
    fits = refit(outcome, covariates, np.stack([each for each in predictors if each.ndim == 2], axis=1))
    return Fits(fits.estimate, fits.covariance, None)


def path_columns(
    paths: Paths,
    mediator: Standardised,
    exposure: Standardised,
    outcome: Standardised,
    *,
    interaction: bool,
    contrast: tuple[float, float],
) -> dict[str, Vector]:
    """The effects table's columns, in the user's units.

    With the interaction, beta is the mediator's effect at exposure 0. The natural indirect effect of moving
    the exposure from x* to x is alpha (beta + theta x) (x - x*), and its error is by the delta method.
    """
    scales = {"alpha": mediator.spread / exposure.spread, "beta": outcome.spread / mediator.spread}

    def slope_at(level: float) -> tuple[Vector, Vector]:
        return paths.beta.combination([1, (level - exposure.centre) / exposure.spread][: 1 + interaction])

    columns: dict[str, Vector] = {}
    ones = np.ones(len(paths.n))
    for name, fits, (estimate, se) in (
        ("alpha", paths.alpha, paths.alpha.combination([1])),
        ("beta", paths.beta, slope_at(0)),
    ):
        columns |= {
            f"estimate.{name}": estimate * scales[name],
            f"se.{name}": se * scales[name],
            f"z.{name}": fits.z(estimate, se),
            f"n.{name}": paths.n * ones,
            f"scale.{name}": scales[name] * ones,
        }

    before, after = contrast
    alpha, alpha_se = columns["estimate.alpha"], columns["se.alpha"]
    slope, slope_se = (each * scales["beta"] for each in slope_at(after))
    columns["indirect"] = alpha * slope * (after - before)
    columns["indirect_se"] = np.hypot(alpha * slope_se, slope * alpha_se) * abs(after - before)
    if interaction:
        theta = paths.beta.combination([0, scales["beta"] / exposure.spread])
        columns["interaction"], columns["interaction_se"] = theta
    return columns
