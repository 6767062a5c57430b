"""The maximum of the mixture's likelihood, for one path (equation 8) or both (equation 7).

This is the point that the paper's EM converges to. The E-step's posterior probabilities also give the
gradient, and quasi-Newton steps take the place of the M-step and its grid search, which crawl where
components overlap.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.mlfdr.model import Components, Path
from fdrflow.methods.mlfdr.thinning import Sample

# The search ends when no scaled gradient is larger: about this many standard errors from the maximum.
_GRADIENT_TOLERANCE = 2e-4
# A normal prior on slopes, which keeps them finite when a component is absent at some errors.
_SLOPE_SD = 1.0
_MOST_SLOPE = 10
# Sizes of effect, in unit errors, that are surely beyond the data, and keep trial steps finite.
_LEAST_SIZE, _MOST_SIZE = 1e-6, 1e30
# The optimiser works on each weight's square root, whose gradient vanishes at 0. So a weight starts at this
# many markers' worth or more.
_LEAST_START = 0.1
_TINY = 1e-300
_NO_GAIN = 1e-3  # in log-likelihood
_OUT_OF_ITERATIONS = 1  # scipy's status


@dataclass(frozen=True, kw_only=True)
class Settings:
    pseudo_observations: float
    separation: float
    error_dependence: bool
    max_iterations: int

    def pseudo(self, shape: tuple[int, ...]) -> Matrix:
        """Pseudo-observations on each null cell of a table of weights, or on a single path's null state."""
        null = np.zeros(shape)
        null[0] = 1
        if shape[1] > 1:
            null[:, 0] = 1
        return self.pseudo_observations * null


@dataclass(frozen=True)
class Fit:
    components: tuple[Components, ...]  # one entry per path
    weights: Matrix  # a single column for one path
    log_likelihood: float  # against the model in which every marker is null, without the penalties
    converged: bool


def maximise(sample: Sample, components: Sequence[Components], weights: Matrix, settings: Settings) -> Fit:
    """Climb from `components` and `weights`.

    A component's size is its root mean square effect, and stays at or above the `separation`.
    """
    from scipy.optimize import Bounds, minimize

    markers, pseudo = sample.counts.sum(), settings.pseudo(weights.shape)
    weights = np.maximum(weights, _LEAST_START / markers)
    shares = (weights.sum(axis=1)[1:], weights.sum(axis=0)[1:])
    table = np.array([np.sqrt(weights), 0 * weights, weights + np.inf, 0 * weights + 2 * np.sqrt(markers)])
    blocks = [table.reshape(4, -1)]
    for each, share in zip(components, shares, strict=False):
        blocks.append(_block(each, settings.separation, markers * share))
    start, lower, upper, scale = np.hstack(blocks)
    ends = np.cumsum([block.shape[1] for block in blocks])

    def unpack(point: Vector) -> tuple[Matrix, list[Matrix]]:
        values = point / scale
        return values[: ends[0]].reshape(weights.shape), [
            values[first:last].reshape(-1, len(each.mean))
            for first, last, each in zip(ends, ends[1:], components, strict=False)
        ]

    def loss(point: Vector) -> tuple[float, Vector]:
        log_likelihood, penalty, gradient = objective(sample, *unpack(point), pseudo)
        return at_start - log_likelihood - penalty, -gradient / scale

    start = np.clip(start, lower, upper) * scale
    # The optimiser's test of progress is relative to the loss, which therefore starts near 0.
    at_start = objective(sample, *unpack(start), pseudo)[0]
    search = partial(
        minimize,
        loss,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(lower * scale, upper * scale),
        options={
            "maxiter": settings.max_iterations,
            "maxcor": 25,
            "gtol": _GRADIENT_TOLERANCE,
            "ftol": 1e-12,
        },
    )
    found, before = search(start), np.inf
    # A poor estimate of the curvature can end a search early, so it is begun afresh until that gains nothing.
    while found.status != _OUT_OF_ITERATIONS and before - found.fun > _NO_GAIN:
        found, before = search(found.x), found.fun
    roots, shapes = unpack(found.x)
    log_likelihood = objective(sample, roots, shapes, pseudo)[0] + sum(
        0.5 * float(sample.counts @ path.z**2) for path in sample.paths
    )
    converged = bool(found.status != _OUT_OF_ITERATIONS and np.isfinite(found.fun))
    return Fit(tuple(map(_components, shapes)), roots**2 / np.sum(roots**2), log_likelihood, converged)


