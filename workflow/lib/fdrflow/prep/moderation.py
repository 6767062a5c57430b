"""Moderated t statistics: each feature's residual variance is pulled towards that of similar features."""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.prep.tails import z_from_t

# A variance near 0, as ties make it in a small study, would dominate a fit to the logarithms.
_FLOOR_OF_MEDIAN = 1e-5
# The trend has 1, 2, 3 or 4 coefficients from these numbers of features on, as limma's has.
_FEATURES_FOR_TREND = (1, 3, 6, 30)
_NEWTON_STEPS = 50
# Beyond the largest, a tail probability underflows.
_SAME_Z, _LARGEST_Z = 1e-8, 37


@dataclass(frozen=True)
class VariancePrior:
    """The law of the features' true variances: a scaled inverse chi-square (Smyth 2004, section 3)."""

    df: float  # 0 if the features tell nothing of each other, and infinite if their variances are all alike
    knots: Vector  # of the natural spline that gives the logarithm of the scale; none without a trend
    coefficients: Vector
    pooled_df: float  # of all features together, which no test can exceed

    def scale(self, mean: Vector) -> Vector:
        """The typical variance of features with this mean."""
        return np.exp(_natural_spline(mean, self.knots) @ self.coefficients)

    def posterior(self, variance: Vector, df: Vector, mean: Vector) -> tuple[Vector, Vector]:
        """Each feature's moderated variance, and the degrees of freedom of its t statistic."""
        own_share = df / (df + self.df)
        moderated = own_share * variance + (1 - own_share) * self.scale(mean)
        return moderated, np.minimum(df + self.df, self.pooled_df)


def fit_variance_prior(variance: Vector, df: Vector, mean: Vector) -> VariancePrior:
    """Match the mean and the variance of the variances' logarithms (Smyth 2004, section 6.2).

    Parameters
    ----------
    variance, df
        Each feature's residual variance and its degrees of freedom. A feature with NaN is left out.
    mean
        Each feature's mean, along which the typical variance may change. All equal for no trend.

    Returns
    -------
    VariancePrior

    References
    ----------
    Smyth (2004), Statistical Applications in Genetics and Molecular Biology 3(1), article 3.
    doi:10.2202/1544-6115.1027

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> variance = 8 / rng.chisquare(8, 50_000) * rng.chisquare(4, 50_000) / 4
    >>> round(fit_variance_prior(variance, np.full(50_000, 4.0), np.zeros(50_000)).df)
    8
    """
    known = np.isfinite(variance) & np.isfinite(df) & (df > 0)
    variance, df, mean = variance[known], df[known], mean[known]
    if len(variance) < 2:
        return VariancePrior(0.0, np.empty(0), np.zeros(1), np.inf)
    variance = np.maximum(variance, _FLOOR_OF_MEDIAN * np.median(variance))

    logs = np.log(variance) - _expected_log(df)
    knots = _knots(mean)
    basis = _natural_spline(mean, knots)
    coefficients, _, rank, _ = np.linalg.lstsq(basis, logs)
    spread = np.sum((logs - basis @ coefficients) ** 2) / (len(logs) - rank)
    # What sampling alone does not explain is the spread of the true variances.
    distinct, counts = np.unique(df, return_counts=True)
    excess = spread - np.average(scipy.special.polygamma(1, distinct / 2), weights=counts)

    prior_df = 2 * _inverse_trigamma(excess) if excess > 0 else np.inf
    if excess > 0:
        coefficients[0] += _expected_log(prior_df)
    elif not len(knots):
        coefficients[0] = np.log(variance.mean())
    return VariancePrior(prior_df, knots, coefficients, float(df.sum()))


def rescaled_z(t: Vector, z: Vector, df: Vector, growth: Vector, new_df: Vector) -> Vector:
    """The z-scores once each standard error has grown by a factor, and has new degrees of freedom.

    Where a file's p-value overruled its rounded estimate / se, `z` is not that of `t`, and counts instead.
    """
    t, overruled = t.copy(), (np.abs(z_from_t(t, df) - z) > _SAME_Z) & (np.abs(z) < _LARGEST_Z)
    t[overruled] = -np.sign(z[overruled]) * scipy.special.stdtrit(
        df[overruled], scipy.special.ndtr(-np.abs(z[overruled]))
    )
    return z_from_t(t / growth, new_df)


def _expected_log(df: Vector | float) -> Vector:
    """Of a chi-square variable divided by its degrees of freedom."""
    return scipy.special.digamma(df / 2) - np.log(df / 2)


def _inverse_trigamma(value: float) -> float:
    """Newton's method on 1 / trigamma, which is nearly a line (Smyth 2004, appendix)."""
    root = 0.5 + 1 / value
    for _ in range(_NEWTON_STEPS):
        trigamma = scipy.special.polygamma(1, root)
        root += trigamma * (1 - trigamma / value) / scipy.special.polygamma(2, root)
    return float(root)


def _knots(mean: Vector) -> Vector:
    """At evenly spaced quantiles, from the least mean to the greatest."""
    count = min(sum(len(mean) >= fewest for fewest in _FEATURES_FOR_TREND), len(np.unique(mean)))
    return np.unique(np.quantile(mean, np.linspace(0, 1, count))) if count > 1 else np.empty(0)


def _natural_spline(values: Vector, knots: Vector) -> Matrix:
    """A basis, the constant first, of the cubic splines that are straight beyond the outer knots."""
    if not len(knots):
        return np.ones((len(values), 1))
    x, at = ((each - knots[0]) / (knots[-1] - knots[0]) for each in (values, knots))
    cubes = np.maximum(x[:, None] - at, 0) ** 3
    bends = (cubes[:, :-1] - cubes[:, -1:]) / (1 - at[:-1])
    return np.column_stack([np.ones(len(x)), x, bends[:, :-1] - bends[:, -1:]])
