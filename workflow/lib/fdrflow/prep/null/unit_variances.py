"""The correlation of null z-scores that have variance 1, where many of the markers have an effect.

Trimming cannot set dense signal aside, and the correlation of what it keeps is partly that of the effects.
Here the rows are a mixture of N(0, R + s U) over sizes s from 0 up. R has a unit diagonal, which is what
tells it from the effects' covariance U.
"""

import numpy as np
import scipy

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.messages.progress import progress
from fdrflow.prep.null.shrinkage import shrunk
from fdrflow.prep.null.trimming import Trimmed, sampled_rows
from fdrflow.prep.whitening import Completed, correlation_of, find_gaps, relative_axes

# Of U, which starts at a mean variance of 1.
SIZES = np.array([0, 0.5, 1.5, 4, 12, 40, 150])
# At least this share of the rows is taken to be null. With no null rows to answer to, R could be anything.
LEAST_NULL_SHARE = 0.1
# How far the variances may differ from 1, alone and together. Held exactly, a slight excess in each of many
# conditions would all be taken out of the one direction that they share.
SLACK = 0.03
SAMPLE_CELLS, FEWEST_SAMPLE_ROWS = 1 << 17, 5000
ROWS_PER_CONDITION = 20
DENSE = 0.05  # signal that adds less to every variance leaves the trimmed correlation as good
DEFLATED = 0.1
MOST_STEPS = 60
# Steps stop when no correlation moves by more than this share of its sampling error.
TOLERANCE = 0.03
# Rows with a larger z-score tell nothing of R, and would pull U their way.
LARGEST_Z = 40
_WEIGHT_STEPS = 10
_LEAST_EIGENVALUE = 1e-4


def unit_correlation(z: Matrix, found: Trimmed) -> Matrix:
    """R, from z-scores (n, d) with NaN for not observed, and their trimmed fit.

    It is the trimmed correlation where signal is sparse, and where the mixture cannot be fitted: independent
    rows are too few, or a variance is clearly below 1.
    """
    correlation, block = correlation_of(found.covariance), np.ix_(found.estimated, found.estimated)
    d = int(found.estimated.sum())
    if d < 2 or found.effective_rows is not None:
        return correlation
    z = _rows(z if found.estimated.all() else z[:, found.estimated])
    if len(z) < ROWS_PER_CONDITION * d:
        return correlation
    excess, error = excess_variance(z)
    if (excess > np.maximum(DENSE, 4 * error)).any() and (excess > -np.maximum(DEFLATED, 4 * error)).all():
        correlation[block] = _mixture_correlation(z, found.covariance[block])
    return correlation


def excess_variance(z: Matrix) -> tuple[Vector, Vector]:
    """Each condition's mean square less 1, with z-scores cut to 3; and its error if rows are independent."""
    counts = np.maximum(np.sum(~np.isnan(z), axis=0), 1)
    return np.nansum(np.clip(z, -3, 3) ** 2, axis=0) / counts - 1, np.sqrt(2 / counts)


def _mixture_correlation(z: Matrix, trimmed: Matrix) -> Matrix:
    gaps = list(find_gaps(np.isnan(z)))
    null = start = _with_widest_cut(trimmed)
    effects = _floored(trimmed - null)
    effects /= np.diag(effects).mean()
    shares = np.full(len(SIZES), 1 / len(SIZES))
    for _ in progress(range(MOST_STEPS), "null correlation"):
        parts = [Completed.of(z, gaps, null + size * effects) for size in SIZES]
        likelihood = scipy.special.softmax([part.log_density for part in parts], axis=0)
        for _ in range(_WEIGHT_STEPS):
            shares = shares * (likelihood @ (1 / (shares @ likelihood))) / len(z)
            if shares[0] < LEAST_NULL_SHARE:
                shares = np.append(LEAST_NULL_SHARE, shares[1:] * (1 - LEAST_NULL_SHARE) / shares[1:].sum())
        membership = shares[:, None] * likelihood / (shares @ likelihood) + 1e-12
        covariances = np.array([part.covariance(own) for part, own in zip(parts, membership, strict=True)])
        before, (null, effects) = null, _refitted(null, effects, covariances, shares * len(z))
        if np.abs(null - before).max() < TOLERANCE / np.sqrt(len(z)):
            break
    if shares[0] <= LEAST_NULL_SHARE:
        return (
            start  # the rows have no peak at 0, as when all effects are of one size, so the fit is no guide
        )
    return shrunk(correlation_of(null), len(z) * shares[SIZES < 1].sum())


def _with_widest_cut(trimmed: Matrix) -> Matrix:
    """The correlation left once the widest directions are cut down until the variances average 1.

    It is right if the signal lies in few directions, and the null is wide there too.
    """
    values, vectors = np.linalg.eigh(trimmed)
    d, below = len(values), np.cumsum(values) - values
    level = np.max((d - below) / np.arange(d, 0, -1))
    return correlation_of(_floored((vectors * np.minimum(values, level)) @ vectors.T))


def _rows(z: Matrix) -> Matrix:
    """A sample. Missing cells cost most of the time, so it is of the complete rows if those are most."""
    missing = np.isnan(z)
    complete = ~missing.any(axis=1)
    usable = complete if complete.mean() > 0.5 else ~missing.all(axis=1)
    usable &= ~(np.abs(z) > LARGEST_Z).any(axis=1)
    return sampled_rows(z[usable], max(SAMPLE_CELLS // z.shape[1], FEWEST_SAMPLE_ROWS))


def _refitted(null: Matrix, effects: Matrix, covariances: Matrix, counts: Vector) -> tuple[Matrix, Matrix]:
    """A step of Fisher's scoring: R and U are the intercept and slope of the parts' covariances on SIZES.

    On the axes that leave both diagonal, each entry is a weighted regression of its own.
    """
    ratios, axes = relative_axes(null, effects)
    loadings, observed, sizes = null @ axes, axes.T @ covariances @ axes, SIZES[:, None, None]
    variances = 1 + SIZES[:, None] * np.maximum(ratios, 0)
    weights = (counts[:, None, None] + 1e-6) / (2 * variances[:, :, None] * variances[:, None, :])
    w, ws, wss = ((weights * sizes**power).sum(axis=0) for power in range(3))
    wy, wsy = ((weights * sizes**power * observed).sum(axis=0) for power in range(2))
    uncertainty = 1 / (w - ws**2 / wss)
    intercept = _with_unit_diagonal(uncertainty * (wy - ws * wsy / wss), uncertainty, loadings)

    # A step may at most halve or double a variance, which keeps R positive definite.
    changes, turned = np.linalg.eigh(intercept)
    intercept = (turned * np.clip(changes, 0.5, 2)) @ turned.T
    slope = (wsy - ws * intercept) / wss
    return _floored(loadings @ intercept @ loadings.T), _floored(loadings @ slope @ loadings.T)


def _with_unit_diagonal(entries: Matrix, uncertainty: Matrix, loadings: Matrix) -> Matrix:
    """The least change to `entries` that gives each condition variance 1, by Lagrange's multipliers.

    Rescaling instead would also narrow the directions whose variance the data show well.
    """
    effect = np.array([np.sum((loadings * own) @ uncertainty * (loadings * own), axis=1) for own in loadings])
    missed = 1 - np.sum(loadings @ entries * loadings, axis=1)
    multipliers = np.linalg.solve(effect + SLACK**2 * (np.eye(len(effect)) + 1), missed)
    return entries + uncertainty * ((loadings.T * multipliers) @ loadings)


def _floored(matrix: Matrix) -> Matrix:
    """Positive definite, so that each part has a density even if conditions are copies."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
