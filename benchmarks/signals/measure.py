"""One replicate: every method's true and false signals, their sets and their effects."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.calibration.case import LEVELS
from benchmarks.signals import rivals
from benchmarks.signals.cohort import PEOPLE, Cohort
from benchmarks.signals.scenarios import Replicate, Scenario
from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.methods.description import Method
from fdrflow.peaks.inputs import JOINT, Genome, Markers
from fdrflow.peaks.pipeline import ranked_by, reported, scan_rows
from fdrflow.peaks.result import Signals
from fdrflow.peaks.survey import survey
from fdrflow.simulate.causal import one_to_one, right_signs

# Storey's ranking is BH's, so its signals are too.
METHODS = ("bonus", "mash", "chi_square", "hart", "npmle", "bh")
GENOME_WIDE, ONE_TRAIT, SIGNS = "5e-8, stepwise", "5e-8 in one trait", "mash's signs"
COVERAGE = 0.95


def genome_of(cohort: Cohort, replicate: Replicate, ld: str) -> Genome:
    """A marker that is not in the data has no position."""
    z, rows = replicate.z, np.arange(len(replicate.z))
    markers = Markers(
        number=rows,
        ld_row=rows,
        coordinate=np.where(np.isin(rows, replicate.rows), cohort.coordinate, -1),
        z=z,
        raw=z,
        se=np.repeat(cohort.se[:, None].astype(float), z.shape[1], axis=1),
        annotations=cohort.annotation[:, None],
    )
    return Genome.of(
        markers,
        linkage=lambda _: cohort.linkages[ld],
        correlation=replicate.correlation,
        df=PEOPLE - 2 if ld == "own" else np.inf,
    )


def found(
    scenario: Scenario, genome: Genome, seed: int, levels: tuple[float, ...]
) -> tuple[dict[str, list[Signals]], list[Indices]]:
    """Each method's signals at each level, from one scan; and the leads of 5e-8, in any trait and in one."""
    joint = len(genome.correlation) > 1
    plan = survey(genome, [JOINT] * joint + [scenario.condition], fdr=LEVELS[0], seed=seed)
    scanned, signals = scan_rows(genome, plan, genome.placed), {}
    for method in _methods(joint):
        ranked = ranked_by(method, genome, plan, scanned)
        signals[method.name] = [
            reported(method, genome, plan, ranked, fdr=at, coverage=COVERAGE) for at in levels
        ]
    return signals, [scanned[0].stepwise, scanned[-1].stepwise]


def _methods(joint: bool) -> Iterator[Method]:
    """Only npmle is given the annotation, so that the others' gains are their own."""
    for method in (CATALOGUE[name] for name in METHODS):
        if "annotations" not in method.needs:
            method = replace(method, signals={*(method.signals or ())} - {"annotations"})
        if joint or method.test == "condition":
            yield method


def measure(
    scenario: Scenario, cohort: Cohort, replicate: Replicate
) -> tuple[dict[str, Any], dict[str, Signals]]:
    """The record, and each method's signals with the cohort's own LD at the first level.

    The record's keys are "METHOD/LD". `counts` has the true and the false at each level.
    """

    def tally(leads: Indices) -> tuple[int, int]:
        true = int(np.sum(one_to_one(_correlations(cohort, leads, replicate.causal.rows)) >= 0))
        return true, len(leads) - true

    lists = rivals.bh_lists(
        cohort, replicate.rows, replicate.z[replicate.rows], replicate.correlation, LEVELS
    )
    counts = {f"{name}/own": [tally(leads) for leads in each] for name, each in lists.items()}
    record: dict[str, dict[str, Any]] = {"counts": counts, "sets": {}, "effects": {}, "misfit": {}}
    for ld in reversed(cohort.linkages):
        by_method, usual = found(scenario, genome_of(cohort, replicate, ld), replicate.seed, LEVELS)
        for name, leads in zip((GENOME_WIDE, ONE_TRAIT), usual, strict=True):
            counts[f"{name}/{ld}"] = [tally(leads)] * len(LEVELS)
        for name, levels in by_method.items():
            counts[f"{name}/{ld}"] = [tally(np.unique(each.lead)) for each in levels]
            record["sets"][f"{name}/{ld}"] = _sets(levels[0], replicate)
            record["effects"][f"{name}/{ld}"] = _effects(cohort, replicate, levels[0])
            if CATALOGUE[name].test == "sign":
                counts[f"{SIGNS}/{ld}"] = [_signs(cohort, replicate, each) for each in levels]
        record["misfit"][ld] = any(each.code.startswith("panel") for each in by_method["bh"][0].warnings)
    return record, {name: levels[0] for name, levels in by_method.items()}


