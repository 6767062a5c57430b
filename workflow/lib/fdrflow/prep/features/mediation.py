"""The two regressions of a mediation, for many mediators at once.

    mediator ~ alpha exposure + covariates
    outcome  ~ beta mediator + theta mediator:exposure + exposure + covariates

Both use the samples that have the mediator, the exposure and the outcome.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.prep.design import Design
from fdrflow.prep.features.least_squares import Fits, cross_products, regress
from fdrflow.prep.outcomes.protocol import Outcome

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

    def take(self, rows: Indices | slice) -> "Standardised":
        """Some of the models, of a variable that has a row for each."""
        centre, spread = (
            each[rows] if isinstance(each, np.ndarray) else each for each in (self.centre, self.spread)
        )
        return Standardised(self.values[rows], centre, spread)


@dataclass(frozen=True)
class Paths:
    alpha: Fits  # of the exposure
    beta: Fits  # of the mediator, then of the product if there is one; further predictors may follow
    n: Indices


class Model:
    """Fits blocks of mediators. A variable is one vector that all mediators share, or has a row for each.

    It is standardised, but for an outcome that is not fitted by least squares. `basis` is the covariates'.
    """

    def __init__(
        self, basis: Matrix, shared: Mapping[str, Vector], *, outcome: type[Outcome], interaction: bool
    ) -> None:
        self._basis, self._shared, self._outcome, self._interaction = basis, shared, outcome, interaction
        self._design = Design(np.column_stack([basis, shared["exposure"]]) if "exposure" in shared else basis)
        self._null = outcome(shared["outcome"], self._design) if "outcome" in shared else None

    def fit(self, own: Mapping[str, Matrix]) -> Paths:
        """`own` has `mediator`, and `exposure` and `outcome` unless they are shared."""
        mediator, exposure, outcome = (
            {**self._shared, **own}[role] for role in ("mediator", "exposure", "outcome")
        )
        variables = [mediator, exposure, *([mediator * exposure] if self._interaction else []), outcome]
        products = cross_products(variables, self._basis)
        alpha = regress(products, MEDIATOR, [EXPOSURE])
        predictors = [MEDIATOR, *([PRODUCT] if self._interaction else []), EXPOSURE]
        linear = regress(products, len(variables) - 1, predictors)
        terms = [variables[index] for index in predictors if variables[index].ndim == 2]
        beta = (self._null or self._outcome(outcome, self._design)).fitted_with(terms, linear)
        return Paths(alpha, beta, products.n)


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
