"""From local rates or p-values to q-values. A discovery is `qvalue <= fdr`, which NaN never is."""

import numpy as np

from fdrflow.arrays import Vector


def step_up(local: Vector) -> Vector:
    """The running mean of the sorted lfdr (or lfsr), at each value's place. Ties share one q-value."""
    flat = local.ravel()
    order = np.argsort(flat)[: np.count_nonzero(~np.isnan(flat))]
    ranked = flat[order]
    means = np.cumsum(ranked, dtype=float)
    means /= np.arange(1, len(means) + 1)
    means[:-1][ranked[:-1] == ranked[1:]] = np.inf
    return _least_from_above(means, order, local.shape)


def bh_qvalue(pvalue: Vector, null_share: float = 1.0) -> Vector:
    """Benjamini-Hochberg's adjusted p-values, over the values that are not NaN."""
    flat = pvalue.ravel()
    order = np.argsort(flat)[: np.count_nonzero(~np.isnan(flat))]
    rates = flat[order] * (null_share * len(order)) / np.arange(1, len(order) + 1)
    return _least_from_above(rates, order, pvalue.shape)


def _least_from_above(rates: Vector, order: np.ndarray, shape: tuple[int, ...]) -> Vector:
    np.minimum.accumulate(rates[::-1], out=rates[::-1])
    qvalue = np.full(shape, np.nan)
    qvalue.ravel()[order] = np.clip(rates, 0, 1, out=rates)
    return qvalue
