"""The null covariance of rows that repeat each other, as markers in LD do.

Trimming sets such rows aside a block at a time. If blocks are few and conditions many, the fit then has no
variance left where those blocks lay, sets more aside, and collapses. So here no ordinary row is set aside.
Dependence is told from the rows' values alone, and their order does not matter.
"""

from math import comb

import numpy as np
import scipy

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.prep.null.shrinkage import shrunk
from fdrflow.prep.whitening import Completed, find_gaps, whiten, whitening_matrix, widened

# With fewer conditions, repeated rows cannot be told from signal, and trimming holds up.
FEWEST_CONDITIONS = 5
# Dependence matters once it adds this much to the number of conditions per independent row.
HARMLESS = 0.005
# The same for near copies, in entries of the covariance per row. Dense signal stays below it.
FEW_COPIES = 0.03
# Each row is compared with at most this many.
COMPARED_ROWS = 2000
_CENTRAL_SHARE = 0.75
_MOST_DIAGONAL = 0.25
_EM_STEPS = 4
_BLOCK_ROWS = 256


def are_dependent(z: Matrix) -> bool:
    """Whether centred rows repeat each other enough to put trimming at risk."""
    if z.shape[1] < FEWEST_CONDITIONS or len(z) <= z.shape[1] or not (np.nansum(z**2, axis=0) > 0).all():
        return False
    z = z[:: -(-len(z) // COMPARED_ROWS)]
    z = z[:, np.nansum(z**2, axis=0) > 0]  # a sparse condition may have no value among these rows
    white = whiten(z, _covariance(z, np.ones(len(z)), _variances(z)))
    # Markers that share a pattern of effects look alike too, but they lie far out.
    distance = np.linalg.norm(white, axis=1)
    central = white[distance <= np.quantile(distance, _CENTRAL_SHARE)]
    central = central @ whitening_matrix(central.T @ central)
    n, d = central.shape
    if d < FEWEST_CONDITIONS:
        return False
    # Dense signal shows at degree four as well. Only rows that are nearly the same show at degree six, where
    # the mean of independent rows is a chi-square over its degrees of freedom, the number of harmonics.
    repeats, near_copies = (redundancy(central, degree).mean() - 1 for degree in (4, 6))
    chance = np.sqrt(2 / (comb(d + 5, 6) - comb(d + 3, 4)))
    return bool(d * repeats / n > HARMLESS and near_copies > max(4 * chance, FEW_COPIES * n / d**2))


def dependent_covariance(z: Matrix) -> tuple[Matrix, float]:
    """The covariance of centred rows, and the number of independent rows that they are worth.

    The first fit counts each block once, and is shrunk by the number of blocks. It is then widened wherever
    the rows themselves are wider: a few large blocks stand out from any covariance by chance, even from the
    true one, and a method that learns would take them for a pattern.
    """
    equal = np.ones(len(z))
    fit = _of_full_rank(_covariance(z, equal, _variances(z)), z.shape[1])
    for _ in range(2):
        repeats = redundancy(whiten(z, fit))
        effective_rows = len(z) / max(repeats.mean(), 1)
        weights = 1 / np.maximum(repeats, 1)
        fit = _of_full_rank(_covariance(z, weights, fit), effective_rows)
    fit = widened(fit, _covariance(z, equal, fit))
    return fit * _shortfall(whiten(z, fit), weights), effective_rows


def redundancy(white: Matrix, degree: int = 4) -> Vector:
    """For each whitened row, about how many rows say the same as it does, itself included.

    Rows that correlate at r have a cosine near r. The sum of squared cosines tells nothing, since whitening
    fixes it. Gegenbauer's polynomial of a higher even degree is near that power of r, and has mean 0 for
    independent normal rows. With few conditions a row's sum is noisy, and may be under 1.
    """
    n, d = white.shape
    lengths = np.linalg.norm(white, axis=1, keepdims=True)
    unit = (white / np.where(lengths > 0, lengths, 1)).astype(np.float32)
    step = -(-n // COMPARED_ROWS)
    compared = unit[::step]
    in_squares = np.poly(scipy.special.roots_gegenbauer(degree, d / 2 - 1)[0])[::2]
    coefficients = (in_squares / in_squares.sum()).astype(np.float32)
    sums = np.empty(n)
    for start in range(0, n, _BLOCK_ROWS):
        squares = np.square(unit[start : start + _BLOCK_ROWS] @ compared.T)
        sums[start : start + _BLOCK_ROWS] = np.polyval(coefficients, squares).sum(axis=1)
    is_compared = np.arange(n) % step == 0
    return 1 + (sums - is_compared) * (n - 1) / (len(compared) - is_compared)


def _covariance(z: Matrix, weights: Vector, start: Matrix) -> Matrix:
    """Weighted, about 0. Missing cells take a few steps of EM from `start`."""
    gaps = list(find_gaps(np.isnan(z)))
    for _ in range(_EM_STEPS if gaps else 1):
        start = Completed.of(z, gaps, start).covariance(weights)
    return start


def _of_full_rank(covariance: Matrix, rows: float) -> Matrix:
    """Shrunk, and drawn towards its diagonal: fewer rows than conditions leave some directions unseen."""
    share = _MOST_DIAGONAL * min(len(covariance) / rows, 1) ** 2
    return (1 - share) * shrunk(covariance, rows) + share * np.diag(np.diag(covariance))


def _variances(z: Matrix) -> Matrix:
    return np.diag(np.nanmean(z**2, axis=0))


def _shortfall(white: Matrix, weights: Vector) -> float:
    """The factor, at least 1, that puts nine in ten independent rows within the chi-square's 0.9 quantile.

    The fit follows large blocks more closely than lone rows, which it has hardly seen.
    """
    distance = np.quantile(np.sum(white**2, axis=1), 0.9, weights=weights, method="inverted_cdf")
    return max(float(distance / scipy.special.chdtri(white.shape[1], 0.1)), 1)
