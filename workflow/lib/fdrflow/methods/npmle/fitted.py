"""npmle's prior and non-null density as a fitted model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fdrflow.compute.arrays import Vector
from fdrflow.messages.errors import InputError, listing
from fdrflow.methods.fitted import RecordedModel, rows_of, with_outliers
from fdrflow.methods.npmle.links import LINKS
from fdrflow.methods.npmle.model import TwoGroupsFit
from fdrflow.methods.npmle.terms import Term, covariate_table, level_effects


@dataclass(frozen=True, eq=False)
class Steps:
    """One annotation's part of the linear predictor. Beyond the fitted values, the nearest step holds."""

    column: int
    starts: Vector
    effects: Vector
    if_missing: float

    @classmethod
    def of(cls, term: Term, effects: Vector) -> "Steps":
        known = ~np.isnan(term.starts)
        if_missing = term.counts @ effects / term.counts.sum() if known.all() else effects[-1]
        return cls(term.column, term.starts[known], effects[known], float(if_missing))

    def at(self, values: Vector) -> Vector:
        level = np.maximum(np.searchsorted(self.starts, values, side="right") - 1, 0)
        return np.where(np.isnan(values), self.if_missing, self.effects[level])


@dataclass(frozen=True, kw_only=True, eq=False)
class NpmleModel(RecordedModel):
    """Its evidence is the log posterior odds of an effect."""

    name = "npmle"
    annotations: tuple[str, ...]
    signed: bool
    link: str
    ceiling: float  # the prior is this times the link; without steps it is this alone
    intercept: float
    steps: tuple[Steps, ...]
    z: Vector  # as far as the null reaches
    log_ratio: Vector  # at each z, of the non-null density to the null's

    @classmethod
    def of(cls, fit: TwoGroupsFit, terms: list[Term], names: list[str], link: str) -> "NpmleModel":
        z, _ = fit.null.quadrature()
        log_signal = special.logsumexp(fit.components.log_densities(z), b=fit.weights[:, None], axis=0)
        coefficients = fit.details.get("coefficients")
        steps = () if coefficients is None else map(Steps.of, terms, level_effects(terms, coefficients))
        return cls(
            annotations=tuple(names),
            signed=fit.null.signed,
            link=link,
            ceiling=float(fit.details.get("ceiling", fit.prior[0])),
            intercept=0.0 if coefficients is None else float(coefficients[0]),
            steps=tuple(steps),
            z=z,
            log_ratio=log_signal - fit.null.log_density(z),
        )

    def prior(self, annotations: ArrayLike | None, rows: int) -> Vector:
        """Each row's chance of an effect, given its annotations alone."""
        if not self.steps:
            return np.full(rows, self.ceiling)
        table = None if annotations is None else covariate_table(annotations, rows)
        if table is None or table.shape[1] != len(self.annotations):
            raise InputError(f"annotations must have a column for each of {listing(self.annotations)}.")
        predictor = np.full(rows, self.intercept) + sum(each.at(table[:, each.column]) for each in self.steps)
        return self.ceiling * LINKS[self.link].prior(predictor)

    def evidence(
        self, z: ArrayLike, se: ArrayLike | None = None, annotations: ArrayLike | None = None
    ) -> Vector:
        z = rows_of(z, None, 1)[0][:, 0]
        z = z if self.signed else np.abs(z)
        # Beyond the table the non-null density is held, and the null's falls as a normal's does.
        beyond = np.maximum(z * z - np.clip(z, self.z[0], self.z[-1]) ** 2, 0) / 2
        prior = np.minimum(self.prior(annotations, len(z)), np.nextafter(1, 0))
        return with_outliers(special.logit(prior) + np.interp(z, self.z, self.log_ratio) + beyond, z)
