"""The paper's three estimates of the prior and the non-null density: two marginal ones, and the full MLE."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fdrflow.arrays import Matrix, Vector
from fdrflow.methods.binning import Groups, even_codes
from fdrflow.methods.npmle.likelihood import Likelihood
from fdrflow.methods.npmle.newton import Local, minimise
from fdrflow.methods.weights import mixture_weights

# In units of log-likelihood, in which a standard error is 0.5.
_TOLERANCE = 0.01
# Marginal I tries non-null shares this far apart, from just below the least that the scores alone allow.
_SHARE_RATIO = 1.4
_SHARES = (1e-6, 0.99)
# Scores are cut off here for Marginal II, or a few huge ones would decide its least squares.
_LARGEST_RESPONSE = 5
_LOG_ODDS_WIDTH = 0.5  # priors this close share a cell when the density is fitted to them


@dataclass(frozen=True)
class Estimate:
    name: str
    coefficients: Vector
    weights: Vector
    loss: float
    converged: bool


def marginal_1(model: Likelihood, least_share: float) -> Estimate:
    """Section 5.1: for each share, the density from the scores alone and then the prior; the best of these."""
    table = model.table
    counts = table.by_score(np.ones(len(table.counts)))
    share = max(least_share, _SHARES[0]) / _SHARE_RATIO
    coefficients, weights = _flat_prior(model, share), None
    tried: list[Estimate] = []
    while share < _SHARES[1] and (len(tried) < 3 or tried[-1].loss < tried[-2].loss):
        mixed = share * model.components + (1 - share) * model.null
        density = mixture_weights(mixed.T, counts=counts, start=weights)
        tried.append(_best_prior(model, density.weights, coefficients, density.converged))
        coefficients, weights, share = tried[-1].coefficients, density.weights, share * _SHARE_RATIO
    return min(tried, key=lambda estimate: estimate.loss)


def marginal_2(
    model: Likelihood, scores: Vector, null: tuple[Vector, Vector], least_share: float
) -> Estimate:
    """Section 5.2: the prior by regressing the scores on the covariates, and then the density.

    `scores` has one value per bin, and `null` is the null's quadrature. Equation 20 holds for any function of
    the score. Effects of both signs leave the mean at 0, so the size stands in where it says more.
    """
    table = model.table
    responses = []
    for function in (np.positive, np.abs):
        values, at_nodes = (
            function(np.clip(z, -_LARGEST_RESPONSE, _LARGEST_RESPONSE)) for z in (scores, null[0])
        )
        values = (values - at_nodes @ null[1])[table.score]
        spread = np.sqrt(table.counts @ values**2 / table.counts.sum())
        responses.append(table.by_pattern(values) / table.pattern_counts / spread)
    response = max(responses, key=lambda means: abs(table.pattern_counts @ means))

    def squares(point: Vector) -> Local:
        coefficients, mean = point[:-1], point[-1]
        predictor = table.basis @ coefficients
        prior = model.link.prior(predictor)
        residual = response - mean * prior
        shrinkage, precision = model.shrinkage(coefficients)

        def derivatives() -> tuple[Vector, Matrix]:
            slopes = np.column_stack([table.basis * (mean * model.link.slope(predictor))[:, None], prior])
            weighted, ridge = slopes.T * table.pattern_counts, np.append(precision, 1 / _LARGEST_RESPONSE**2)
            return ridge * point - weighted @ residual, weighted @ slopes + np.diag(ridge)

        vague = (mean / _LARGEST_RESPONSE) ** 2 / 2
        return Local(shrinkage + vague + table.pattern_counts @ residual**2 / 2, derivatives)

    share = float(np.clip(least_share, *_SHARES))
    start = np.append(_flat_prior(model, share), np.average(response, weights=table.pattern_counts) / share)
    fitted = minimise(squares, start, np.append(table.nonnegative, False), tolerance=_TOLERANCE)
    return _best_density(model, fitted.point[:-1], fitted.converged)


def full_mle(model: Likelihood, start: Estimate) -> Estimate:
    """Equation 8: the joint likelihood's maximum that is uphill from `start`."""
    split = len(start.coefficients)
    found = minimise(
        lambda point: model.at(point[:split], point[split:], joint=True),
        np.concatenate([start.coefficients, start.weights]),
        np.concatenate([model.table.nonnegative, np.ones(len(start.weights), dtype=bool)]),
        weights=len(start.weights),
        tolerance=_TOLERANCE,
    )
    return Estimate("full", found.point[:split], found.point[split:], found.value, found.converged)


def _flat_prior(model: Likelihood, share: float) -> Vector:
    return np.append(model.link.inverse(share), np.zeros(model.table.basis.shape[1] - 1))


def _best_prior(model: Likelihood, weights: Vector, start: Vector, converged: bool) -> Estimate:
    """Equation 18."""
    found = minimise(
        lambda point: model.at(point, weights, joint=False),
        start,
        model.table.nonnegative,
        tolerance=_TOLERANCE,
    )
    return Estimate("marginal1", found.point, weights, found.value, converged and found.converged)


def _best_density(model: Likelihood, coefficients: Vector, converged: bool) -> Estimate:
    """Equation 22, on cells of like prior and like score."""
    table = model.table
    prior = model.link.prior(table.basis @ coefficients)[table.pattern]
    cells = Groups.by(even_codes(special.logit(prior), _LOG_ODDS_WIDTH), table.score)
    counts = np.bincount(cells.of, table.counts)
    prior, score = np.bincount(cells.of, table.counts * prior) / counts, cells.shared(table.score)
    mixed = prior * model.components[:, score] + (1 - prior) * model.null[score]
    density = mixture_weights(mixed.T, counts=counts)
    loss = model.at(coefficients, density.weights, joint=False).value
    return Estimate("marginal2", coefficients, density.weights, loss, converged and density.converged)
