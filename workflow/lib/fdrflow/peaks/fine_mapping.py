"""All that is reported of one chromosome's signals: their sets, spans and effects."""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.peaks.credible import JointFit, Pool, purity
from fdrflow.peaks.found import Columns
from fdrflow.peaks.inputs import GENOME_WIDE_P, GENOME_WIDE_Z, columns_of, largest, pairs_within
from fdrflow.peaks.links import SAME_SIGNAL_R2, Reach
from fdrflow.peaks.posterior import Posterior, posterior_of
from fdrflow.peaks.prior import Priors
from fdrflow.peaks.scan import standing_alone
from fdrflow.peaks.search import best_in_groups
from fdrflow.peaks.selection import Ranked
from fdrflow.prep.tails import p_from_z

_TESTS = 0.05 / GENOME_WIDE_P  # the independent tests of one condition that 5e-8 allows for
_MOST_AVERAGED = 32  # members of a set that its effects are averaged over


@dataclass(frozen=True, kw_only=True)
class Mapped(Columns):
    """A row for each signal. See `result.Signals`."""

    lead: Indices
    qvalue: Vector
    local_fdr: Vector
    score: Vector  # the log odds that it is true
    start: Indices  # coordinates
    end: Indices
    markers: Indices
    hits: Indices  # its markers that pass 5e-8
    new: Mask
    ld_known: Mask
    set_size: Indices
    set_purity: Vector
    joint_z: Matrix
    strongest: Indices  # the column in which the lead's own p-value is least


@dataclass(frozen=True, kw_only=True)
class Members(Columns):
    """A row for each member of each credible set, the likeliest first."""

    signal: Indices  # its lead
    marker: Indices
    pip: Vector
    r2: Vector


@dataclass(frozen=True)
class FineMapped:
    signals: Mapped
    posterior: Posterior
    members: Members

    @classmethod
    def joined(cls, parts: list["FineMapped"]) -> "FineMapped":
        return cls(
            Mapped.joined([part.signals for part in parts]),
            Posterior.joined([part.posterior for part in parts]),
            Members.joined([part.members for part in parts]),
        )


def fine_map(reach: Reach, ranked: Ranked, *, fdr: float, coverage: float) -> FineMapped:
    """The reach's markers are a chromosome's reported peaks and its hits, and all that lie near them."""
    markers, columns = reach.markers, columns_of(reach.condition)
    z, coordinate = markers.z[:, columns], markers.coordinate
    reported = (ranked.qvalue <= fdr) & np.isin(ranked.lead, markers.number)
    leads, hit = markers.rows_of(ranked.lead[reported]), largest(markers.raw[:, columns]) >= GENOME_WIDE_Z

    # A hit without LD is in no null genome, so it stands on Bonferroni's bound.
    hits, bound = np.flatnonzero(hit), p_from_z(largest(z)) * _TESTS * z.shape[1]
    known = reach.ld.known(markers.ld_row[hits])
    alone = standing_alone(reach, hits[~known & (bound[hits] <= fdr)], leads)
    further = np.append(hits[known], np.flatnonzero(np.isin(markers.number, ranked.members(fdr))))
    fit = JointFit(reach, ranked.priors, leads, alone, further)

    count, totals = len(fit.leads), fit.pool.log_totals(len(fit.leads))
    pip = np.exp(fit.pool.log_odds - totals[fit.pool.signal])
    chosen = np.flatnonzero(fit.pool.in_set(pip, coverage) | (fit.pool.row == fit.leads[fit.pool.signal]))
    chosen = chosen[np.lexsort((-pip[chosen], fit.pool.signal[chosen]))]
    sets, pip = fit.pool.take(chosen), pip[chosen]
    of_signal = np.split(np.arange(len(sets)), np.searchsorted(sets.signal, np.arange(1, count + 1)))[:-1]

    owner = _owners(reach, fit, hit, ranked.search.screen_at(markers.where).strength(z) >= 1)
    owned = np.flatnonzero(owner >= 0)
    signal, row = np.unique([np.append(owner[owned], sets.signal), np.append(owned, sets.row)], axis=1)
    start, end = coordinate[fit.leads], coordinate[fit.leads]
    np.minimum.at(start, signal, coordinate[row])
    np.maximum.at(end, signal, coordinate[row])
    stepwise = np.flatnonzero(np.isin(markers.number, ranked.found.stepwise))
    signals = Mapped(
        lead=markers.number[fit.leads],
        qvalue=np.append(ranked.qvalue[reported], bound[alone]),
        local_fdr=np.append(ranked.local_fdr[reported], bound[alone]),
        score=np.append(ranked.score[reported], totals[len(leads) :]),
        start=start,
        end=end,
        markers=np.bincount(signal, minlength=count),
        hits=np.bincount(owner[hit & (owner >= 0)], minlength=count),
        new=~_matched(reach, fit.leads, stepwise),
        ld_known=np.arange(count) < len(leads),
        set_size=np.bincount(sets.signal, minlength=count),
        set_purity=np.array([purity(reach, sets.row[own]) for own in of_signal], float),
        joint_z=fit.joint_z(),
        strongest=np.nan_to_num(np.abs(markers.raw[fit.leads, columns]), nan=-1).argmax(axis=1),
    )
    nothing = {name: np.empty((0, z.shape[1])) for name in ("mean", "square", "positive", "zero_factor")}
    posteriors = [
        _posterior(reach, ranked.effect_priors, sets.take(own), pip[own], lead, total)
        for own, lead, total in zip(of_signal, fit.leads.tolist(), totals, strict=True)
    ]
    return FineMapped(
        signals,
        Posterior.joined([Posterior(true=np.empty((0, 1)), **nothing), *posteriors]),
        Members(signal=signals.lead[sets.signal], marker=markers.number[sets.row], pip=pip, r2=sets.r**2),
    )


