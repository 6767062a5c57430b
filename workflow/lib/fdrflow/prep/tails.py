"""Conversions between test statistics and tail probabilities, on the log scale so that none underflows."""

import numpy as np
import scipy

from fdrflow.compute.arrays import Vector

# Where the t tail nears the smallest double, its logarithm comes from a series instead.
_SMALLEST_TAIL = 1e-290
# From here on, the Cornish-Fisher series below is exact to about 1e-9, and far quicker than the t tail.
_MANY_DF = 100
_SMALL_T2_PER_DF = 0.1


def z_from_log_p(log_p: Vector) -> Vector:
    """The non-negative z-score whose two-sided p-value has this natural logarithm."""
    return np.abs(scipy.special.ndtri_exp(np.minimum(log_p, 0) - np.log(2)))


def p_from_z(z: Vector) -> Vector:
    """Two-sided. It is 0 beyond about |z| = 38, where `log_p_from_z` still tells scores apart."""
    return 2 * scipy.special.ndtr(-np.abs(z))


def log_p_from_z(z: Vector) -> Vector:
    """The natural logarithm of the two-sided p-value."""
    return scipy.special.log_ndtr(-np.abs(z)) + np.log(2)


def z_from_t(t: Vector, df: Vector | float) -> Vector:
    """The z-score with the same tail probability as `t` on `df` degrees of freedom."""
    t, df = np.broadcast_arrays(np.asarray(t, dtype=float), np.asarray(df, dtype=float))
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        z = np.atleast_1d(_hill_series(t, df))
        rest = ~((df >= _MANY_DF) & (t * t <= _SMALL_T2_PER_DF * df))
        z[np.atleast_1d(rest)] = z_from_log_p(_log_p_from_t(np.abs(t[rest]), df[rest]))
    return np.copysign(z.reshape(t.shape), t)


def _hill_series(t: Vector, df: Vector) -> Vector:
    """Hill (1970), algorithm 395."""
    a = df - 0.5
    b = 48 * a * a
    y = a * np.log1p(t * t / df)
    higher = (((-0.4 * y - 3.3) * y - 24) * y - 85.5) / (0.8 * y * y + 100 + b)
    return ((higher + y + 3) / b + 1) * np.sqrt(y)


def _log_p_from_t(t: Vector, df: Vector) -> Vector:
    p = 2 * scipy.special.stdtr(df, -t)
    log_p = np.log(p)
    far = p < _SMALLEST_TAIL
    a, x = df[far] / 2, df[far] / (df[far] + t[far] ** 2)
    # The incomplete beta function as its leading term times a hypergeometric series (DLMF 8.17.8).
    # scipy's hyp2f1 gives NaN for it where x is near 1.
    series, term = np.ones_like(x), np.ones_like(x)
    for k in range(100_000):
        term = term * x * (a + 0.5 + k) / (a + 1 + k)
        series += term
        if not (term > 1e-15 * series).any():
            break
    log_p[far] = (
        a * np.log(x) + 0.5 * np.log1p(-x) - np.log(a) - scipy.special.betaln(a, 0.5) + np.log(series)
    )
    return log_p
