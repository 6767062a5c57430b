"""Whether a panel's LD and frequencies fit the study.

Where the LD is R, z-scores have covariance R + tau R R: the first term is noise and the second is signal. So
neighbours' z-scores correlate as R says at least, and no more than the signal around them explains. A panel
is held to both bounds in a sample of windows. Errors are taken over windows, since pairs are not independent.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.messages.notices import Notice
from fdrflow.peaks.inputs import Genome, Markers
from fdrflow.peaks.ld import LD

ONE_PER_REGION = "its LD was not used to tell signals apart, and each region has one signal at most"

_WINDOW = 250_000  # base pairs; most LD ends within it
_MOST_WINDOWS, _MOST_MARKERS, _MOST_PER_WINDOW = 800, 24_000, 200
_AT_ONCE = 1 << 16  # coordinates that stay in the processor's cache
_LEAST_MAF = 0.02  # a panel measures the LD of rarer alleles poorly
_STRONG_R = 0.3**0.5  # a panel's sampling error seldom makes a pair this strong
# Short haplotypes show in pairs that are this far apart, and that the panel still correlates this much. If it
# has few of those, the farthest quarter of its pairs stand in.
_APART, _MODERATE_R = 20_000, 0.4
_FEWEST_PAIRS = _FEWEST_FREQUENCIES = 30
_MOST_SHORTFALL = 0.05  # of a correlation: what sampling and imputation may account for
_MOST_EXCESS = 0.1  # genomic control hides signal from the upper bound: 0.07 for height
_MOST_UNSIGNED_EXCESS = 0.4  # without signs, weak correlations are measured less well
_MOST_FST = 0.01  # about that of the most distant European populations
_CONFIDENCE = 0.99865  # three standard errors, one-sided
_SMALL_Z = 0.1  # 8% of null z-scores are smaller, but none in a file that was filtered by p-value


def misfits(genome: Genome) -> list[Notice]:
    """A warning for each way in which an external panel does not fit the study's signed z-scores.

    The list is empty if it fits, or if there are too few markers to tell.
    """
    if not len(genome.linked):
        return []
    sample, ld = genome.markers(_sampled_rows(genome)), genome.linkage(None).null
    frequency = ld.frequencies(sample.ld_row)
    common = sample.take(_minor(frequency) >= _LEAST_MAF)
    pairs = _Pairs.of(common, ld)
    return [
        *_invented_ld(common, pairs),
        *_missing_ld(common, pairs),
        *_other_frequencies(sample, frequency, ld.people),
    ]


def _sampled_rows(genome: Genome) -> Indices:
    """Some markers of some windows, drawn by position, so that no marker's absence moves the others."""
    coordinates = genome.linked_coordinates
    edges = _window_edges(coordinates)
    windows = _drawn(coordinates[edges[:-1]] // _WINDOW, _MOST_WINDOWS)
    each = min(_MOST_PER_WINDOW, _MOST_MARKERS // len(windows))
    spans = zip(edges[windows], edges[windows + 1], strict=True)
    return genome.linked[
        np.concatenate([start + _drawn(coordinates[start:end], each) for start, end in spans])
    ]


def _window_edges(coordinates: Indices) -> Indices:
    """Where each window starts among the sorted coordinates, and where the last one ends."""
    starts = [
        1 + at + np.flatnonzero(np.diff(coordinates[at : at + _AT_ONCE + 1] // _WINDOW) != 0)
        for at in range(0, len(coordinates), _AT_ONCE)
    ]
    return np.concatenate([[0], *starts, [len(coordinates)]])


def _drawn(keys: Indices, most: int) -> Indices:
    """Where the keys with the smallest hashes are, in order. The multipliers are SplitMix64's."""
    hashes = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    hashes = (hashes ^ (hashes >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return np.arange(len(keys)) if len(keys) <= most else np.sort(np.argpartition(hashes, most)[:most])


@dataclass(frozen=True, kw_only=True)
class _Pairs:
    """Markers that share a window, and that the panel correlates or that are next to each other."""

    first: Indices
    second: Indices
    r: Vector
    shared: Vector  # their entry of R R
    own: Vector  # the mean of their two entries on its diagonal, which are their LD scores
    window: Indices
    tau: Matrix  # windows x conditions

    @classmethod
    def of(cls, sample: Markers, ld: LD) -> "_Pairs":
        # An empirical null may have scaled signal away, which the raw z-scores still show.
        squares = np.fmax(sample.z**2, sample.raw**2)
        windows, tau = [], []
        for window, (start, end) in enumerate(pairwise(_window_edges(sample.coordinate))):
            vectors = ld.vectors(sample.ld_row[start:end])
            r = vectors @ vectors.T
            first, second = np.nonzero(np.triu(np.abs(r) >= _MODERATE_R, 1) | np.eye(len(r), k=1, dtype=bool))
            rr = r @ r
            score, at = np.diag(rr), (first, second)
            own = (score[first] + score[second]) / 2
            windows.append((start + first, start + second, r[at], rr[at], own, np.full(len(own), window)))
            # A squared z-score has mean 1 + tau times its LD score.
            above = np.nansum(squares[start:end] - 1, axis=0)
            tau.append(np.maximum(above, 0) / np.maximum(score @ ~np.isnan(squares[start:end]), 1))
        first, second, r, shared, own, window_of = map(np.concatenate, zip(*windows, strict=True))
        return cls(
            first=first, second=second, r=r, shared=shared, own=own, window=window_of, tau=np.array(tau)
        )

    def take(self, wanted: Mask) -> "_Pairs":
        return replace(self, **{name: own[wanted] for name, own in vars(self).items() if name != "tau"})


@dataclass(frozen=True, kw_only=True)
class _Agreement:
    """How strongly some pairs correlate: as the panel lets one expect, and in their z-scores."""

    pairs: int
    expected: float
    observed: float
    beyond_chance: bool


def _invented_ld(sample: Markers, pairs: _Pairs) -> Iterator[Notice]:
    strong = pairs.take(np.abs(pairs.r) >= _STRONG_R)

    def least(condition: int) -> Vector:
        """Two markers' noise is shared only through the people whom both were tested in."""
        if sample.n is None:
            return np.abs(strong.r)
        n = np.broadcast_to(sample.n, sample.z.shape)[:, condition]
        n = np.where(n > 0, n, np.nan)
        ratio = np.nan_to_num(n[strong.first] / n[strong.second], nan=1)
        return np.abs(strong.r) * np.sqrt(np.minimum(ratio, 1 / ratio))

    seen = _agreement(sample, strong, least, np.arange(sample.z.shape[1]))
    if seen and seen.beyond_chance and seen.expected - seen.observed > _MOST_SHORTFALL:
        yield Notice(
            "panel_contradicted",
            f"The LD reference contradicts the z-scores: in {seen.pairs:,} pairs of neighbours that it "
            f"correlates at {seen.expected:.2f}, they correlate at {seen.observed:.2f}. It may be of another "
            f"ancestry, or alleles may be flipped. So {ONE_PER_REGION}. Check the effect alleles, and use a "
            "reference that matches the study.",
        )


def _missing_ld(sample: Markers, pairs: _Pairs) -> Iterator[Notice]:
    # Keeping only the large z-scores makes neighbours more alike than any LD does.
    unfiltered = np.flatnonzero((np.abs(sample.raw) < _SMALL_Z).any(axis=0))

    def excess(some: _Pairs, limit: float, *, signed: bool) -> _Agreement | None:
        def most(condition: int) -> Vector:
            tau = some.tau[some.window, condition]
            return np.sign(some.r) * (some.r + tau * some.shared) / (1 + tau * some.own)

        seen = _agreement(sample, some, most, unfiltered, signed=signed)
        return seen if seen and seen.beyond_chance and seen.observed - seen.expected > limit else None

    linked = np.abs(pairs.r) >= _MODERATE_R
    distance = sample.coordinate[pairs.second] - sample.coordinate[pairs.first]
    distant = distance >= min(_APART, np.quantile(distance[linked], 0.75) if linked.any() else 0)
    faded = excess(pairs.take(linked & distant), _MOST_EXCESS, signed=True)
    # Where the panel has lost the LD altogether, it cannot say which sign to expect.
    if seen := faded or excess(pairs.take(~linked), _MOST_UNSIGNED_EXCESS, signed=False):
        yield Notice(
            "panel_lacks_ld",
            f"The LD reference has less LD than the study: in {seen.pairs:,} pairs of neighbours, it and the "
            f"signal explain a correlation of {seen.expected:.2f}, but the z-scores correlate at "
            f"{seen.observed:.2f}. It may be of another ancestry, and one signal would pass for several. So "
            f"{ONE_PER_REGION}. Use a reference that matches the study.",
        )


def _agreement(
    sample: Markers,
    pairs: _Pairs,
    expected: Callable[[int], Vector],
    conditions: Indices,
    *,
    signed: bool = True,
) -> _Agreement | None:
    """`expected` gives the pairs' correlations in a condition, with alleles turned so that r is positive.

    For a normal pair, the likeness 2xy / (x^2 + y^2) has mean m = r / (1 + sqrt(1 - r^2)) however large the
    z-scores are, so that a huge hit counts as much as any other marker. Twice its square, less 1, has mean
    m^2, which serves where the pairs are not `signed`.
    """
    alike, usual, counts = np.zeros((3, len(pairs.r)))
    for condition in conditions:
        z, r = sample.z[:, condition], np.clip(expected(condition), -1, 1)
        one, other = z[pairs.first], np.where(pairs.r < 0, -z[pairs.second], z[pairs.second])
        squares = one**2 + other**2
        both = np.isfinite(squares) & (squares > 0)
        likeness = np.divide(2 * one * other, squares, out=np.zeros(len(r)), where=both)
        mean = r / (1 + np.sqrt(1 - r**2))
        alike += both * (likeness if signed else 2 * likeness**2 - 1)
        usual += both * (mean if signed else mean**2)
        counts += both
    if (observed := np.count_nonzero(counts)) < _FEWEST_PAIRS:
        return None
    # The many pairs of one haplotype say much the same, so each marker has about one vote.
    partners = np.bincount(np.append(pairs.first, pairs.second))
    weight = (partners[pairs.first] * partners[pairs.second]) ** -0.5
    weight /= weight @ counts
    return _Agreement(
        pairs=int(observed),
        expected=_correlation(float(weight @ usual), signed=signed),
        observed=_correlation(float(weight @ alike), signed=signed),
        beyond_chance=_differs_from_zero(weight * (alike - usual), weight * counts, pairs.window),
    )


def _correlation(mean: float, *, signed: bool) -> float:
    likeness = mean if signed else np.sqrt(max(mean, 0))
    return float(2 * likeness / (1 + likeness**2))


def _differs_from_zero(terms: Vector, weights: Vector, window: Indices) -> bool:
    """A t-test of the sum of some weighted `terms`, with windows as the independent units."""
    totals, shares = np.bincount(window, terms), np.bincount(window, weights) / weights.sum()
    if (windows := 1 / np.sum(shares**2)) < 2:
        return False
    variance = np.sum((totals - shares * totals.sum()) ** 2) * windows / (windows - 1)
    return bool(abs(totals.sum()) > scipy.special.stdtrit(windows - 1, _CONFIDENCE) * np.sqrt(variance))


def _other_frequencies(sample: Markers, frequency: Vector, people: int) -> Iterator[Notice]:
    """Hudson's F_ST as a ratio of sums. It compares minor alleles, which is all that some files give."""
    if sample.frequency is None:
        return
    given = (_minor(sample.frequency) > 0) & ~np.isnan(frequency)
    study, panel = _minor(sample.frequency[given]), _minor(frequency[given])
    if len(study) < _FEWEST_FREQUENCIES or np.ptp(study) == 0:  # one value throughout is a placeholder
        return
    n = np.inf if sample.n is None else np.fmax.reduce(sample.n[given], axis=1)
    heterozygosity = study * (1 - panel) + panel * (1 - study)
    sampling = heterozygosity / 4 * (1 / people + 1 / np.where(n > 0, n, np.inf))
    beyond = (study - panel) ** 2 - sampling
    window = np.unique(sample.coordinate[given] // _WINDOW, return_inverse=True)[1]
    fst = beyond.sum() / heterozygosity.sum()
    if fst > _MOST_FST and _differs_from_zero(beyond, heterozygosity, window):
        yield Notice(
            "panel_frequencies",
            f"The LD reference has other allele frequencies than the study: at {len(study):,} markers, minor "
            f"allele frequencies differ by {np.abs(study - panel).mean():.3f} on average. That is an Fst of "
            f"{fst:.4f}, and above {_MOST_FST} suggests another ancestry. So {ONE_PER_REGION}. Check the "
            "frequency column, and use a reference that matches the study.",
        )


def _minor(frequency: Vector) -> Vector:
    return np.minimum(frequency, 1 - frequency)
