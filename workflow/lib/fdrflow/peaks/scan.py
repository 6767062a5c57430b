"""One chromosome's peaks, real and null, for all scorers in one pass over its genotypes."""

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.peaks.conditioning import Candidates, Conditioned, Conditioning, find_peaks
from fdrflow.peaks.found import Found, Peaks, Suggestive
from fdrflow.peaks.inputs import GENOME_WIDE_Z, Markers
from fdrflow.peaks.ld import Linkage, ld_decay
from fdrflow.peaks.null_genomes import null_genomes
from fdrflow.peaks.survey import Search, Survey
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.prep.whitening import whitening_matrix

# LD too weak to count near a z-score of this size does count near a larger one, whose window is wider.
_USUAL_Z, _WIDEST = 6, 10
_SCORED_CELLS = 1 << 19


def scan(markers: Markers, linkage: Linkage, survey: Survey) -> list[Found]:
    """The peaks of each of the survey's searches, and last those that the threshold 5e-8 alone gives."""
    with_ld = np.flatnonzero(markers.ld_row >= 0)
    decay = ld_decay(linkage.null, markers.ld_row[with_ld], markers.coordinate[with_ld])
    largest = np.fmax.reduce(markers.top, axis=1, initial=0)
    reach = np.full(len(markers), survey.window or decay.reach)
    if survey.window is None:
        reach = (reach * np.clip(largest / _USUAL_Z, 1, _WIDEST)).astype(int)
    real = Conditioning(
        ld=None if survey.by_distance else linkage.real,
        window=reach.max(),
        decay=decay,
        external=linkage.external,
    )
    null = Conditioning(ld=None if survey.by_distance else linkage.null, window=reach.min())
    nulls = _null_candidates(markers, with_ld, linkage, survey)
    found = [
        _search(markers, reach, linkage, search, real, null, candidates)
        for search, candidates in zip(survey.searches, nulls, strict=True)
    ]
    return [*found, _genome_wide(markers, largest, reach, linkage, real, survey.correlation)]


def _search(
    markers: Markers,
    reach: Indices,
    linkage: Linkage,
    search: Search,
    real: Conditioning,
    null: Conditioning,
    nulls: Candidates,
) -> Found:
    scorer = search.scorer

    def rescore(z: Matrix, rows: Indices) -> Vector:
        score, passed = np.full(len(z), -np.inf), search.screen.passes(z)
        score[passed] = scorer.evidence(z[passed], markers, rows[passed])
        return score

    def conditioned(candidates: Candidates, rule: Conditioning) -> Conditioned:
        return find_peaks(
            candidates, markers, rule, rescore=rescore, floor=search.floor, whitening=search.whitening, n=n
        )

    z, n = markers.z[:, scorer.columns], _sizes(markers, scorer.columns)
    own = rescore(z, np.arange(len(markers)))
    top = np.fmax.reduce(markers.top[:, scorer.columns], axis=1, initial=0)
    cleared = np.isfinite(own) & (own >= search.floor)
    rows = np.flatnonzero(cleared | (top >= GENOME_WIDE_Z))
    known = linkage.real.known(markers.ld_row[rows])
    chosen = rows[known & cleared[rows]]
    peaks = conditioned(Candidates(chosen, np.zeros_like(chosen), z[chosen], own[chosen]), real)

    # A lead's sign is as sure as the less sure of its own and its conditional z-scores make it.
    leading = peaks.leading
    leads, signed = np.searchsorted(rows, chosen[leading]), np.isin(rows, chosen[leading]) | ~known
    wrong, means = np.full((2, len(rows), z.shape[1] * scorer.calls_signs), np.nan)
    wrong[signed], means[signed] = scorer.signs(z[rows[signed]], markers, rows[signed])
    given, shifted = scorer.signs(peaks.z[leading], markers, chosen[leading])
    wrong[leads] = np.where(shifted * means[leads] > 0, np.maximum(wrong[leads], given), 1)
    if scorer.calls_signs:  # without LD, a sign is called only at 5e-8
        wrong[~known] = ~(markers.top[rows[~known]] >= GENOME_WIDE_Z)
    suggestive = Suggestive(
        **_columns(markers, rows, chosen, peaks),
        reach=reach[rows],
        top=top[rows],
        ld_known=known,
        evidence=own[rows],
        wrong=wrong,
        means=means,
    )
    return Found(
        suggestive, _leads(markers, chosen, peaks), _leads(markers, nulls.row, conditioned(nulls, null))
    )