def _owners(reach: Reach, fit: JointFit, hit: Mask, passes: Mask) -> Indices:
    """Each marker's signal, or -1. It must be a hit, or pass the screen and be in LD with the lead."""
    markers, owner, (linked, r2) = reach.markers, np.full(len(hit), -1), fit.owners()
    belongs = hit[fit.rows] | (passes[fit.rows] & (r2 >= SAME_SIGNAL_R2))
    owner[fit.rows[belongs]] = linked[belongs]
    owner[fit.leads] = np.arange(len(fit.leads))
    # A hit that no lead is known to explain joins the nearest in its region.
    rest = np.flatnonzero(hit & (owner < 0))
    signal, at = pairs_within(
        markers.coordinate[fit.leads], markers.coordinate[rest], reach.window or reach.far
    )
    close = reach.in_one_region(fit.leads[signal], rest[at])
    signal, row = signal[close], rest[at[close]]
    nearest = best_in_groups(row, -np.abs(markers.coordinate[row] - markers.coordinate[fit.leads[signal]]))
    owner[row[nearest]] = signal[nearest]
    return owner


def _matched(reach: Reach, leads: Indices, others: Indices) -> Mask:
    """Whether each lead stands for one of the `others`, which are sorted. The closest pairs go first."""
    coordinate = reach.markers.coordinate
    lead, other = pairs_within(coordinate[leads], coordinate[others], reach.far)
    r = reach.ld.known_correlations(reach.markers.ld_row[leads[lead]], reach.markers.ld_row[others[other]])
    r2 = r**2 + (np.nan if reach.by_distance else 0)
    r2 = np.where(np.isnan(r2), SAME_SIGNAL_R2 * reach.in_one_region(leads[lead], others[other]), r2)
    matched, taken = np.zeros(len(leads), bool), np.zeros(len(others), bool)
    for pair in np.argsort(-r2, kind="stable")[: np.sum(r2 >= SAME_SIGNAL_R2)]:
        if not matched[lead[pair]] and not taken[other[pair]]:
            matched[lead[pair]] = taken[other[pair]] = True
    return matched


def _posterior(
    reach: Reach, priors: Priors, members: Pool, pip: Vector, lead: int, log_odds: float
) -> Posterior:
    """On the scale of the lead's estimate, or of its z-score if it has none."""
    markers, columns = reach.markers, columns_of(reach.condition)
    usable = np.flatnonzero(~np.isnan(members.r))[:_MOST_AVERAGED]
    unit = np.where(np.isnan(markers.z[lead, columns]) | (not reach.genome.signed), np.nan, 1)
    unit = unit if markers.se is None else unit * markers.se[lead, columns]
    return posterior_of(
        priors.of_fold[priors.fold_of(markers.coordinate[[lead]])[0]],
        reach.whitening.T @ priors.correlation,
        priors.whitened(members.z[usable]),
        np.maximum(pip[usable], np.finfo(float).tiny),
        members.r[usable, None] * np.nan_to_num(members.scale[usable], nan=1) * unit,
        log_odds,
    )
