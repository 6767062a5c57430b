"""Exact logistic regression of many models that share their covariates, with Firth's fit under separation."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.prep.design import orthonormal
from fdrflow.prep.logistic.newton import fit_each, newton


@dataclass(frozen=True)
class LogisticFits:
    """The terms' log odds ratios: NaN where a term is aliased or the outcome does not vary."""

    estimate: Matrix  # models x terms
    covariance: NDArray[np.float64]  # models x terms x terms
    n: Indices
    firth: Mask
    log_likelihood: Vector  # at the estimate, without Firth's penalty


def refit(outcome: Vector | Matrix, covariates: Matrix, terms: NDArray[np.floating]) -> LogisticFits:
    """Fit outcome ~ covariates + terms by maximum likelihood, once for each model's own terms.

    `outcome` is 0 or 1: one vector of samples, or models x samples. `covariates` are samples x columns, the
    intercept first. `terms` are models x terms x samples, or models x samples for one term each. NaN in the
    outcome or a term drops that sample from that model. Where the maximum is infinite, the fit is Firth's
    (1993). The GIL is released, so blocks of models can go through `threads.map_blocks`.
    """
    return NullFit.of(outcome, covariates).refit(terms)


@dataclass(frozen=True)
class NullFit:
    """The fit of the covariates alone, from which each model starts. With many outcomes, the start is 0."""

    outcomes: Matrix
    basis: Matrix  # columns x samples
    log_odds: Vector
    log_likelihood: float

    @classmethod
    def of(cls, outcome: Vector | Matrix, covariates: Matrix) -> "NullFit":
        basis = np.ascontiguousarray(orthonormal(covariates)[0].T)
        log_odds, width, height = np.zeros(len(covariates)), len(basis), np.nan
        if outcome.ndim == 1:
            known, used = np.nan_to_num(outcome.astype(float)), 1.0 - np.isnan(outcome)
            _, height = newton(
                basis, known, used, log_odds, np.zeros(width), np.zeros((width, width)), 0, False
            )
        return cls(np.ascontiguousarray(np.atleast_2d(outcome), float), basis, log_odds, height)

    @property
    def risk(self) -> Vector:
        return scipy.special.expit(self.log_odds)

    def refit(self, terms: NDArray[np.floating]) -> LogisticFits:
        terms = np.ascontiguousarray(terms[:, None] if terms.ndim == 2 else terms, float)
        return LogisticFits(*fit_each(self.outcomes, self.basis, terms, self.log_odds))
