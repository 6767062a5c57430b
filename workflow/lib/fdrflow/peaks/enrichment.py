"""How a marker's annotations change its prior odds of being causal."""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Matrix, Vector

_MOST_BACKGROUND = 20_000
_PRIOR_SD = 0.5  # of the change in log odds with one standard deviation of a term
_NEWTON_STEPS, _LONGEST_STEP = 5, 0.5


@dataclass(frozen=True)
class Terms:
    """Each annotation's normal score, its square, and whether it is missing; all standardised."""

    ordered: list[Vector]  # each annotation's values among markers at large
    centre: Vector
    scale: Vector  # 0 for a term that adds nothing
    background: Matrix  # the terms of those markers

    @classmethod
    def of(cls, background: Matrix) -> "Terms":
        """`background` has the annotations of some markers that were chosen at random."""
        background = background[:: 1 + len(background) // _MOST_BACKGROUND]
        if not background.size:
            return cls([], np.empty(0), np.empty(0), np.empty((1, 0)))
        ordered = [np.sort(own[~np.isnan(own)]) for own in background.T]
        terms = _terms(ordered, background)
        centre, sd = terms.mean(axis=0), terms.std(axis=0)
        scale = np.where(sd > 1e-6, 1 / np.maximum(sd, 1e-6), 0)
        return cls(ordered, centre, scale, (terms - centre) * scale)

    def __call__(self, annotations: Matrix) -> Matrix:
        return (_terms(self.ordered, annotations) - self.centre) * self.scale

    def log_ratio(self, terms: Matrix, slopes: Vector) -> Vector:
        """The log of these markers' prior odds over the mean of all markers'."""
        return terms @ slopes - np.log(np.mean(np.exp(self.background @ slopes)))

    def fitted(self, terms: Matrix, causal: Vector, slopes: Vector) -> Vector:
        """Better `slopes`, from markers with these terms and these chances of being causal."""
        for _ in range(_NEWTON_STEPS):
            share = np.exp(self.log_ratio(self.background, slopes)) / len(self.background)
            centred = self.background - share @ self.background
            gradient = causal @ (terms - share @ self.background) - slopes / _PRIOR_SD**2
            curvature = causal.sum() * (centred.T * share) @ centred + np.eye(len(slopes)) / _PRIOR_SD**2
            step = np.linalg.solve(curvature, gradient)
            slopes = slopes + step / max(np.abs(step).max() / _LONGEST_STEP, 1)
        return slopes


def _terms(ordered: list[Vector], annotations: Matrix) -> Matrix:
    columns = [np.empty((len(annotations), 0))]
    for usual, own in zip(ordered, annotations.T, strict=False):
        rank = (np.searchsorted(usual, own) + np.searchsorted(usual, own, side="right") + 1) / 2
        score = np.where(np.isnan(own), 0, scipy.special.ndtri(rank / (len(usual) + 1)))
        bends = np.count_nonzero(np.diff(usual)) > 1
        columns += [score, score**2 * bends, np.isnan(own)]
    return np.column_stack(columns)
