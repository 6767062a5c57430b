"""From all chromosomes' peaks to those that are reported."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.methods.description import Learned
from fdrflow.peaks.found import Found, Peaks
from fdrflow.peaks.inputs import JOINT, Genome
from fdrflow.peaks.prior import Priors, annotations_for, learn_priors
from fdrflow.peaks.search import best_in_groups
from fdrflow.peaks.survey import Search


@dataclass(frozen=True, kw_only=True)
class Ranked:
    """One search's real peaks, as a method ranks them."""

    search: Search
    found: Found
    priors: Priors
    lead: Indices  # the member that is likeliest to be causal
    score: Vector  # the log odds that some member is
    qvalue: Vector
    local_fdr: Vector
    effect_priors: Priors  # which shrink the effects

    def members(self, fdr: float) -> Indices:
        return self.found.real.number[(self.qvalue <= fdr)[self.found.real.peak]]


def rank(
    genome: Genome, searches: Sequence[tuple[Search, Found]], learns: Collection[Learned]
) -> list[Ranked]:
    """Real and null peaks are scored alike, by a prior that has seen neither."""
    numbers = np.unique(np.concatenate([each.number for _, own in searches for each in (own.real, own.null)]))
    described = genome.markers(numbers) if {"annotations", "errors"} & {*learns} else None

    def ranked(search: Search, found: Found) -> Ranked:
        def annotations_of(peaks: Peaks) -> Matrix:
            if described is None:
                return np.empty((len(peaks), 0))
            return annotations_for(learns, search.condition)(described)[described.rows_of(peaks.number)]

        def log_odds(peaks: Peaks, annotations: Matrix) -> Vector:
            return priors.log_odds(
                peaks.z, annotations, genome.coordinates[peaks.number[peaks.leads]][peaks.peak]
            )

        real, null = found.real, found.null
        annotations = annotations_of(real), annotations_of(null)
        priors = learn_priors(genome, search, found, learns, annotations)
        of_members = log_odds(real, annotations[0])
        score, null_score = real.log_sum(of_members), null.log_sum(log_odds(null, annotations[1]))
        # A test that ranks by no pattern would shrink effects that have one far too much.
        shapeless = search.condition == JOINT and "patterns" not in learns
        return Ranked(
            search=search,
            found=found,
            priors=priors,
            lead=real.number[best_in_groups(real.peak, of_members)],
            score=score,
            qvalue=qvalues(score, null_score, search.genomes),
            local_fdr=local_fdr(score, null_score, search.genomes),
            effect_priors=learn_priors(genome, search, found, {*learns, "patterns"}, annotations)
            if shapeless
            else priors,
        )

    return [ranked(*each) for each in searches]


def qvalues(real: Vector, null: Vector, genomes: int) -> Vector:
    """The least estimated FDP of any threshold that admits each real peak."""
    order, qvalue = np.argsort(-real, kind="stable"), np.empty(len(real))
    ranked = real[order]
    rates = _expected_false(ranked, null, genomes) / np.searchsorted(-ranked, -ranked, side="right")
    qvalue[order] = np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1)
    return qvalue


def local_fdr(real: Vector, null: Vector, genomes: int) -> Vector:
    """Each real peak's chance of being false: the false peaks that it adds, smoothed so that they rise."""
    from scipy.optimize import isotonic_regression

    order, local = np.argsort(-real, kind="stable"), np.empty(len(real))
    if len(real):
        added = np.diff(_expected_false(real[order], null, genomes), prepend=1 / genomes)
        local[order] = isotonic_regression(added).x
    return np.minimum(local, 1)


def _expected_false(real: Vector, null: Vector, genomes: int) -> Vector:
    """At or above each real score: (1 + null peaks there) / genomes."""
    return (1 + np.searchsorted(np.sort(-null), -real, side="right")) / genomes
