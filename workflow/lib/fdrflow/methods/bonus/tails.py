"""Null tail probabilities of a statistic, which put candidates on one scale. Validity never rests on them."""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Vector

_KNOTS = 40
# A simulated tail is read down to this many controls, and extended as an exponential from there.
_FEWEST_CONTROLS = 30
_FAR = 1e30


@dataclass(frozen=True)
class Tail:
    """A table of surprise, -log P(statistic > score), from a score of `scores[0]` up."""

    scores: Vector
    surprises: Vector

    def __call__(self, score: Vector) -> Vector:
        return np.interp(score, self.scores, self.surprises)

    def score_at(self, surprise: float) -> float:
        return float(np.interp(surprise, self.surprises, self.scores))


def _extended(scores: Vector, surprises: Vector, slope: float) -> Tail:
    return Tail(np.append(scores, scores[-1] + _FAR), np.append(surprises, surprises[-1] + slope * _FAR))


def quadratic_tail(weights: Vector) -> Tail:
    """For a weighted sum of squared standard normals, by Barndorff-Nielsen's saddlepoint formula."""
    top = weights.max()
    # The saddlepoint runs from far below the mean to near its pole, and skips 0, where the formula is 0 / 0.
    reach = np.geomspace(0.02, 300, _KNOTS)
    point = (1 - 1 / np.concatenate([1 / (1 + reach[20::-4]), 1 + reach])) / (2 * top)
    shrunk = 1 - 2 * np.outer(point, weights)
    scores = (weights / shrunk).sum(axis=1)
    root = np.sign(point) * np.sqrt(2 * point * scores + np.log(shrunk).sum(axis=1))
    wald = point * np.sqrt(2 * ((weights / shrunk) ** 2).sum(axis=1))
    surprises = -scipy.special.log_ndtr(-(root + np.log(wald / root) / root))
    return _extended(np.append(0, scores), np.append(0, surprises), 1 / (2 * top))


def simulated_tail(null_scores: Vector) -> Tail:
    """From the scores of controls."""
    ranked = np.sort(null_scores).astype(float)
    above = np.geomspace(len(ranked), _FEWEST_CONTROLS, _KNOTS).astype(int)
    scores = np.unique(ranked[-above])
    surprises = -np.log1p(-np.searchsorted(ranked, scores) / len(ranked))
    excess = np.mean(ranked[-_FEWEST_CONTROLS:] - scores[-1])
    return _extended(scores, surprises, 1 / (excess or 1))
