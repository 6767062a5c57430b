"""The centre and covariance of the null rows, by iterated Mahalanobis trimming."""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Mask, Matrix, Vector
from fdrflow.messages.progress import progress
from fdrflow.prep.null.dependent_rows import (
    COMPARED_ROWS,
    FEWEST_CONDITIONS,
    are_dependent,
    dependent_covariance,
)
from fdrflow.prep.null.shrinkage import shrunk
from fdrflow.prep.whitening import SINGULAR, Gaps, correlation_of, find_gaps, precision_of

KEPT_SHARE = 0.75  # of the null rows; fewer would be noisier, and more would let in more signal
FEWEST_ROWS = 100  # below this, a trimmed variance is off by 40% or so
FEWEST_ROWS_PER_CONDITION = 2
FEWEST_SHARED_ROWS = 30  # a pair of conditions with fewer starts uncorrelated
SAMPLE_CELLS = 1 << 21  # gives variances to about 0.3%
FEWEST_SAMPLE_ROWS = 50_000
MOST_ROUNDS = 100
# Rounds stop when no entry moves by more than this share of its sampling error.
TOLERANCE = 0.1
MEDIAN_OF_ABS_NORMAL = 0.6744897501960817
# No null z-score is this many standard deviations out, even if those were estimated a little too small.
FAR = 6
# Why a method falls back where `rows_repeat`.
REPEATED_ROWS = "the markers repeat each other, as variants in LD do, and each block would pass for a pattern"


@dataclass(frozen=True)
class Trimmed:
    centre: Vector
    covariance: Matrix
    estimated: Mask  # False for a condition that keeps centre 0, variance 1 and no correlation
    effective_rows: float | None = None  # how many independent rows they are worth, if they repeat each other