def objective(
    sample: Sample, roots: Matrix, shapes: Sequence[Matrix], pseudo: Matrix
) -> tuple[float, float, Vector]:
    """The log-likelihood, the penalty, and the gradient of their sum by `roots` and then by `shapes`."""
    weights, counts = roots**2 + _TINY, sample.counts
    components = [_components(shape) for shape in shapes]
    tilts = [each.tilt(path) for each, path in zip(components, sample.paths, strict=True)]
    scaled = [each.likelihood(path) for each, path in zip(components, sample.paths, strict=True)]
    tilted = [likelihood * tilt for (likelihood, _), tilt in zip(scaled, tilts, strict=True)]

    log_density, pull, posteriors = _expectation(tilted, weights, counts)
    if all(each.slope is None for each in components):
        log_total, push, priors = _expectation(tilts, weights, counts.sum(keepdims=True))
    else:
        log_total, push, priors = _expectation([t * np.ones(len(counts)) for t in tilts], weights, counts)
    log_likelihood = log_density - log_total + sum(counts @ best for _, best in scaled)
    # Only the weights' ratios matter. The second term peaks where they sum to 1, so they cannot all vanish.
    total, markers = weights.sum(), counts.sum()
    penalty = np.sum(pseudo * np.log(weights / total)) + markers * (1 + np.log(total) - total)
    by_weight = pull - push + pseudo / weights + (markers - pseudo.sum()) / total - markers
    gradient = [(2 * roots * by_weight).ravel()]

    for at, (each, path) in enumerate(zip(components, sample.paths, strict=True)):
        by_size, by_direction = _shape_gradient(shapes[at], each, path, posteriors[at][1:])
        gradient += [by_size.sum(axis=1), by_direction]
        if each.slope is not None:
            penalty -= each.slope @ each.slope / (2 * _SLOPE_SD**2)
            by_slope = (posteriors[at][1:] - priors[at][1:]) @ path.level - each.slope / _SLOPE_SD**2
            gradient += [by_slope, by_size @ np.log(path.se)]
    return float(log_likelihood), float(penalty), np.concatenate(gradient)


def _expectation(
    factors: Sequence[Matrix], weights: Matrix, counts: Vector
) -> tuple[float, Matrix, list[Matrix]]:
    """The E-step: the sum of log densities, its gradient by the weights, and each path's expected states."""
    first = factors[0]
    second = factors[1] if len(factors) == 2 else np.ones((1, len(counts)))
    joint = first * np.dot(weights, second)
    density = joint.sum(axis=0)
    share = counts / density
    states = [joint * share]
    if len(factors) == 2:
        states.append(second * (weights.T @ first) * share)
    return counts @ np.log(density), first @ (second * share).T, states


def _block(components: Components, least_size: float, members: Vector) -> Matrix:
    """Start, lower bound, upper bound and scale of a path's shape: log size, mean / size, slope, exponent.

    In these terms every constraint is a box. The scale is roughly the root of each one's information.
    """
    size = np.hypot(components.size(), _LEAST_SIZE)
    rows = [
        (np.log(size), np.log(max(least_size, _LEAST_SIZE)), np.log(_MOST_SIZE)),
        (components.mean / size, -1, 1),
    ]
    if components.slope is not None and components.exponent is not None:
        rows += [(components.slope, -_MOST_SLOPE, _MOST_SLOPE), (components.exponent, 0, 1)]
    return np.hstack([np.broadcast_arrays(*row, np.sqrt(1 + members)) for row in rows])


def _components(shape: Matrix) -> Components:
    size, direction = np.exp(shape[0]), shape[1]
    return Components(size * direction, size**2 * np.maximum(1 - direction**2, 0), *shape[2:])


def _shape_gradient(
    shape: Matrix, components: Components, path: Path, members: Matrix
) -> tuple[Matrix, Vector]:
    """Each marker's part of the gradient by log size, and the whole gradient by mean / size."""
    reach = components.reach(path)
    mean, variance = components.mean[:, None] * reach, components.variance[:, None] * reach**2
    precision = 1 / (1 + variance)
    score = (path.z - mean) * precision
    by_mean, by_variance = members * score, members * (score**2 - precision)
    by_direction = np.exp(shape[0]) * np.vecdot(by_mean - by_variance * mean, reach)
    return by_mean * mean + by_variance * variance, by_direction