def _genome_wide(
    markers: Markers,
    largest: Vector,
    reach: Indices,
    linkage: Linkage,
    rule: Conditioning,
    correlation: Matrix,
) -> Found:
    """The same search, with a marker's largest absolute z-score as its score and 5e-8 as the floor."""
    rows = np.flatnonzero(largest >= GENOME_WIDE_Z)
    known = linkage.real.known(markers.ld_row[rows])
    chosen = rows[known]
    z = np.copysign(markers.top[chosen], markers.z[chosen])
    peaks = find_peaks(
        Candidates(chosen, np.zeros_like(chosen), z, largest[chosen]),
        markers,
        rule,
        rescore=lambda z, _: np.fmax.reduce(np.abs(z), axis=1, initial=0),
        floor=GENOME_WIDE_Z,
        whitening=whitening_matrix(correlation),
        n=_sizes(markers, slice(None)),
    )
    suggestive = Suggestive(
        **_columns(markers, rows, chosen, peaks),
        reach=reach[rows],
        top=largest[rows],
        ld_known=known,
        evidence=largest[rows],
        wrong=np.empty((len(rows), 0)),
        means=np.empty((len(rows), 0)),
    )
    no_peaks = Peaks(coordinate=rows[:0], evidence=np.empty(0), support=np.empty(0), z=z[:0])
    return Found(suggestive, _leads(markers, chosen, peaks), no_peaks)


def _leads(markers: Markers, rows: Indices, peaks: Conditioned) -> Peaks:
    at = peaks.leading
    return Peaks(
        coordinate=markers.coordinate[rows[at]],
        evidence=peaks.score[at],
        support=peaks.support[at],
        z=peaks.z[at],
    )


def _columns(markers: Markers, rows: Indices, chosen: Indices, peaks: Conditioned) -> dict[str, np.ndarray]:
    """The fields of `Suggestive` for `rows`, of which `chosen` were the candidates."""

    def spread(values: np.ndarray, otherwise: float) -> np.ndarray:
        whole = np.full(len(rows), otherwise, values.dtype)
        whole[np.searchsorted(rows, chosen)] = values
        return whole

    return {
        "number": markers.number[rows],
        "coordinate": markers.coordinate[rows],
        "lead": spread(np.where(peaks.lead >= 0, markers.number[chosen[peaks.lead]], -1), -1),
        "r2": spread(peaks.r2, np.nan),
        "flipped": spread(peaks.flipped, False),
    }


def _sizes(markers: Markers, columns: slice) -> Vector | None:
    """Each marker's mean sample size in these conditions; the usual one where none is given."""
    if markers.n is None or not (given := markers.n[:, columns] > 0).any():
        return None
    sizes = np.where(given, markers.n[:, columns], 0)
    usual = sizes.sum(axis=0) / np.maximum(given.sum(axis=0), 1)
    return np.where(given, sizes, usual).mean(axis=1)


def _null_candidates(markers: Markers, rows: Indices, linkage: Linkage, survey: Survey) -> list[Candidates]:
    """Null markers keep the real ones' errors, annotations and missing cells."""
    chromosome = chromosome_and_position(markers.coordinate[:1])[0][0]
    rng = np.random.default_rng([survey.seed, chromosome])
    observed = ~np.isnan(markers.z[rows])
    genomes = max(search.genomes for search in survey.searches)
    pools = [_Pool(search, markers) for search in survey.searches]
    for start, z in null_genomes(rng, linkage.null, markers.ld_row[rows], survey.correlation, genomes):
        seen = observed[start : start + len(z)]
        for search, pool in zip(survey.searches, pools, strict=True):
            columns = search.scorer.columns
            at, genome = search.screen.passing(z, seen, columns.start or 0, search.genomes)
            pool.add(rows[start + at], genome, np.where(seen[at, columns], z[at, columns, genome], np.nan))
    return [pool.candidates() for pool in pools]


class _Pool:
    """Gathers the null rows that pass the screen, and scores them many at a time."""

    def __init__(self, search: Search, markers: Markers) -> None:
        self._search, self._markers = search, markers
        nothing = np.empty(0, int), np.empty(0, int), np.empty((0, len(search.whitening)))
        self._waiting: list[tuple[Indices, Indices, Matrix]] = [nothing]
        self._cells = 0
        self._kept: list[tuple[Indices, Indices, Matrix, Vector]] = []

    def add(self, row: Indices, genome: Indices, z: Matrix) -> None:
        if self._cells > _SCORED_CELLS:
            self._score()
        self._waiting.append((row, genome, z))
        self._cells += z.size

    def candidates(self) -> Candidates:
        self._score()
        row, genome, z, score = map(np.concatenate, zip(*self._kept, strict=True))
        order = np.lexsort((row, genome))
        return Candidates(row[order], genome[order], z[order], score[order])

    def _score(self) -> None:
        row, genome, z = map(np.concatenate, zip(*self._waiting, strict=True))
        score = self._search.scorer.evidence(z, self._markers, row)
        kept = np.isfinite(score) & (score >= self._search.floor)
        self._kept.append((row[kept], genome[kept], z[kept].astype(float), score[kept]))
        self._waiting, self._cells = [], 0
