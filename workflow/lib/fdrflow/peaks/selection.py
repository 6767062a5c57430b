"""From all chromosomes' peaks to signals."""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.methods.thresholds import step_up
from fdrflow.peaks.found import Found, Peaks, Suggestive, expected_false, local_fdr
from fdrflow.peaks.inputs import GENOME_WIDE_P, GENOME_WIDE_Z
from fdrflow.peaks.refit import refitted_scores

MEMBER_R2 = 0.1
# A model that finds fewer signals than this, at this level, may have learned only the chance shape of those
# very peaks. They must then also stand out by their chi-square.
_SHORT_LIST, _SHORT_LIST_LEVEL = 4, 0.1
_ONE_CONDITION = np.eye(1)


@dataclass(frozen=True, kw_only=True)
class Selected:
    """One scorer's signals, best first."""

    lead: Indices  # the markers' numbers
    qvalue: Vector
    score: Vector  # NaN for a signal without LD
    start: Indices  # coordinates
    end: Indices
    new: Mask  # none of its markers passes 5e-8
    ld_known: Mask
    sign_qvalue: Matrix  # by condition; no columns unless the scorer calls signs
    means: Matrix
    members: Indices  # the markers that belong to a signal
    member_of: Indices  # the index of each one's signal in these arrays
    hits_left_out: int  # markers past 5e-8 that belong to none


def select(
    found: Found,
    genomes: int,
    fdr: float,
    correlation: Matrix = _ONE_CONDITION,
    *,
    refits: bool = False,
    in_sample: bool = False,
) -> Selected:
    """`genomes` null genomes gave the null peaks; with 0, every peak is taken.

    `refits` and `in_sample` are the scorer's, and need the conditions' null `correlation`. A marker without
    LD needs 5e-8, and its q-value is Bonferroni's bound, of which 5e-8 is the level 0.05.
    """
    suggestive, real, null = found.suggestive, found.real.score, found.null.score
    if refits:
        real, null = refitted_scores(found.real, found.null, genomes, correlation)
    leads = np.flatnonzero(suggestive.lead == suggestive.number)
    score, qvalue = np.full((2, len(suggestive.number)), np.nan)
    sign_qvalue = np.full(suggestive.wrong.shape, np.nan)
    score[leads], qvalue[leads] = real, _qvalues(real, null, genomes) if genomes else 0
    if in_sample and np.sum(qvalue <= _SHORT_LIST_LEVEL) < _SHORT_LIST:
        plain = _plain_scores(found.real, correlation), _plain_scores(found.null, correlation)
        qvalue[leads] = np.maximum(qvalue[leads], _qvalues(*plain, genomes))
    if suggestive.wrong.shape[1]:
        # The level must hold both over signals and over signs, and a signal needs a sign.
        of_signs = _sign_qvalues(local_fdr(real, null, genomes), suggestive.wrong[leads])
        sign_qvalue[leads] = np.maximum(of_signs, qvalue[leads, None])
        qvalue = sign_qvalue.min(axis=1)
    leads = np.flatnonzero(qvalue <= fdr)
    leads = leads[np.lexsort((-score[leads], qvalue[leads]))]
    threshold = suggestive.evidence[leads].min(initial=np.inf)

    pvalue = 2 * scipy.special.ndtr(-suggestive.top)
    bound = np.where(suggestive.ld_known, qvalue, pvalue * (0.05 / GENOME_WIDE_P))
    without_ld = np.flatnonzero(~suggestive.ld_known & (pvalue <= GENOME_WIDE_P) & (bound <= fdr))
    leads = np.append(leads, _standing_alone(suggestive, without_ld, leads))
    sign_qvalue = np.where(
        suggestive.ld_known[:, None], sign_qvalue, np.where(suggestive.wrong == 0, bound[:, None], 1)
    )

    signal = _signal_of_each(suggestive, leads, threshold)
    members, hit = np.flatnonzero(signal >= 0), suggestive.top >= GENOME_WIDE_Z
    start, end = suggestive.coordinate[leads], suggestive.coordinate[leads]
    np.minimum.at(start, signal[members], suggestive.coordinate[members])
    np.maximum.at(end, signal[members], suggestive.coordinate[members])
    return Selected(
        lead=suggestive.number[leads],
        qvalue=bound[leads],
        score=score[leads],
        start=start,
        end=end,
        new=~np.isin(np.arange(len(leads)), signal[hit]),
        ld_known=suggestive.ld_known[leads],
        sign_qvalue=sign_qvalue[leads],
        means=suggestive.means[leads],
        members=suggestive.number[members],
        member_of=signal[members],
        hits_left_out=int(np.sum(hit & (signal < 0))),
    )


