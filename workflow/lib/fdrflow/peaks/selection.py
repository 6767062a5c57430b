"""From all chromosomes' peaks to those that are reported."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.methods.description import Learned
from fdrflow.peaks.found import Found, Peaks
from fdrflow.peaks.inputs import Genome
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
        score = real.log_sum(of_members)
        return Ranked(
            search=search,
            found=found,
            priors=priors,
            lead=real.number[best_in_groups(real.peak, of_members)],
            score=score,
            qvalue=qvalues(score, null.log_sum(log_odds(null, annotations[1])), search.genomes),
        )

    return [ranked(*each) for each in searches]


def qvalues(real: Vector, null: Vector, genomes: int) -> Vector:
    """The least estimated FDP of any threshold that admits each real peak.

    Above a threshold, (1 + null peaks) / genomes false peaks are expected.
    """
    order, qvalue = np.argsort(-real, kind="stable"), np.empty(len(real))
    ranked = -real[order]
    false = (1 + np.searchsorted(np.sort(-null), ranked, side="right")) / genomes
    rates = false / np.searchsorted(ranked, ranked, side="right")
    qvalue[order] = np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1)
    return qvalue
