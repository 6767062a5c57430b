"""The ways in which an effect may be shared among conditions, where the null is white."""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector

# Effects near the threshold matter most. Larger ones are pulled in to this chi-square, so that one huge
# locus cannot set the directions.
_FARTHEST = 64
_SIGNALS_PER_PATTERN, _MOST_PATTERNS, _ROUNDS = 8, 6, 10
# The least share of a shape's variance that lies in no particular direction. A shape of lower rank gives
# confident signs that are wrong.
_LEAST_SHAPELESS = 0.01


@dataclass(frozen=True)
class Shapes:
    """Covariances of full rank and trace 1."""

    variances: Matrix  # shapes x directions
    directions: np.ndarray  # shapes x whitened conditions x directions

    @classmethod
    def of(cls, covariances: list[Matrix]) -> "Shapes":
        variances, directions = np.linalg.eigh(np.array(covariances))
        shares = np.maximum(variances, 0) / variances.sum(axis=1, keepdims=True)
        return cls((1 - _LEAST_SHAPELESS) * shares + _LEAST_SHAPELESS / shares.shape[1], directions)


def canonical(whitening: Matrix) -> list[Matrix]:
    """An effect in one condition, the same in all, and independent ones in all."""
    patterns = [*whitening, whitening.sum(axis=0)]
    return [*(np.outer(each, each) for each in patterns if each.any()), whitening.T @ whitening]


def learned(white: Matrix, weights: Vector) -> list[Matrix]:
    """One shape for all signals and one for each cluster. `weights` are their chances of being true."""
    count = min(int(weights.sum() / _SIGNALS_PER_PATTERN), _MOST_PATTERNS)
    clusters = _clusters(white, weights, count) if count > 1 else []
    shapes = []
    for own in (weights, *clusters):
        excess, directions = excess_variance(white, own)
        if own is not weights:
            excess[:-1] = 0  # a cluster lies along one line
        if excess.any():
            # One shapeless effect is added to those seen.
            shares = own.sum() * excess / excess.sum() + 1 / len(excess)
            shapes.append((directions * shares) @ directions.T)
    return shapes


def excess_variance(white: Matrix, weights: Vector) -> tuple[Vector, Matrix]:
    """The principal directions of weighted z-scores, and their variances beyond what noise would reach."""
    conditions, count = white.shape[1], max(weights.sum(), 1)
    pulled = weights * np.minimum((_FARTHEST + conditions) / np.maximum(np.sum(white**2, axis=1), 1), 1)
    values, directions = np.linalg.eigh(white.T @ (white * pulled[:, None]) / count)
    return np.maximum(values - (1 + np.sqrt(conditions / count)) ** 2, 0), directions  # Marchenko and Pastur


def _clusters(white: Matrix, weights: Vector, count: int) -> list[Vector]:
    """Each cluster's weights, by k-means for lines through the origin."""
    unit = white / np.maximum(np.linalg.norm(white, axis=1, keepdims=True), 1)
    axes = [_main_axis(unit, weights)]
    while len(axes) < count:  # each further line starts at the signal that the others fit worst
        axes.append(unit[np.argmax(weights * (1 - np.max((unit @ np.transpose(axes)) ** 2, axis=1)))])
    for _ in range(_ROUNDS):
        nearest = np.argmax((unit @ np.transpose(axes)) ** 2, axis=1)
        clusters = [weights * (nearest == cluster) for cluster in range(count)]
        axes = [_main_axis(unit, own) for own in clusters]
    return clusters


def _main_axis(unit: Matrix, weights: Vector) -> Vector:
    return np.linalg.eigh(unit.T @ (unit * weights[:, None]))[1][:, -1]