def _qvalues(real: Vector, null: Vector, genomes: int) -> Vector:
    """The least estimated FDP of any threshold that admits each real peak."""
    order, qvalue = np.argsort(-real, kind="stable"), np.empty(len(real))
    ranked = real[order]
    rates = expected_false(ranked, null, genomes) / np.searchsorted(-ranked, -ranked, side="right")
    qvalue[order] = np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1)
    return qvalue


def _plain_scores(peaks: Peaks, correlation: Matrix) -> Vector:
    """Half of each lead's chi-square, in place of the model's evidence."""
    white = peaks.whitened(correlation if peaks.z.shape[1] > 1 else _ONE_CONDITION)
    return np.sum(white**2, axis=1) / 2 + peaks.support


def _sign_qvalues(false: Vector, wrong: Matrix) -> Matrix:
    """A sign is wrong if its peak is false, or else if the effect has the other sign or none."""
    return np.where(wrong < 0.5, step_up(false[:, None] + (1 - false[:, None]) * wrong), 1)


def _standing_alone(suggestive: Suggestive, without_ld: Indices, leads: Indices) -> Indices:
    """Of markers without LD, those out of the reach of every signal, and of every stronger such marker."""
    without_ld = without_ld[_within_reach(suggestive, without_ld, leads) < 0]
    without_ld, alone = without_ld[np.argsort(-suggestive.top[without_ld], kind="stable")], []
    while len(without_ld):
        alone.append(without_ld[0])
        without_ld = without_ld[_within_reach(suggestive, without_ld, without_ld[:1]) < 0]
    return np.array(alone, int)


def _signal_of_each(suggestive: Suggestive, leads: Indices, threshold: float) -> Indices:
    """For each row, an index into `leads`, or -1.

    A marker belongs to the lead that accounts for it, if the two are in LD or it would have been reported
    by itself. In that last case it joins the nearest signal, should its own lead not be reported.
    """
    signal = np.full(len(suggestive.number), -1)
    if not len(leads):
        return signal
    order = np.argsort(suggestive.number[leads])
    at = order[np.minimum(np.searchsorted(suggestive.number[leads][order], suggestive.lead), len(leads) - 1)]
    strong = (suggestive.evidence >= threshold) | (suggestive.top >= GENOME_WIDE_Z)
    owned = (suggestive.number[leads][at] == suggestive.lead) & (strong | (suggestive.r2 >= MEMBER_R2))
    signal[owned] = at[owned]
    rest = np.flatnonzero(strong & ~owned)
    signal[rest] = _within_reach(suggestive, rest, leads)
    signal[leads] = np.arange(len(leads))
    return signal


def _within_reach(suggestive: Suggestive, rows: Indices, leads: Indices) -> Indices:
    """For each of `rows`, the index in `leads` of the nearest that reaches it, or that it reaches; or -1."""
    nearest, distance = np.full(len(rows), -1), np.full(len(rows), np.inf)
    order = np.argsort(suggestive.coordinate[rows], kind="stable")
    coordinates, widest = suggestive.coordinate[rows][order], suggestive.reach.max(initial=0)
    for number, lead in enumerate(leads):
        near = order[
            slice(
                *np.searchsorted(coordinates, suggestive.coordinate[lead] + np.array([-widest, widest + 1]))
            )
        ]
        apart = np.abs(suggestive.coordinate[rows[near]] - suggestive.coordinate[lead])
        closer = (apart <= np.maximum(suggestive.reach[rows[near]], suggestive.reach[lead])) & (
            apart < distance[near]
        )
        nearest[near[closer]], distance[near[closer]] = number, apart[closer]
    return nearest