def trimmed_moments(z: Matrix, *, centred: bool) -> Trimmed:
    """`centred` holds the centre at 0."""
    d = z.shape[1]
    sample, estimated = _usable(z, max(SAMPLE_CELLS // d, FEWEST_SAMPLE_ROWS), centred)
    centre, covariance, block = np.zeros(d), np.eye(d), np.ix_(estimated, estimated)
    if not estimated.any():
        return Trimmed(centre, covariance, estimated)
    centre[estimated], start = _start(sample, centred)
    near = _near(sample, centre[estimated], start)
    if are_dependent(near):
        covariance[block], effective_rows = dependent_covariance(near)
        return Trimmed(centre, covariance, estimated, effective_rows)
    centre[estimated], covariance[block] = _iterate(sample, centre[estimated], start, centred)
    return Trimmed(centre, covariance, estimated)


def rows_repeat(z: Matrix) -> bool:
    """Whether the rows are a few blocks in LD. A method that learns takes each block for a pattern."""
    if z.shape[1] < FEWEST_CONDITIONS:
        return False
    sample, estimated = _usable(z[:: len(z) // FEWEST_SAMPLE_ROWS + 1], COMPARED_ROWS, True)
    return bool(estimated.any()) and are_dependent(_near(sample, *_start(sample, True)))


def _usable(z: Matrix, rows: int, centred: bool) -> tuple[Matrix, Mask]:
    """A sample of the conditions that have enough values to be estimated, and which these are."""
    sample = sampled_rows(z, rows)
    estimated = np.array([_varies(column, centred) for column in sample.T], dtype=bool)
    sample = sample[:, estimated]
    sample = np.ascontiguousarray(sample[~np.isnan(sample).all(axis=1)])
    return sample, estimated & (len(sample) >= FEWEST_ROWS_PER_CONDITION * estimated.sum())


def _near(z: Matrix, centre: Vector, covariance: Matrix) -> Matrix:
    """The centred rows with no z-score that is FAR out. Judged by single cells, this cannot collapse."""
    rows, sd = z - centre, np.sqrt(np.diag(covariance))
    # With few blocks, some conditions look far narrower than they are.
    return rows[~(np.abs(rows) > FAR * np.maximum(sd, np.median(sd))).any(axis=1)]


def sampled_rows(z: Matrix, wanted: int) -> Matrix:
    """Evenly spaced rows in an order that their values alone decide. A sparse condition keeps its rows."""
    key, rate = np.zeros(len(z)), np.zeros(len(z))
    for index, column in enumerate(z.T):
        column = np.ascontiguousarray(column)
        observed = ~np.isnan(column)
        key += np.sin(index + 1) * np.where(observed, column, 1e3)
        np.maximum(rate, min(1, wanted / max(observed.sum(), 1)), out=rate, where=observed)
    order = np.argsort(key)
    return z[order[np.diff(np.floor(np.cumsum(rate[order]) + 0.5), prepend=0) > 0]]


def _varies(column: Vector, centred: bool) -> bool:
    values = column[~np.isnan(column)]
    return (
        len(values) >= FEWEST_ROWS and np.median(np.abs(values - (0 if centred else np.median(values)))) > 0
    )


def _iterate(z: Matrix, centre: Vector, covariance: Matrix, centred: bool) -> tuple[Vector, Matrix]:
    missing = np.isnan(z)
    gaps = list(find_gaps(missing))
    for _ in progress(range(MOST_ROUNDS), "null covariance"):
        rows = z - centre
        np.copyto(rows, 0, where=missing)
        shift, moved = _round(rows, gaps, covariance)
        shift *= not centred
        sd = np.sqrt(np.diag(moved))
        change = max(np.abs((moved - covariance) / np.outer(sd, sd)).max(), np.abs(shift / sd).max())
        centre, covariance = centre + shift, moved
        if change < TOLERANCE / np.sqrt(len(z)):
            break
    return centre, covariance


def _start(z: Matrix, centred: bool) -> tuple[Vector, Matrix]:
    """Medians, and correlations from the agreement of signs: consistent however little conditions overlap."""
    centre = np.zeros(z.shape[1]) if centred else np.nanmedian(z, axis=0)
    sd = np.nanmedian(np.abs(z - centre), axis=0) / MEDIAN_OF_ABS_NORMAL
    signs = np.nan_to_num(np.sign(z - centre))
    shared = np.abs(signs).T @ np.abs(signs)
    agreement = np.where(shared >= FEWEST_SHARED_ROWS, signs.T @ signs / np.maximum(shared, 1), 0)
    values, vectors = np.linalg.eigh(np.sin(np.pi / 2 * agreement))
    # Pairwise estimates need not fit together, and a round cannot leave a singular start.
    values = np.maximum(values, max(-values[0], 10 * SINGULAR))
    return centre, correlation_of((vectors * values) @ vectors.T) * np.outer(sd, sd)


def _round(z: Matrix, all_gaps: list[Gaps], covariance: Matrix) -> tuple[Vector, Matrix]:
    """Trim, then one EM step: the mean and the covariance of the kept rows, completed.

    A null row of k free cells, kept if its distance is below the chi-square quantile c, has the null
    covariance times F(c; k + 2) / F(c; k). Each row is corrected by its own factor.
    """
    d = z.shape[1]
    precision, singular = precision_of(covariance)
    rank = np.count_nonzero(np.linalg.eigvalsh(correlation_of(covariance)) > SINGULAR)
    degrees = np.arange(1, d + 1)
    cutoffs = scipy.special.chdtri(degrees, 1 - KEPT_SHARE)
    stretch = np.sqrt(KEPT_SHARE / scipy.special.chdtr(degrees + 2, cutoffs))

    pull, free, unseen = z @ precision, np.full(len(z), rank), np.zeros((d, d))
    for gaps in all_gaps:
        conditional = gaps.complete(z, pull, precision)
        # A missing cell that its copy determines costs the row no degree of freedom.
        determined = np.einsum("pij,pij->p", conditional, gaps.block(singular)) if rank < d else np.zeros(1)
        lost = gaps.patterns.shape[1] - np.rint(determined).astype(int)
        free[gaps.rows] = np.clip(rank - (lost[gaps.pattern] if rank < d else lost), 1, d)
        kept = np.einsum("ij,ij->i", z[gaps.rows], z[gaps.rows] @ precision) <= cutoffs[free[gaps.rows] - 1]
        unseen += gaps.summed(conditional, kept, d)

    kept = np.einsum("ij,ij->i", z, z @ precision if all_gaps else pull) <= cutoffs[free - 1]
    inner = z * (kept * stretch[free - 1])[:, None]
    count = np.count_nonzero(kept)
    if count <= d:
        return np.zeros(d), 2 * covariance
    scatter = (inner.T @ inner + unseen) / count
    return kept @ z / count, shrunk(scatter, count * free.mean() / rank)
