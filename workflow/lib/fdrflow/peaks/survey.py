"""What the whole genome decides before any chromosome is scanned: the screens, and whether a panel fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.messages.notices import Notice
from fdrflow.methods.missing import with_conditional_means
from fdrflow.peaks.inputs import JOINT, Genome, Markers, columns_of
from fdrflow.peaks.ld import Linkage
from fdrflow.peaks.links import Reach
from fdrflow.peaks.panel import ONE_PER_REGION, misfits
from fdrflow.peaks.screen import Screen
from fdrflow.peaks.search import best_in_groups
from fdrflow.peaks.shapes import excess_variance
from fdrflow.peaks.usual_ld import distant_r2, relatedness, untagged
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.prep.whitening import whitening_matrix

FOLDS = 8  # of chromosomes. What is learned from the others is applied to each
# The share of null markers that pass a screen, over the level. It goes in steps, so that a small change in
# the data seldom moves it, and is far more than any list admits: where BH would stop at `_GENEROUS` levels.
_RATES, _GENEROUS = np.array([0.01, 0.02, 0.04, 0.08]), 4
_LEAST_PER_GENOME, _MOST_RATE = 30, 0.1
_ALWAYS_PASSES = 4.5  # a z-score this large takes part in a joint search, in whatever direction it lies
# Genomes, times the level. One would just allow a lone signal; more keep the list steady between seeds.
_FEWEST_GENOMES, _MOST_GENOMES, _GENOME_LIMIT = 2, 5, 2000
_NULL_CANDIDATES = 100_000  # in all genomes: where each has many, fewer genomes give as many
_STRETCH = 1_000_000  # its best marker stands for it when the screen's directions are learned


@dataclass(frozen=True, kw_only=True)
class Search:
    """How candidates are chosen in one condition or in all, in the real genome and in `genomes` null ones."""

    condition: int
    screens: list[Screen]  # for each fold, or one for all
    rate: float  # of null markers that pass, at the least
    genomes: int

    def screen_at(self, coordinate: int) -> Screen:
        return self.screens[_fold_of(np.array([coordinate]))[0] % len(self.screens)]


@dataclass(frozen=True, kw_only=True)
class Survey:
    searches: list[Search]
    warnings: list[Notice]  # why LD cannot be used. With any, a lead takes its whole region
    # See `usual_ld`.
    untagged: Vector
    far: int
    chance: float
    distant_r2: Vector
    window: int | None  # None to take it from the LD
    seed: int

    def reach(self, genome: Genome, markers: Markers, linkage: Linkage, condition: int) -> Reach:
        missing = np.broadcast_to(genome.ld_error, len(genome.correlation))[columns_of(condition)]
        return Reach(
            genome=genome,
            markers=markers,
            condition=condition,
            ld=linkage.real,
            rough=linkage.null,
            error=linkage.real.error + missing.max(),
            least_error=self.chance * linkage.external,
            external=linkage.external,
            by_distance=bool(self.warnings),
            window=self.window,
            far=self.far,
            distant_r2=self.distant_r2,
        )


def survey(
    genome: Genome, conditions: Sequence[int], *, fdr: float, window_kb: float | None = None, seed: int = 1
) -> Survey:
    """A search for each of the `conditions`, which may be JOINT. The seed changes the null genomes only."""
    markers, level = len(genome.linked), min(fdr, 0.05)
    rates = np.clip(_RATES * max(fdr, 0.05), min(_LEAST_PER_GENOME / max(markers, 1), _MOST_RATE), _MOST_RATE)
    whitening = whitening_matrix(genome.correlation)
    passing, best, at = _skim(genome, whitening, rates)

    def search(condition: int) -> Search:
        enough = np.flatnonzero(_GENEROUS * fdr * passing[condition] <= rates * markers)
        rate = float(rates[enough.min(initial=len(rates) - 1)])
        genomes = np.clip(
            _NULL_CANDIDATES / max(rate * markers, 1), _FEWEST_GENOMES / level, _MOST_GENOMES / level
        )
        screens = [Screen(single=float(np.sqrt(_cut(1, rate))), forms=[])]
        if condition == JOINT:
            likely = _likely_true(best, markers, fdr)
            screens = [
                _joint_screen(best[likely & (_fold_of(at) != fold)], whitening, genome.correlation, rate)
                for fold in range(FOLDS)
            ]
        return Search(
            condition=condition, screens=screens, rate=rate, genomes=min(round(genomes), _GENOME_LIMIT)
        )

    linkage = genome.linkage(None)
    ld, exact = linkage.null, not (linkage.real.error or np.any(genome.ld_error))
    far, chance = relatedness(genome, ld)
    return Survey(
        searches=[*map(search, conditions)],
        warnings=_why_not_ld(genome),
        untagged=untagged(genome, ld),
        far=far,
        chance=chance,
        distant_r2=np.empty(0) if exact else distant_r2(genome, ld, external=linkage.external),
        window=None if window_kb is None else int(1000 * window_kb),
        seed=seed,
    )


def _why_not_ld(genome: Genome) -> list[Notice]:
    if not genome.signed:
        text = f"p-values without signs cannot be conditioned on an LD reference. So {ONE_PER_REGION}."
        return [Notice("unsigned_scores", text)]
    return misfits(genome) if len(genome.linked) and genome.linkage(None).external else []


def _skim(genome: Genome, whitening: Matrix, rates: Vector) -> tuple[Matrix, Matrix, Indices]:
    """How many markers pass at each rate, by condition and last for JOINT; and each stretch's best marker.

    Of those it gives the whitened z-scores and the coordinates.
    """
    passing = np.zeros((len(whitening) + 1, len(rates)))
    best, at = [np.empty((0, whitening.shape[1]))], [np.empty(0, int)]
    for markers in genome.by_chromosome(genome.linked):
        white = with_conditional_means(markers.z, genome.correlation) @ whitening
        chi_square = np.einsum("ij,ij->i", white, white)
        for step, rate in enumerate(rates):
            passing[:JOINT, step] += np.sum(markers.z**2 >= _cut(1, rate), axis=0)
            passing[JOINT, step] += np.sum(chi_square >= _cut(white.shape[1], rate))
        strong = np.flatnonzero(chi_square >= _cut(white.shape[1], rates[-1]))
        rows = strong[best_in_groups(markers.coordinate[strong] // _STRETCH, chi_square[strong])]
        best.append(white[rows])
        at.append(markers.coordinate[rows])
    return passing, np.vstack(best), np.concatenate(at)


def _likely_true(best: Matrix, markers: int, fdr: float) -> np.ndarray:
    """By Brzyski's selective BH, at a generous level."""
    pvalue = scipy.special.chdtrc(best.shape[1], np.sum(best**2, axis=1))
    ranked = np.sort(pvalue)
    return pvalue <= ranked[ranked * markers <= _GENEROUS * fdr * np.arange(1, len(best) + 1)].max(initial=-1)


def _joint_screen(signals: Matrix, whitening: Matrix, correlation: Matrix, rate: float) -> Screen:
    """The chi-square of all directions, and that of the few in which these whitened `signals` lie."""
    excess, directions = excess_variance(signals, np.ones(len(signals)))
    forms = [whitening] + [whitening @ directions[:, excess > 0]] * bool(excess.any() and not excess.all())
    return Screen(
        single=_ALWAYS_PASSES,
        forms=[form / np.sqrt(_cut(form.shape[1], rate)) for form in forms],
        correlation=correlation,
    )


def _cut(df: int, rate: float) -> float:
    return float(scipy.special.chdtri(df, rate))


def _fold_of(coordinates: Indices) -> Indices:
    return chromosome_and_position(coordinates)[0] % FOLDS
