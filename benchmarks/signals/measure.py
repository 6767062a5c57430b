"""One replicate: every method's true and false signals."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.calibration.case import LEVELS
from benchmarks.signals import rivals
from benchmarks.signals.cohort import Cohort
from benchmarks.signals.scenarios import Replicate, Scenario
from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.peaks.inputs import Markers, Scorer
from fdrflow.peaks.procedure import fitted_models, scan_genome, scorers_of, selections
from fdrflow.peaks.selection import Selected
from fdrflow.peaks.survey import sample_rows, survey
from fdrflow.simulate.causal import one_to_one, right_signs

# Storey's ranking is BH's, so its signals are too.
METHODS = ("bonus", "mash", "chi_square", "hart", "npmle", "bh")
GENOME_WIDE, ONE_TRAIT, SIGNS = "5e-8, clumped", "5e-8 in one trait", "mash's signs"
Counts = dict[str, list[tuple[int, int]]]  # by "METHOD/LD": the true and the false at each level


@dataclass(frozen=True)
class Fitted:
    markers: Markers
    scorers: dict[str, Scorer]


def fit(
    scenario: Scenario, cohort: Cohort, replicate: Replicate, methods: tuple[str, ...], seed: int
) -> Fitted:
    z, own = replicate.z, slice(scenario.condition, scenario.condition + 1)
    rows = np.arange(len(z))
    markers = Markers(
        number=rows,
        ld_row=rows,
        coordinate=cohort.coordinate,
        z=z,
        top=np.abs(z),
        se=np.repeat(cohort.se[:, None].astype(float), z.shape[1], axis=1),
        annotations=cohort.annotation[:, None],
    )
    tested, scorers = markers.take(np.intersect1d(cohort.tested, replicate.rows)), {}
    one = replace(tested, z=tested.z[:, own], se=cohort.se[tested.number, None].astype(float))
    for name in methods:
        joint = "conditions" in CATALOGUE[name].needs
        if z.shape[1] > 1 or not joint:
            data, columns = (tested, slice(None)) if joint else (one, own)
            (model,) = fitted_models(name, data, replicate.correlation, fdr=LEVELS[0], seed=seed)
            scorers[name] = replace(scorers_of(name, [model])[0], columns=columns)
    return Fitted(markers.take(replicate.rows), scorers)


def found(
    fitted: Fitted, cohort: Cohort, replicate: Replicate, ld: str, seed: int
) -> dict[str, list[Selected]]:
    """Each method's signals at each level, from one scan."""
    markers, linkage = fitted.markers, cohort.linkages[ld]
    sample, scorers = markers.take(sample_rows(len(markers))), list(fitted.scorers.values())
    plan = survey(
        sample, len(markers), scorers, linkage, correlation=replicate.correlation, fdr=LEVELS[0], seed=seed
    )
    scanned = scan_genome(markers, linkage, plan)
    by_level = [selections(plan, scanned, level) for level in LEVELS]
    return dict(zip(fitted.scorers, map(list, zip(*by_level, strict=True)), strict=True))


def measure(
    scenario: Scenario, cohort: Cohort, replicate: Replicate, methods: tuple[str, ...]
) -> tuple[Counts, dict[str, Selected]]:
    """The counts, and each method's signals with the cohort's own LD at the first level."""

    def tally(leads: Indices) -> tuple[int, int]:
        true = int(np.sum(one_to_one(_correlations(cohort, leads, replicate.causal.rows)) >= 0))
        return true, len(leads) - true

    rows, z = replicate.rows, replicate.z[replicate.rows]
    lists = rivals.bh_lists(cohort, rows, z, replicate.correlation, LEVELS)
    lists[GENOME_WIDE] = [rivals.genome_wide(cohort, rows, z)] * len(LEVELS)
    lists[ONE_TRAIT] = [rivals.genome_wide(cohort, rows, z[:, [scenario.condition]])] * len(LEVELS)
    counts = {f"{name}/own": [tally(leads) for leads in each] for name, each in lists.items()}

    fitted = fit(scenario, cohort, replicate, methods, replicate.seed)
    by_ld = {ld: found(fitted, cohort, replicate, ld, replicate.seed) for ld in cohort.linkages}
    for ld, by_method in by_ld.items():
        for name, levels in by_method.items():
            counts[f"{name}/{ld}"] = [tally(each.lead) for each in levels]
            if fitted.scorers[name].calls_signs:
                counts[f"{SIGNS}/{ld}"] = [
                    _signs(cohort, replicate, *each) for each in zip(levels, LEVELS, strict=True)
                ]
    return counts, {name: levels[0] for name, levels in by_ld["own"].items()}


def same_between_seeds(
    scenario: Scenario, cohort: Cohort, again: Replicate, first: dict[str, Selected]
) -> dict[str, tuple[int, int, int]]:
    """Of each method's signals under two seeds: those with the same lead, those in both lists, and all.

    A signal is in both if the other list has its lead, or one with an r2 of 0.1 or more. Each list counts.
    """
    fitted, same = fit(scenario, cohort, again, METHODS, again.seed), {}
    for name, (second, *_) in found(fitted, cohort, again, "own", again.seed).items():
        one, other = first[name].lead, second.lead
        matched = int(np.sum(one_to_one(_correlations(cohort, one, other)) >= 0))
        same[name] = 2 * len(np.intersect1d(one, other)), 2 * matched, len(one) + len(other)
    return same


def _signs(cohort: Cohort, replicate: Replicate, selected: Selected, level: float) -> tuple[int, int]:
    r = _correlations(cohort, selected.lead, replicate.causal.rows)
    right = right_signs(r, replicate.causal.effects, selected.means)[selected.sign_qvalue <= level]
    return int(right.sum()), int(np.sum(~right))


def _correlations(cohort: Cohort, leads: Indices, causal: Indices) -> Matrix:
    """In the cohort. No two markers further apart than 5 Mb come near an r2 of 0.1."""
    r = np.zeros((len(leads), len(causal)))
    near = np.nonzero(np.abs(cohort.coordinate[leads, None] - cohort.coordinate[causal]) <= 5_000_000)
    r[near] = cohort.linkages["own"].real.correlations(leads[near[0]], causal[near[1]])
    return r
