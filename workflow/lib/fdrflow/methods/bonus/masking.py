"""Algorithm 1: shrink the rejection region, unmask what leaves it, and estimate the FDP of what stays.

Labels are read in this file only, and only those of rows that have left the region.
"""

from dataclasses import dataclass, field

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.methods.bonus.evidence import Learner, Sample, Statistic, thinning
from fdrflow.methods.bonus.pool import CONTROL, Pool

# Storey's correction set is this share of the pool. It leaves the region before any refit, so it is small.
CORRECTION_SHARE = 0.25
SHARE_PER_REFIT = 2 / 3
FEWEST_ROWS_TO_REFIT = 20
# Rows that are never held leave the region in this many steps.
STREAMED_STEPS = 4096


@dataclass(kw_only=True)
class Ledger:
    """The counts in the region, and the q-values of the markers that have left it."""

    markers: int
    controls: int
    storey: bool
    qvalue: Vector = field(init=False)
    nulls_per_control: float = field(init=False)
    least: float = np.inf  # the smallest FDP estimate so far

    def __post_init__(self) -> None:
        self.qvalue = np.ones(self.markers)
        self.nulls_per_control = np.inf if self.storey else self.markers / (self.controls + 1)

    def reveal(self, markers: Indices, steps: Indices, controls: Indices) -> None:
        """Marker `markers[i]` leaves at `steps[i]`, and `controls[s]` controls leave at step s."""
        leaving = np.bincount(steps, minlength=len(controls))
        inside = self.markers - np.cumsum(leaving) + leaving
        controls_inside = self.controls - np.cumsum(controls) + controls
        estimates = self.nulls_per_control * (controls_inside + 1) / np.maximum(inside, 1)
        least = np.minimum.accumulate(np.append(self.least, estimates))
        self.qvalue[markers] = np.minimum(least[1:][steps], 1)
        self.markers -= len(markers)
        self.controls -= int(controls.sum())
        self.least = least[-1]

    def reveal_correction_set(self, markers: Indices, steps: Indices, controls: Indices) -> None:
        self.reveal(markers, steps, controls)
        if self.storey and controls.any():
            self.nulls_per_control = (len(markers) + 1) / controls.sum()


@dataclass(frozen=True)
class Outcome:
    qvalue: Vector
    statistic: Statistic  # the last one learned
    refits: int
    nulls_per_control: float


def shrink_region(
    pool: Pool, statistic: Statistic, learner: Learner | None, *, fdr: float, storey: bool, top: int
) -> Outcome:
    """Refits end when the estimate reaches `fdr`. The region shrinks on, to give the smaller q-values."""
    ledger = Ledger(markers=len(pool.markers), controls=pool.controls, storey=storey)
    if pool.held_share == 1:
        rows, labels = pool.whole
        rows, labels, score, left = _peel(rows, labels, statistic(rows), CORRECTION_SHARE)
        ledger.reveal_correction_set(*left)
        gone = left[0]
    else:
        rows, labels, gone = _screen(pool, statistic, ledger)
        score = statistic(rows)

    unmasked, refits = Sample.whole(pool.markers[:0]), 0
    while learner and ledger.least > fdr and ledger.markers and len(rows) >= FEWEST_ROWS_TO_REFIT:
        unmasked = _with_unmasked(unmasked, pool, gone, statistic, top)
        statistic = learner(pool.evidence(Sample.whole(rows).thinned(top, score), unmasked, statistic))
        rows, labels, score, left = _peel(rows, labels, statistic(rows), SHARE_PER_REFIT)
        ledger.reveal(*left)
        gone, refits = left[0], refits + 1
    ledger.reveal(*_peel(rows, labels, score, 1)[-1])
    return Outcome(ledger.qvalue, statistic, refits, ledger.nulls_per_control)


def _with_unmasked(earlier: Sample, pool: Pool, gone: Indices, statistic: Statistic, top: int) -> Sample:
    """The earlier sample and the markers that have just gone, thinned. Only the rows taken are copied."""
    score = np.append(statistic(earlier.rows), pool.marker_scores(statistic, gone))
    taken, weights = thinning(np.append(earlier.weights, np.ones(len(gone))), top, score)
    is_new = taken >= len(earlier.rows)
    rows = np.empty((len(taken), pool.markers.shape[1]), pool.markers.dtype)
    rows[~is_new] = earlier.rows[taken[~is_new]]
    rows[is_new] = pool.markers[gone[taken[is_new] - len(earlier.rows)]]
    return Sample(rows, weights)


def _peel(
    rows: Matrix, labels: Indices, score: Vector, share: float
) -> tuple[Matrix, Indices, Vector, tuple[Indices, Indices, Indices]]:
    """What stays when the lowest `share` leaves, then what left, for the ledger. Ties leave together."""
    at = int(share * (len(score) - 1))
    leaves = score <= (np.partition(score, at)[at] if len(score) else 0)
    stays, real = np.flatnonzero(~leaves), labels != CONTROL
    markers, controls = np.flatnonzero(leaves & real), np.sort(score[leaves & ~real])
    # Between two markers the estimate only falls, so it is needed at the markers' scores alone. Step 0 takes
    # the controls below the lowest marker.
    cuts, steps = np.unique(score[markers], return_inverse=True)
    counts = np.diff(np.searchsorted(controls, cuts), prepend=0, append=len(controls))
    return rows.take(stays, axis=0), labels[stays], score[stays], (labels[markers], steps + 1, counts)


def _screen(pool: Pool, statistic: Statistic, ledger: Ledger) -> tuple[Matrix, Indices, Indices]:
    """Stream the pool through its first steps. Gives the rows that stay, their labels, the markers gone."""
    share = min(pool.held_share, 1 - CORRECTION_SHARE)
    low, high = np.quantile(statistic(pool.second_layer), [CORRECTION_SHARE, 1 - share]).tolist()
    per_step = STREAMED_STEPS / (high - low or 1)

    def sift(rows: Matrix, labels: Indices) -> tuple[Matrix, Indices, Indices]:
        score = statistic(rows)
        steps = np.clip(np.ceil((score - low) * per_step), 0, STREAMED_STEPS).astype(np.intp)
        stays = np.flatnonzero(score > high)
        steps[stays] = STREAMED_STEPS + 1
        return rows[stays], labels[stays], steps

    held, marker_steps, controls = [], [], np.zeros(STREAMED_STEPS + 2, dtype=np.intp)
    seen = 0
    for rows, labels, steps in pool.scan(sift, "scoring controls"):
        held.append((rows, labels))
        if seen < len(pool.markers):
            marker_steps.append(steps.astype(np.int16))
        else:
            controls += np.bincount(steps, minlength=len(controls))
        seen += len(steps)

    steps = np.concatenate(marker_steps)
    first, later = np.flatnonzero(steps == 0), np.flatnonzero((steps > 0) & (steps <= STREAMED_STEPS))
    ledger.reveal_correction_set(first, steps[first], controls[:1])
    ledger.reveal(later, steps[later] - 1, controls[1:-1])
    rows, labels = pool.shuffled(*map(np.concatenate, zip(*held, strict=True)))
    return rows, labels, np.flatnonzero(steps <= STREAMED_STEPS)
