"""Transforms of features (features x samples, NaN for missing). Each keeps the order within a feature."""

import numpy as np
import scipy

from fdrflow.compute.arrays import Mask, Matrix

# The values that a transform accepts. It has no finite result at the limits themselves.
DOMAINS = {"mvalue": (0.0, 1.0), "log": (0.0, np.inf)}
# Blom's offset makes the scores close to the expected normal order statistics.
_BLOM = 3 / 8


def transformed(values: Matrix, transform: str, on_limit: Mask) -> tuple[Matrix, int]:
    """The values on the scale of the regression, and how many had to be moved off a limit of the domain.

    `on_limit` marks the features that have such a value. `values` may be overwritten.
    """
    if transform == "rank_normal":
        return _normal_scores(values), 0
    if transform not in DOMAINS:
        return values, 0
    inside, moved = _off_zero(values[on_limit])
    if transform == "log":
        values[on_limit] = inside
        return np.log(values, out=values), moved
    complement, ones = _off_zero(1 - inside)
    values[on_limit] = np.where(inside == 1, np.minimum(1 - complement, np.nextafter(1, 0)), inside)
    values /= 1 - values
    return np.log2(values, out=values), moved + ones


def _off_zero(values: Matrix) -> tuple[Matrix, int]:
    """Zero becomes half the feature's smallest positive value. Unlike a fixed offset, this has no units."""
    zero = values == 0
    if not zero.any():
        return values, 0
    smallest = values.min(axis=1, where=values > 0, initial=np.inf, keepdims=True)
    return np.where(zero, np.where(np.isinf(smallest), 1, smallest) / 2, values), int(zero.sum())


def _normal_scores(values: Matrix) -> Matrix:
    """Ties share their mean rank."""
    order = np.argsort(values, axis=1)
    ordered, index = np.take_along_axis(values, order, axis=1), np.arange(values.shape[1])
    edges = np.ones((len(values), len(index) + 1), bool)
    edges[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(np.where(edges[:, :-1], index, 0), axis=1)
    last = np.minimum.accumulate(np.where(edges[:, 1:], index, len(index))[:, ::-1], axis=1)[:, ::-1]
    rank = np.where(np.isnan(ordered), np.nan, (first + last) / 2 + 1)
    count = np.sum(~np.isnan(values), axis=1, keepdims=True)
    scores = np.empty(values.shape)
    np.put_along_axis(scores, order, scipy.special.ndtri((rank - _BLOM) / (count + 1 - 2 * _BLOM)), axis=1)
    return scores
