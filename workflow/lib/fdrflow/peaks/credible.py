"""Which marker of each signal is the causal one: a single effect, given the other signals' leads."""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.peaks.conditioning import conditional
from fdrflow.peaks.found import Columns
from fdrflow.peaks.inputs import columns_of, pairs_within
from fdrflow.peaks.links import SAME_SIGNAL_R2, Candidates, Linker, Reach
from fdrflow.peaks.prior import Priors
from fdrflow.peaks.search import NO_LEAD, best_in_groups, unbeaten

_MOST_MOVES = 10
_ROUNDING = 1e-3  # of log odds: copies of a marker differ by less
_MOST_FOR_PURITY = 100


@dataclass(frozen=True, kw_only=True)
class Pool(Columns):
    """The markers that may be causal for each signal: those in LD with its lead."""

    signal: Indices
    row: Indices
    r: Vector  # with the lead; NaN if unknown
    log_odds: Vector
    # Given the other signals, and allowing for the LD's error in each condition alone.
    z: Matrix
    scale: Matrix

    def log_totals(self, signals: int) -> Vector:
        total = np.full(signals, -np.inf)
        np.logaddexp.at(total, self.signal, self.log_odds)
        return total

    def in_set(self, pip: Vector, coverage: float) -> Mask:
        """The fewest markers whose `pip` reaches the coverage, and any that are as likely as the last."""
        order = np.lexsort((-pip, self.signal))
        before = np.cumsum(pip[order]) - pip[order]
        needed = order[before - before[np.searchsorted(self.signal[order], self.signal[order])] < coverage]
        least = np.full(self.signal.max(initial=-1) + 1, np.inf)
        np.minimum.at(least, self.signal[needed], self.log_odds[needed])
        return self.log_odds >= least[self.signal] - _ROUNDING


class JointFit:
    """One chromosome's signals, each given the others. Rows are those of the reach's markers.

    `leads` have LD, and move to likelier markers. Those `alone` have none, and follow them as signals.
    `further` rows are conditioned too, wherever they lie.
    """

    def __init__(
        self, reach: Reach, priors: Priors, leads: Indices, alone: Indices, further: Indices
    ) -> None:
        self._reach, self._priors, markers = reach, priors, reach.markers
        self._z, self._annotations = markers.z[:, columns_of(reach.condition)], priors.annotations_of(markers)
        self.leads = np.append(leads, alone)
        self._origin = markers.coordinate[self.leads]  # decides the fold, wherever the lead then moves
        signal, near = pairs_within(self._origin, markers.coordinate, reach.near)
        pairs = markers.ld_row[[self.leads[signal], near]]
        r = reach.rough.known_correlations(*pairs)
        likely = ~(r**2 < SAME_SIGNAL_R2 / 2)
        r[likely] = reach.ld.known_correlations(*pairs[:, likely])
        proxies = near[~np.isnan(r) if reach.by_distance else r**2 >= SAME_SIGNAL_R2]
        self.rows = np.unique(np.concatenate([leads, proxies, further]))
        self.linker = Linker(Candidates(row=self.rows, z=self._z[self.rows]), reach)

        pool = self._settled(np.searchsorted(self.rows, leads))
        # The set of a signal with no other beside it needs no LD, so it may hold markers that have none.
        lone = np.bincount(pairs_within(self._origin, np.sort(self._origin), 2 * reach.near)[0]) == 1
        loose = np.isnan(r) & (lone[signal] | (near == self.leads[signal])) & _observed(self._z[near])
        signal, near = signal[loose], near[loose]
        z, r = self._z[near], np.where(near == self.leads[signal], 1, np.nan)
        log_odds = priors.log_odds(z, self._annotations[near], self._origin[signal])
        without_ld = Pool(signal=signal, row=near, r=r, log_odds=log_odds, z=z, scale=np.ones(z.shape))
        self.pool = Pool.joined([pool, without_ld])

    def joint_z(self) -> Matrix:
        """Each lead's z-scores given the other signals, on the input's own scale."""
        raw, at = self._reach.markers.raw[:, columns_of(self._reach.condition)], self._at
        given = conditional(self.linker, at, self._rank(at), raw=raw[self.rows], by_condition=True)
        return np.vstack([given.z, raw[self.leads[len(at) :]]])

    def owners(self) -> tuple[Indices, Vector]:
        """For each of `rows`: the signal whose lead explains most of it, or -1; and its r2 with that lead."""
        signal, links = self._signals(self._at), self.linker.links
        links = links.take(signal[links.lead] >= 0)
        explained = links.r**2 * np.nansum(self._z[self.rows[links.lead]] ** 2, axis=1)
        links = links.take(best_in_groups(links.other, explained))
        links, owner, r2 = links.take(signal[links.other] < 0), signal.copy(), np.ones(len(signal))
        owner[links.other], r2[links.other] = signal[links.lead], links.r**2
        return owner, r2

    def _settled(self, at: Indices) -> Pool:
        """Move each lead to its likeliest marker, until none is likelier. Linked leads move in turn."""
        for moves in range(_MOST_MOVES, -1, -1):
            pool = self._pool(at)
            best = best_in_groups(pool.signal, pool.log_odds)
            gain, to = np.zeros(len(self.rows)), np.searchsorted(self.rows, pool.row[best])
            gain[at] = pool.log_odds[best] - pool.log_odds[: len(at)]
            moving = np.flatnonzero(unbeaten(self.linker.links, gain > _ROUNDING, gain)[at])
            if not len(moving) or not moves:
                break
            moving = moving[np.unique(to[moving], return_index=True)[1]]
            at[moving] = to[moving]
        self._at, self.leads[: len(at)] = at, self.rows[at]
        return pool

    def _pool(self, at: Indices) -> Pool:
        """The leads come first."""
        signal, links, rank = self._signals(at), self.linker.link(at), self._rank(at)
        links = links.take(
            (signal[links.lead] >= 0) & (signal[links.other] < 0) & (links.r**2 >= SAME_SIGNAL_R2)
        )
        member, lead = np.append(at, links.other), np.append(at, links.lead)
        given = conditional(self.linker, member, rank, without=lead)
        apart = conditional(self.linker, member, rank, without=lead, by_condition=True)
        row = self.rows[member]
        return Pool(
            signal=signal[lead],
            row=row,
            r=np.append(np.ones(len(at)), links.r + (np.nan if self._reach.by_distance else 0)),
            log_odds=self._priors.log_odds(given.z, self._annotations[row], self._origin[signal[lead]]),
            z=apart.z,
            scale=apart.scale,
        ).take((member == lead) | (given.apart & _observed(given.z)))

    def _signals(self, at: Indices) -> Indices:
        signal = np.full(len(self.rows), -1)
        signal[at] = np.arange(len(at))
        return signal

    def _rank(self, at: Indices) -> Vector:
        return np.where(self._signals(at) >= 0, 0, NO_LEAD)


def _observed(z: Matrix) -> Mask:
    return np.sum(~np.isnan(z), axis=1) > 0


def purity(reach: Reach, rows: Indices) -> float:
    """The least absolute correlation of two of these rows. Of a large set, some are taken evenly."""
    if len(rows) == 1:
        return 1
    ld_rows = reach.markers.ld_row[rows]
    ld_rows = ld_rows[ld_rows >= 0][:: 1 + len(rows) // _MOST_FOR_PURITY]
    if reach.by_distance or len(ld_rows) < 2:
        return np.nan
    vectors = reach.ld.vectors(ld_rows)
    vectors = vectors[vectors.any(axis=1)]
    return float(min(np.abs(vectors @ vectors.T).min(), 1)) if len(vectors) > 1 else np.nan
