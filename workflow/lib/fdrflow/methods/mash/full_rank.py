"""The full-rank adjustment (sections 4 and 5): each variance rises to the top of its confidence interval."""

from dataclasses import replace

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.mash.deconvolution import Estimate
from fdrflow.methods.mash.likelihood import Markers, OwnErrors
from fdrflow.methods.mash.prior import Pattern

_UPPER_LIMIT = 1.96  # of a 95% Wald interval, equation 26


def adjusted(estimate: Estimate, strong: Markers, rule: str | float) -> Pattern:
    """`strong` is in units of each condition's typical error, and so is a number given as the rule."""
    pattern = estimate.pattern
    if rule == "information":
        added = _UPPER_LIMIT * np.sqrt(information_variance(pattern.covariance, strong, estimate.membership))
    elif rule == "lower_bound":
        added = _UPPER_LIMIT * np.sqrt(least_variance(strong, estimate.membership))
    else:
        added = np.full(len(pattern.diagonal), float(rule))
    # A condition that a pattern leaves out on purpose has no sign to get wrong.
    return replace(pattern, diagonal=pattern.diagonal + added * (pattern.variances > 0))


def information_variance(covariance: Matrix, strong: Markers, membership: Vector) -> Vector:
    """The variances of the estimated diagonal, from the inverse Fisher information (equations 25 and 34)."""
    if not isinstance(strong, OwnErrors):
        return 2 * (covariance.diagonal() + strong.to_z[:, 0] ** -2) ** 2 / membership.sum()

    # One more marker, with typical errors, keeps it invertible when two conditions are never seen together.
    precisions = np.concatenate(
        [strong.precisions(covariance), [np.linalg.inv(covariance + strong.null_cor)]]
    )
    i, j = np.triu_indices(len(covariance))
    entries = precisions[:, i, j] * np.sqrt(np.append(membership, 1))[:, None]
    products = entries.T @ entries
    index = np.empty(covariance.shape, dtype=int)
    index[i, j] = index[j, i] = np.arange(len(i))
    ii, ij, ji, jj = (index[np.ix_(one, other)] for one in (i, j) for other in (i, j))
    # Each parameter moves the entries (i, j) and (j, i), and so moves a diagonal entry twice.
    information = products[ii, jj] + products[ij, ji]
    return 4 * np.linalg.inv(information).diagonal()[i == j]


def least_variance(strong: Markers, membership: Vector) -> Vector:
    """Their lower bound, which holds whatever the covariance (appendix C). It counts at least one marker."""
    precision = strong.null_moments.precision * strong.to_z**2
    return 2 / np.maximum(precision**2 @ membership, 1)
