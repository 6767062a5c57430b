"""Statistics of a row's observed cells alone.

A whitened row whose missing cells were filled with null noise has the law of a control, but the noise
dilutes its signal. So each row also carries which of its cells are missing, controls borrow the markers'
patterns, and a statistic takes the noise out again. It is scaled to have one null law in every pattern.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from fdrflow.compute.arrays import Mask, Matrix, Vector
from fdrflow.methods.bonus.candidates import Candidates, Family, Quadratic
from fdrflow.methods.bonus.evidence import Evidence
from fdrflow.methods.bonus.gaussian import squared_norm
from fdrflow.methods.bonus.space import Space
from fdrflow.prep.whitening import precision_of, whitening_matrix

# Controls that share one marker's pattern, and so the cost of its matrix inverse.
_CONTROLS_PER_PATTERN = 8


@dataclass(frozen=True, eq=False)
class Whitening:
    matrix: Matrix  # (conditions, rank)
    precision: Matrix

    @classmethod
    def of(cls, covariance: Matrix) -> "Whitening":
        return cls(whitening_matrix(covariance), precision_of(covariance)[0])


@dataclass(frozen=True, eq=False)
class OnObservedCells:
    """A quadratic statistic of rows that are whitened coordinates followed by 1 for each missing cell."""

    quadratic: Quadratic
    whitening: Whitening

    def __call__(self, rows: Matrix) -> Vector:
        rank = self.whitening.matrix.shape[1]
        return self.of(np.ascontiguousarray(rows[:, :rank]), rows[:, rank:])

    def of(self, white: Matrix, missing: Mask | Matrix) -> Vector:
        """What was filled into the missing cells makes no difference."""
        from fdrflow.methods.bonus.kernels import observed_squares

        weights = squared_norm(self.quadratic.loadings.T)
        weights, loadings = weights[weights > 0], self.quadratic.loadings[:, weights > 0]
        directions, matrix = loadings / np.sqrt(weights), self.whitening.matrix
        constants = (matrix @ directions).T, weights.astype(float), matrix, self.whitening.precision
        rows, found = observed_squares(
            white, white @ directions, missing, *map(np.ascontiguousarray, constants)
        )
        weighted, along, across, df = found.T
        scores = self.quadratic(white)
        scores[rows] = self.quadratic.of(
            weighted, along + _same_tail(across, df, white.shape[1] - len(weights))
        )
        return scores


def _same_tail(chi_square: Vector, df: Vector, new_df: int) -> Vector:
    """The value with that tail on `new_df` degrees of freedom (Wilson and Hilferty); 0 if `df` is 0."""
    if not new_df:
        return np.zeros(len(df))
    own = np.maximum(df, 1)
    normal = (np.cbrt(chi_square / own) - 1 + 2 / (9 * own)) * np.sqrt(4.5 * own)
    return (df > 0) * new_df * np.maximum(1 - 2 / (9 * new_df) + normal / np.sqrt(4.5 * new_df), 0) ** 3


def with_patterns(space: Space, family: Family, missing: Mask, covariance: Matrix) -> tuple[Space, Family]:
    """The same space and candidates, for rows that carry their patterns. The fits see the filled rows."""
    from fdrflow.methods.bonus.kernels import beside_patterns

    whitening, rank, draw_white = Whitening.of(covariance), space.markers.shape[1], space.draw

    def draw(rng: np.random.Generator, count: int) -> Matrix:
        lenders = rng.integers(len(missing), size=count // _CONTROLS_PER_PATTERN + 1)
        return beside_patterns(draw_white(rng, count), missing.take(lenders, axis=0), _CONTROLS_PER_PATTERN)

    def candidates(evidence: Evidence) -> Candidates:
        fitted = family(replace(evidence, rows=np.ascontiguousarray(evidence.rows[:, :rank])))
        return {name: OnObservedCells(cast(Quadratic, each), whitening) for name, each in fitted.items()}

    def agnostic(rows: Matrix) -> Vector:
        return squared_norm(np.ascontiguousarray(rows[:, :rank]))

    markers = beside_patterns(space.markers, missing, 1)
    return replace(space, markers=markers, draw=draw, agnostic=agnostic), candidates
