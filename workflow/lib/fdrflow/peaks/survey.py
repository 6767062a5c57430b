"""What a sample of the whole genome decides before any chromosome is scanned."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.peaks.found import Agreement
from fdrflow.peaks.inputs import Markers, Scorer
from fdrflow.peaks.ld import SHORTEST_WINDOW, Linkage
from fdrflow.peaks.null_genomes import Screen, square_root
from fdrflow.prep.whitening import whitening_matrix

_SAMPLE_RUNS, _RUN = 5000, 5
_PILOT_ROWS, _PILOT_TOP, _LEAST_WEIGHT = 5000, 0.03, 0.1
_NULL_ROWS = 50_000
# The share of null markers that clear the floor: far more than any threshold admits.
_LEAST_RATE, _LEAST_PER_GENOME, _MOST_RATE = 3e-4, 10, 0.03
_REFIT_SLACK = 3  # a refit can only promote peaks that cleared the floor
_SCREEN_SLACK = 4  # the screen passes this many rows for each that clears the floor
# Genomes, times the level. One would just allow a lone signal; more keep the list steady between seeds.
_FEWEST_GENOMES, _MOST_GENOMES, _GENOME_LIMIT = 2, 5, 2000
_NULL_CANDIDATES = 0.05  # per marker over all genomes: where there is much signal, fewer genomes give as many
_CHECKED_R2, _FEWEST_CHECKED = 0.3, 30


@dataclass(frozen=True, kw_only=True)
class Search:
    """How one scorer's candidates are chosen, in the real genome and in `genomes` null ones."""

    scorer: Scorer
    whitening: Matrix  # of its conditions
    screen: Screen
    floor: float
    genomes: int


@dataclass(frozen=True, kw_only=True)
class Survey:
    searches: list[Search]
    correlation: Matrix  # of the conditions' null z-scores
    agreement: Agreement | None  # None for the study's own genotypes, or with too few correlated neighbours
    by_distance: bool  # LD cannot be used, so a peak takes all that lies within the window
    window: int | None  # None to take it from the LD
    seed: int


