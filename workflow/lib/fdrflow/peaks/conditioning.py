"""From candidates to peaks: take the best, condition its neighbours on it, score them again, and repeat.

A candidate's score never rises. So one that is the best within two windows would become a lead before any of
its neighbours did, and all such candidates, in all genomes, are taken in the same round.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.peaks.inputs import Markers
from fdrflow.peaks.ld import LD, Decay
from fdrflow.prep.loci import chromosome_and_position, coordinates_of

LEAST_VARIANCE = 0.3  # a marker with less left belongs to the peak
_LINKED_R2 = 0.01
_ERROR_MARGIN = 2  # a panel's sampling error is counted this many times, since its tails are heavy
# A strong lead may only tag the causal variant, which then shows in markers nearby that the lead does not
# tag. This share of its chi-square, past that of a marginal hit, is allowed for at the usual LD.
_UNTAGGED_SHARE, _MARGINAL_CHI_SQUARE = 0.5, 30
# To say that an allele is flipped, the other sign of r must fit better by this much, in LD of at least this.
_FLIPPED_CHI_SQUARE, _FLIPPED_R2 = 60, 0.05


@dataclass(frozen=True)
class Candidates:
    """Rows of one chromosome's markers that clear a floor, in order of genome and then of row."""

    row: Indices
    genome: Indices
    z: Matrix
    score: Vector


@dataclass(frozen=True, kw_only=True)
class Conditioning:
    """How a lead bears on its neighbours."""

    ld: LD | None  # None: all within the window belong to the lead
    window: int
    decay: Decay | None = None  # None for null genomes, whose LD is exact
    external: bool = False


@dataclass(frozen=True, kw_only=True)
class Conditioned:
    """For each candidate."""

    leading: Mask
    score: Vector  # the least of its own and its conditional ones
    z: Matrix  # that gave this score
    support: Vector  # the log of the evidence of all that a lead accounts for, over its own
    lead: Indices  # itself, or the lead that took most from its score; -1 if none did
    r2: Vector  # with that lead
    flipped: Mask  # it fits a lead only with the other allele


def find_peaks(
    candidates: Candidates,
    markers: Markers,
    rule: Conditioning,
    *,
    rescore: Callable[[Matrix, Indices], Vector],
    floor: float,
    whitening: Matrix,
    n: Vector | None = None,
) -> Conditioned:
    """`rescore(z, rows)` scores rows of `markers`, and `n` has the sample size of each of those."""
    count, row = len(candidates.row), candidates.row
    coordinate = coordinates_of(candidates.genome, chromosome_and_position(markers.coordinate[row])[1])
    left = _Residuals(candidates, markers, rule, whitening, n)
    score, z, support = candidates.score.copy(), candidates.z.astype(float), np.ones(count)
    owner, taken, r2, leading = np.full(count, -1), np.zeros(count), np.ones(count), np.zeros(count, bool)

    while len(alive := left.alive):
        nearby = _leads_nearby(coordinate[alive], score[alive], rule.window)
        leading[alive[nearby == np.arange(len(alive))]] = True
        at = np.flatnonzero((nearby >= 0) & ~leading[alive])
        own, lead = alive[at], alive[nearby[at]]
        new, r = np.full(len(at), -np.inf), np.full(len(at), np.nan)
        if rule.ld is not None and len(at):
            r = left.condition(at, nearby[at], rule.ld)
            apart = np.flatnonzero(np.minimum(left.variance[own], 1 - r**2) >= LEAST_VARIANCE)
            given = left.standardised(own[apart])
            new[apart] = np.minimum(score[own[apart]], rescore(given, row[own[apart]]))
            lower = new[apart] < score[own[apart]]
            z[own[apart[lower]]] = given[lower]
            np.add.at(support, lead, np.exp(score[own] - score[lead]) - np.exp(new - score[lead]))

        drop = score[own] - np.maximum(new, floor - 1)
        most = drop > taken[own]
        owner[own[most]], taken[own[most]], r2[own[most]] = lead[most], drop[most], r[most] ** 2
        score[own] = new
        left.keep(~leading[alive] & (score[alive] >= floor))

    owner[leading], r2[leading] = np.flatnonzero(leading), 1
    return Conditioned(
        leading=leading, score=score, z=z, support=np.log(support), lead=owner, r2=r2, flipped=left.flipped
    )


