"""A marker's z-scores given the leads that are linked to it, as in a regression on all of them."""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.peaks.inputs import columns_of
from fdrflow.peaks.links import Linker

LEAST_VARIANCE = 0.1  # a marker with less left cannot be told from the leads
_LEAST_PIVOT = 0.01  # a lead with less left adds nothing to the others
_LINKED_R2 = 0.01


@dataclass(frozen=True, kw_only=True)
class Conditional:
    z: Matrix
    scale: Matrix  # the joint estimate's standard error, over that of the marker alone
    apart: Mask  # enough of its variance is left


def conditional(
    linker: Linker,
    queries: Indices,
    rank: Vector,
    *,
    above: Vector | float = 0,
    without: Indices | int = -1,
    raw: Matrix | None = None,
    by_condition: bool = False,
) -> Conditional:
    """Each of the `queries` given its linked candidates whose `rank` is `above` or more, but for `without`.

    `raw` are z-scores on the input's own scale, to condition in place of the candidates'. An error in the LD
    makes a marker less sure along its leads' effects; `by_condition` allows for it in each condition alone.
    """
    reach, links, genome = linker.reach, linker.links, linker.reach.genome
    df = np.inf if reach.null else genome.df / (genome.null_sd**2 if raw is None else 1)
    z, scale, variance = _conditional(
        queries,
        np.full(len(queries), above, float),
        np.full(len(queries), without),
        rank,
        np.ascontiguousarray(linker.candidates.z if raw is None else raw, float),
        links.keys,
        links.r,
        links.error,
        reach.whitening @ reach.whitening.T,
        np.full(len(genome.correlation), df, float)[columns_of(reach.condition)],
        by_condition,
    )
    return Conditional(z=z, scale=scale, apart=variance >= LEAST_VARIANCE)


@kernel()
def _conditional(
    queries: Indices,
    above: Vector,
    without: Indices,
    rank: Vector,
    z: Matrix,
    keys: Indices,
    r: Vector,
    error: Vector,
    precision: Matrix,
    df: Vector,
    by_condition: bool,
) -> tuple[Matrix, Matrix, Vector]:
    conditions = z.shape[1]
    given, scale, variance = z[queries], np.ones((len(queries), conditions)), np.ones(len(queries))
    leads = np.empty(0, np.int64)
    factor, white, effects = _fit_leads(leads, z, keys, r, df)
    chosen, loading = np.empty(len(z), np.int64), np.empty(len(z))
    for at, own in enumerate(queries):
        count, same = 0, True
        for link in range(np.searchsorted(keys, own << 32), np.searchsorted(keys, own + 1 << 32)):
            lead = keys[link] & 0xFFFFFFFF
            if rank[lead] >= above[at] and lead != without[at]:
                same = same and count < len(leads) and leads[count] == lead
                chosen[count], count = link, count + 1
        if count == 0:
            continue
        if not same or count != len(leads):  # neighbours mostly have the same leads
            leads = keys[chosen[:count]] & 0xFFFFFFFF
            factor, white, effects = _fit_leads(leads, z, keys, r, df)

        for one in range(count):
            loading[one] = r[chosen[one]]
            for earlier in range(one):
                loading[one] -= factor[one, earlier] * loading[earlier]
            loading[one] /= factor[one, one]
            variance[at] -= loading[one] ** 2
        left = max(variance[at], LEAST_VARIANCE)

        for column in range(conditions):
            score = _linear(z[own, column], df[column])
            unexplained, extra = 1.0, 0.0
            residual = score
            for one in range(count):
                residual -= loading[one] * white[one, column]
                unexplained -= white[one, column] ** 2 / df[column]
                extra += error[chosen[one]] * effects[one, column] ** 2
                # Where the lead was not observed, its effect is unknown, and so is a linked marker's own.
                if np.isnan(z[leads[one], column]) and r[chosen[one]] ** 2 > _LINKED_R2:
                    residual = np.nan
            noise = max(unexplained, _LEAST_PIVOT) / max(1 - count / df[column], _LEAST_PIVOT)
            spread = np.sqrt(noise * left + (extra if by_condition or conditions == 1 else 0))
            given[at, column] = _normal(residual / spread, df[column])
            if score != 0 and residual != 0:
                scale[at, column] = z[own, column] / score * residual / left / given[at, column]
        if not by_condition and conditions > 1:
            _allow_for_error(given[at], effects, error[chosen[:count]] / left, precision)
    return given, scale, variance


@kernel()
def _fit_leads(
    leads: Indices, z: Matrix, keys: Indices, r: Vector, df: Vector
) -> tuple[Matrix, Matrix, Matrix]:
    """The Cholesky factor of the leads' correlations, their whitened scores, and their joint effects."""
    count = len(leads)
    factor, white = np.zeros((count, count)), np.empty((count, z.shape[1]))
    for one in range(count):
        left = 1.0
        for other in range(one):
            value = _correlation(leads[one], leads[other], keys, r)
            for earlier in range(other):
                value -= factor[one, earlier] * factor[other, earlier]
            factor[one, other] = value / factor[other, other]
            left -= factor[one, other] ** 2
        factor[one, one] = np.sqrt(left) if left > _LEAST_PIVOT else np.inf
        for column in range(z.shape[1]):
            score = _linear(z[leads[one], column], df[column])
            for earlier in range(one):
                score -= factor[one, earlier] * white[earlier, column]
            white[one, column] = 0 if np.isnan(score) else score / factor[one, one]
    effects = white.copy()
    for one in range(count - 1, -1, -1):
        for column in range(z.shape[1]):
            for later in range(one + 1, count):
                effects[one, column] -= factor[later, one] * effects[later, column]
            effects[one, column] /= factor[one, one]
    return factor, white, effects


@kernel()
def _correlation(one: int, other: int, keys: Indices, r: Vector) -> float:
    """0 unless either is linked to the other."""
    for key in (one << 32 | other, other << 32 | one):
        at = np.searchsorted(keys, key)
        if at < len(keys) and keys[at] == key:
            return r[at]
    return 0.0


@kernel()
def _linear(z: float, df: float) -> float:
    """From the z-score of a t test to sqrt(df) times the correlation, which is linear in the genotypes."""
    return z if np.isinf(df) else np.sign(z) * np.sqrt(-df * np.expm1(-z * z / df))


@kernel()
def _normal(score: float, df: float) -> float:
    """The inverse of `_linear`."""
    return score if np.isinf(df) else np.sign(score) * np.sqrt(-df * np.log1p(-min(score**2 / df, 1 - 1e-9)))


@kernel()
def _allow_for_error(z: Vector, effects: Matrix, errors: Vector, precision: Matrix) -> None:
    """In place. Each lead adds its error times b b' to the covariance of `z`.

    The sum is taken to be of rank one, in the direction in which it bears on this `z`.
    """
    seen = np.where(np.isnan(z), 0.0, z)
    direction = _times(effects.T, errors * _times(effects, _times(precision, seen)))
    pull = _times(precision, direction)
    length = np.sum(direction * pull)
    if length > 0:
        added = np.sum(errors * _times(effects, pull) ** 2) / length
        z -= (1 - (1 + added) ** -0.5) * np.sum(seen * pull) / length * direction


@kernel()
def _times(matrix: Matrix, vector: Vector) -> Vector:
    """`matrix @ vector`, for which numba would load scipy's BLAS."""
    product = np.zeros(len(matrix))
    for row in range(len(matrix)):
        for column in range(len(vector)):
            product[row] += matrix[row, column] * vector[column]
    return product