def sample_rows(markers: int) -> Indices:
    """Short runs of neighbours, spread evenly; all of a few markers."""
    if markers <= _SAMPLE_RUNS * _RUN:
        return np.arange(markers)
    return np.add.outer(np.arange(_SAMPLE_RUNS) * markers // _SAMPLE_RUNS, np.arange(_RUN)).ravel()


def survey(
    sample: Markers,
    markers: int,
    scorers: Sequence[Scorer],
    linkage: Linkage,
    *,
    correlation: Matrix,
    fdr: float,
    signed: bool = True,
    window_kb: float | None = None,
    seed: int = 1,
) -> Survey:
    """`sample` is `sample_rows` of all the `markers` that have LD. The seed changes the null genomes only."""
    rng = np.random.default_rng(0)
    rows = rng.integers(len(sample), size=_NULL_ROWS)
    null = rng.standard_normal((_NULL_ROWS, len(correlation))) @ square_root(correlation)
    null[np.isnan(sample.z)[rows]] = np.nan
    agreement = _agreement(sample, linkage) if linkage.external and signed else None
    return Survey(
        searches=[_search(each, sample, null, rows, correlation, markers, fdr) for each in scorers],
        correlation=correlation,
        agreement=agreement,
        by_distance=not signed or (agreement is not None and agreement.contradicted),
        window=None if window_kb is None else int(1000 * window_kb),
        seed=seed,
    )


def _search(
    scorer: Scorer,
    sample: Markers,
    null: Matrix,
    rows: Indices,
    correlation: Matrix,
    markers: int,
    fdr: float,
) -> Search:
    """`null` are independent null z-scores for these `rows` of the sample."""
    null, whitening = null[:, scorer.columns], whitening_matrix(correlation[scorer.columns, scorer.columns])
    unscreened = Screen(_directions(scorer, sample, null, rows, whitening), 0)
    statistic = unscreened.statistic(null)
    order = np.argsort(-statistic)

    # The p-value at which BH, at a generous level, would stop.
    real = np.sort(unscreened.statistic(sample.z[:, scorer.columns]))[::-1]
    pvalue = np.searchsorted(-statistic[order], -real) / len(null)
    generous = pvalue[pvalue <= max(0.2, 2 * fdr) * np.arange(1, len(real) + 1) / len(real)].max(initial=0)
    rate = max(generous, _LEAST_RATE, _LEAST_PER_GENOME / markers)
    rate = min(rate * (_REFIT_SLACK if scorer.refits else 1), _MOST_RATE)

    passed = order[: round(_SCREEN_SLACK * rate * len(null))]
    evidence = np.sort(scorer.evidence(null[passed], sample, rows[passed]))
    level = min(fdr, 0.05)
    genomes = np.clip(
        _NULL_CANDIDATES / max(generous, _LEAST_RATE), _FEWEST_GENOMES / level, _MOST_GENOMES / level
    )
    return Search(
        scorer=scorer,
        whitening=whitening,
        screen=Screen(unscreened.directions, float(statistic[passed[-1]])),
        floor=float(evidence[-round(rate * len(null))]),
        genomes=min(round(genomes), _GENOME_LIMIT),
    )


def _directions(scorer: Scorer, sample: Markers, null: Matrix, rows: Indices, whitening: Matrix) -> Matrix:
    """A weighted chi-square that mimics the model: it favours the directions of its best null rows."""
    if whitening.shape[1] == 1:
        return whitening
    evidence = scorer.evidence(null[:_PILOT_ROWS], sample, rows[:_PILOT_ROWS])
    best = np.nan_to_num(null[np.argsort(-evidence)[: int(_PILOT_TOP * _PILOT_ROWS)]]) @ whitening
    variances, directions = np.linalg.eigh(best.T @ best / len(best))
    excess = np.maximum(variances - 1, 1e-3)
    return whitening @ directions * np.sqrt(np.maximum(excess / excess.max(), _LEAST_WEIGHT))


def _agreement(sample: Markers, linkage: Linkage) -> Agreement | None:
    """With or without signal, the z-scores of two markers correlate as their genotypes do."""
    first, second = np.hstack(
        [[np.arange(len(sample))[:-lag], np.arange(len(sample))[lag:]] for lag in range(1, _RUN)]
    )
    near = np.flatnonzero(sample.coordinate[second] - sample.coordinate[first] < SHORTEST_WINDOW)
    near = near[np.argsort(first[near], kind="stable")]
    r = linkage.null.correlations(sample.ld_row[first[near]], sample.ld_row[second[near]])
    checked = r**2 >= _CHECKED_R2
    first, second, r = first[near[checked]], second[near[checked]], r[checked, None]
    one, other = sample.z[first], sample.z[second] * np.sign(r)
    expected = np.abs(r) * np.ones_like(one)
    if sample.n is not None:
        ratio = np.nan_to_num(sample.n[first] / sample.n[second], nan=1)
        expected *= np.sqrt(np.minimum(ratio, 1 / ratio))
    both = ~np.isnan(one + other) & (np.hypot(one, other) > 0)
    if (pairs := int(both.any(axis=1).sum())) < _FEWEST_CHECKED:
        return None
    # For normal pairs, 2xy / (x^2 + y^2) has mean r / (1 + sqrt(1 - r^2)), however large the z-scores are.
    one, other, expected = one[both], other[both], np.minimum(expected[both], 1)
    alike, usual = 2 * one * other / (one**2 + other**2), expected / (1 + np.sqrt(1 - expected**2))

    def correlation(mean: float) -> float:
        return float(2 * mean / (1 + mean**2))

    error = np.std(alike - usual) / np.sqrt(len(np.unique(first)))  # pairs that share a marker count once
    said = correlation(usual.mean())
    return Agreement(
        pairs=pairs,
        expected=said,
        observed=correlation(alike.mean()),
        se=said - correlation(usual.mean() - error),
    )