class _Residuals:
    """What the leads so far leave of each candidate's z-scores, by a Cholesky factor that grows by rounds."""

    def __init__(
        self,
        candidates: Candidates,
        markers: Markers,
        rule: Conditioning,
        whitening: Matrix,
        n: Vector | None,
    ) -> None:
        count, row = len(candidates.row), candidates.row
        self._rule, self._whitening, self._n = rule, whitening, None if n is None else n[row]
        self._ld_row, self._coordinate = markers.ld_row[row], markers.coordinate[row]
        self._z, self._extra_var = candidates.z.astype(float), np.zeros(count)
        self.variance, self.flipped, self.alive = np.ones(count), np.zeros(count, bool), np.arange(count)
        # For each living candidate and round: the lead that it was conditioned on, and its loading on that.
        self._leads, self._loadings = np.empty((count, 0), int), np.empty((count, 0))

    def standardised(self, own: Indices) -> Matrix:
        return self._z[own] / np.sqrt(self.variance[own] + self._extra_var[own])[:, None]

    def keep(self, stays: Mask) -> None:
        self.alive, self._leads, self._loadings = self.alive[stays], self._leads[stays], self._loadings[stays]

    def condition(self, at: Indices, lead_at: Indices, ld: LD) -> Vector:
        """Condition the living candidates `at` on those `lead_at`. Gives their genotypes' correlations."""
        own, lead = self.alive[at], self.alive[lead_at]
        r = ld.correlations(self._ld_row[lead], self._ld_row[own])
        effect = self._z[lead] / np.sqrt(self.variance[lead, None])
        white = np.nan_to_num(effect) @ self._whitening
        if self._rule.external:
            turn = _flipped(r, np.nan_to_num(self._z[own]) @ self._whitening, white)
            r[turn], self.flipped[own[turn]] = -r[turn], True
        trusted = r
        if self._rule.decay is not None:
            usual = self._rule.decay.at(np.abs(self._coordinate[own] - self._coordinate[lead]))
            sizes = None if self._n is None else self._n[own] / self._n[lead]
            trusted, error = _allowing_for_error(r, ld.error, usual, sizes)
            chi_square = np.maximum(np.sum(white**2, axis=1) - white.shape[1] + 1, 0)
            self._extra_var[own] += error * chi_square / self.variance[lead]
            self._extra_var[own] += _UNTAGGED_SHARE * usual * np.maximum(chi_square - _MARGINAL_CHI_SQUARE, 0)

        same = self._leads[at] == self._leads[lead_at]
        shared = np.sum(same * self._loadings[at] * self._loadings[lead_at], axis=1)
        loading = (trusted - shared) / np.sqrt(self.variance[lead])
        # Where the lead was not observed, its effect is unknown, and so is a linked neighbour's own.
        unseen = np.where(r**2 > _LINKED_R2, np.nan, 0)[:, None]
        self._z[own] -= np.where(np.isnan(effect), unseen, loading[:, None] * effect)
        self.variance[own] -= loading**2
        self._leads = np.column_stack([self._leads, np.full(len(self.alive), -1)])
        self._loadings = np.column_stack([self._loadings, np.zeros(len(self.alive))])
        self._leads[at, -1], self._loadings[at, -1] = lead, loading
        return r


def _allowing_for_error(
    r: Vector, sampling: float, usual_r2: Vector, sizes: Vector | None
) -> tuple[Vector, Vector]:
    """The correlation of two z-scores, and the variance of its error, from that of the genotypes.

    `sampling` is the LD's error, and `sizes` the neighbour's sample size over the lead's. An r that stands
    out neither from that error nor from what is usual at its distance is shrunk to 0.
    """
    noise = sampling * np.maximum(1 - r**2, 0) ** 2
    prior = np.maximum(usual_r2, r**2 - 4 * noise)
    believed = prior / (prior + noise)
    r, error = r * believed, _ERROR_MARGIN * believed * noise
    if sizes is None:
        return r, error
    # The smaller sample is taken to lie within the larger. A larger neighbour then shows more of the lead's
    # effect than their correlation removes.
    overlap = np.sqrt(np.minimum(sizes, 1 / sizes))
    return r * overlap, error + (r * (np.sqrt(sizes) - overlap)) ** 2


def _flipped(r: Vector, own: Matrix, lead: Matrix) -> Mask:
    """Whether a neighbour's whitened z-scores are much what the lead gives, but with the sign reversed."""
    along = r * np.sum(own * lead, axis=1)
    explained = -2 * along > r**2 * np.sum(lead**2, axis=1)
    return explained & (r**2 > _FLIPPED_R2) & (-4 * along > _FLIPPED_CHI_SQUARE * (1 - r**2))


@kernel()
def _leads_nearby(coordinate: Indices, score: Vector, window: int) -> Indices:
    """For each candidate, the one within a window of it that is the best within two windows; or -1."""
    nearby = np.full(len(coordinate), -1)
    for own in range(len(coordinate)):
        low, high, best = own - 1, own + 1, True
        while best:
            left = low >= 0 and coordinate[own] - coordinate[low] <= 2 * window
            right = high < len(coordinate) and coordinate[high] - coordinate[own] <= 2 * window
            if not left and not right:
                break
            best = not (left and score[low] >= score[own]) and not (right and score[high] > score[own])
            low, high = low - 1, high + 1
        if best:
            first = np.searchsorted(coordinate, coordinate[own] - window)
            nearby[first : np.searchsorted(coordinate, coordinate[own] + window, side="right")] = own
    return nearby
