"""Maximum-likelihood weights of a mixture whose components are fixed.

Sequential quadratic programming on the form without the sum constraint: minimise
sum(x) - mean(log(L x)) over x >= 0, whose solution sums to 1 by itself. Few components end with weight, so
each quadratic model covers only those that have some, and those whose gradient asks for some.
"""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector

# The KKT check: no gradient above 1 + this. It bounds the log-likelihood still to be gained, per observation.
TOLERANCE = 1e-8
MOST_ITERATIONS = 200
# The most components added in one iteration: a larger Hessian would cost more than it saves in iterations.
_ENTERING = 32
# Makes the quadratic model strictly convex when components are duplicates.
_RIDGE = 1e-10
# The quadratic model of log(u) ignores that it falls to minus infinity at 0, so a step must leave each row at
# least this share of its density.
_LEAST_KEPT = 0.02
# The start gives every row a component with this share of its best likelihood.
_COVERED = 1e-3
# Smaller likelihoods, relative to their row's best, are zero: denormal products are slow.
_NEGLIGIBLE = 1e-100


@dataclass(frozen=True)
class Weights:
    weights: Vector  # one per component; they sum to 1, and most are exactly 0
    converged: bool


def mixture_weights(
    likelihood: Matrix,
    *,
    counts: Vector | None = None,
    pseudo: Vector | None = None,
    start: Vector | None = None,
) -> Weights:
    """The weights that maximise sum(counts * log(likelihood @ weights)) + sum(pseudo * log(weights)).

    `likelihood` is (rows, components), each row on any scale; column-major order is quickest. `counts` weighs
    the rows, and `pseudo` gives each component that many observations of its own. A row of zeros says nothing
    about the weights and is left out. `start`, such as an earlier solution, only saves time.
    """
    columns, share = _standard_form(likelihood, counts, pseudo)
    if not len(share):
        return Weights(np.full(len(columns), 1 / len(columns)), True)

    weights = _covering_start(columns, share, start)
    for iteration in range(MOST_ITERATIONS + 1):
        weights, density = _em_step(columns, share, weights)
        gradient = columns @ (share / density)
        converged = bool(gradient.max() <= 1 + TOLERANCE)
        if converged or iteration == MOST_ITERATIONS:
            break
        working = np.union1d(np.flatnonzero(weights), _entering(gradient, weights))
        weights[working] = _newton_step(columns[working], share, density, gradient[working], weights[working])
    return Weights(weights, converged)


def _standard_form(likelihood: Matrix, counts: Vector | None, pseudo: Vector | None) -> tuple[Matrix, Vector]:
    """Components by rows, each row's best 1, pseudo-observations as rows; the rows' shares of the total."""
    likelihood = np.asarray(likelihood, dtype=float)
    rows, components = likelihood.shape
    counts = np.ones(rows) if counts is None else np.asarray(counts, dtype=float)
    pseudo = np.zeros(components) if pseudo is None else np.asarray(pseudo, dtype=float)
    best = likelihood.max(axis=1)
    if not np.isfinite(best).all() or min(part.min(initial=0) for part in (likelihood, counts, pseudo)) < 0:
        raise ValueError("Likelihoods, counts and pseudo-observations must be finite and not negative.")

    used = (best > 0) & (counts > 0)
    if not used.all():
        likelihood, counts, best = likelihood[used], counts[used], best[used]
    favoured = np.flatnonzero(pseudo)
    columns = np.zeros((components, len(best) + len(favoured)))
    np.divide(likelihood.T, best, out=columns[:, : len(best)])
    columns[favoured, len(best) + np.arange(len(favoured))] = 1
    columns *= columns >= _NEGLIGIBLE

    observations = np.concatenate([counts, pseudo[favoured]])
    return columns, observations / observations.sum()


def _covering_start(columns: Matrix, share: Vector, start: Vector | None) -> Vector:
    """Few components, among which every row finds one that explains it."""
    weights = np.zeros(len(columns))
    if start is not None and np.sum(start) > 0:
        weights += start / np.sum(start)
        # At the optimum no row's density is below its share, so an earlier solution passes untouched.
        uncovered = weights @ columns < _COVERED * share
    else:
        first = np.argmax(columns @ share)
        weights[first] = 1
        uncovered = columns[first] < _COVERED
    while uncovered.any():
        component = np.argmax(columns[:, np.argmax(uncovered)])
        weights[component] += share[uncovered].sum()
        uncovered &= columns[component] < _COVERED
    return weights


def _em_step(columns: Matrix, share: Vector, weights: Vector) -> tuple[Vector, Vector]:
    """New weights and densities. A weight that is far too small, which Newton only doubles, is put right."""
    support = np.flatnonzero(weights)
    active = columns[support]
    updated = np.zeros_like(weights)
    updated[support] = weights[support] * (active @ (share / (weights[support] @ active)))
    return updated, updated[support] @ active


def _entering(gradient: Vector, weights: Vector) -> Indices:
    """Components to try next. On a grid, neighbours are nearly alike, so the gradient's peaks go first."""
    wanted = np.flatnonzero((gradient > 1) & (weights == 0))
    padded = np.concatenate([[0], gradient, [0]])
    peak = gradient[wanted] >= np.maximum(padded[wanted], padded[wanted + 2])
    return wanted[np.lexsort((-gradient[wanted], ~peak))[:_ENTERING]]


def _newton_step(
    columns: Matrix, share: Vector, density: Vector, gradient: Vector, weights: Vector
) -> Vector:
    """Move towards the minimum of the quadratic model, as far as the objective agrees."""
    scaled = columns * (np.sqrt(share) / density)
    hessian = scaled @ scaled.T
    size = np.sqrt(np.maximum(hessian.diagonal(), _NEGLIGIBLE))
    hessian /= np.outer(size, size)
    hessian.flat[:: len(size) + 1] += _RIDGE
    target = _nonnegative_minimum(hessian, (1 - gradient) / size, weights * size) / size

    direction = target - weights
    change = (direction @ columns) / density
    slope = (1 - gradient) @ direction
    step = (1 - _LEAST_KEPT) / max(-change.min(), 1 - _LEAST_KEPT)
    while step > TOLERANCE and step * direction.sum() - share @ np.log1p(step * change) > 0.01 * step * slope:
        step /= 2
    return (1 - step) * weights + step * target


def _nonnegative_minimum(hessian: Matrix, slope: Vector, origin: Vector) -> Vector:
    """The y >= 0 that minimises slope'p + p'Hp / 2, where p = y - origin: a primal active-set method."""
    point, free = origin.copy(), origin > 0
    gradient = slope
    for _ in range(10 * len(origin)):
        at = np.flatnonzero(free)
        move = -np.linalg.solve(hessian[at[:, None], at], gradient[at])
        blocked = np.flatnonzero(point[at] + move < 0)
        if len(blocked):
            room = point[at[blocked]] / -move[blocked]
            point[at] = np.maximum(point[at] + room.min() * move, 0)
            leaving = at[blocked[room.argmin()]]
            point[leaving], free[leaving] = 0, False
        else:
            point[at] += move
        gradient = slope + hessian @ (point - origin)
        if not len(blocked):
            pull = np.where(free, 0, gradient)
            if pull.min() > -1e-4 * TOLERANCE:
                break
            free[pull.argmin()] = True
    return point