def same_between_seeds(
    scenario: Scenario, cohort: Cohort, replicate: Replicate, seed: int, first: dict[str, Signals]
) -> dict[str, tuple[int, int, int]]:
    """Of each method's signals under two seeds: those with the same lead, those in both lists, and all.

    A signal is in both if the other list has its lead, or one with an r2 of 0.1 or more. Each list counts.
    """
    same = {}
    for name, (second,) in found(scenario, genome_of(cohort, replicate, "own"), seed, LEVELS[:1])[0].items():
        one, other = np.unique(first[name].lead), np.unique(second.lead)
        matched = int(np.sum(one_to_one(_correlations(cohort, one, other)) >= 0))
        same[name] = 2 * len(np.intersect1d(one, other)), 2 * matched, len(one) + len(other)
    return same


def _sets(signals: Signals, replicate: Replicate) -> tuple[int, int, int]:
    """The sets, those that hold a causal variant, and their members."""
    sets = signals.sets
    holding = np.unique(sets.signal[np.isin(sets.marker, replicate.causal.rows)])
    return len(np.unique(sets.signal)), len(holding), len(sets)


def _effects(cohort: Cohort, replicate: Replicate, signals: Signals) -> list[float]:
    """Sums over the weakest third of the entries, each turned so that its estimate is positive.

    They are of the shrunken effects, the plain ones and the true ones, in units of z; then of the intervals
    that hold the truth, and the entries. A lead's true effect is its mean in a regression on all leads.
    """
    leads, of_entry = np.unique(signals.lead, return_inverse=True)
    if not len(leads):
        return [0] * 5
    among = _correlations(cohort, leads, leads)
    expected = _correlations(cohort, leads, replicate.causal.rows) @ replicate.causal.effects / replicate.sd
    column = np.where(
        signals.condition == JOINT, np.abs(replicate.z[signals.lead]).argmax(axis=1), signals.condition
    )
    true, plain = (np.linalg.lstsq(among, z)[0][of_entry, column] for z in (expected, replicate.z[leads]))
    shrunken, low, high = (
        np.array([signals.posterior_mean, signals.posterior_low, signals.posterior_high])
        / cohort.se[signals.lead]
    )
    values = np.array(
        [*np.sign(plain) * [shrunken, plain, true], (low <= true) & (true <= high), 1 + 0 * true]
    )
    return values[:, len(signals) - round(len(signals) / 3) :].sum(axis=1).tolist()


def _signs(cohort: Cohort, replicate: Replicate, signals: Signals) -> tuple[int, int]:
    leads, of_entry = np.unique(signals.lead, return_inverse=True)
    signs = np.zeros((len(leads), replicate.z.shape[1]))
    signs[of_entry, signals.condition] = signals.posterior_mean
    right = right_signs(_correlations(cohort, leads, replicate.causal.rows), replicate.causal.effects, signs)
    return int(right.sum()), len(signals) - int(right.sum())


def _correlations(cohort: Cohort, leads: Indices, causal: Indices) -> Matrix:
    """In the cohort. No two markers further apart than 8 Mb come near an r2 of 0.1."""
    r = np.zeros((len(leads), len(causal)))
    near = np.nonzero(np.abs(cohort.coordinate[leads, None] - cohort.coordinate[causal]) <= 8_000_000)
    r[near] = cohort.linkages["own"].real.correlations(leads[near[0]], causal[near[1]])
    return r
