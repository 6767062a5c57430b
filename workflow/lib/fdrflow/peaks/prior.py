"""The prior of a marker's effects, learned from the peaks: their sizes, their shapes, and where they lie.

A peak's z-scores are noise, or noise plus an effect from one of a mixture's components. Each fold of
chromosomes gets the prior of the other folds' peaks, so that no peak helps to rank itself.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.methods.description import Learned
from fdrflow.methods.missing import with_conditional_means
from fdrflow.peaks.enrichment import Terms
from fdrflow.peaks.found import Found, Peaks
from fdrflow.peaks.inputs import Genome, Markers, columns_of
from fdrflow.peaks.screen import Screen
from fdrflow.peaks.shapes import Shapes, canonical, learned
from fdrflow.peaks.survey import FOLDS, Search
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.prep.whitening import whitening_matrix

SIZES = 3.0 ** np.arange(9)  # an effect's expected chi-square
# With fewer chromosomes than this, the folds are made of stretches, which are far longer than LD mostly is.
_FEWEST_CHROMOSOMES, _STRETCH = 4, 5_000_000
_MOST_MEMBERS = 50_000  # that a prior is fitted to
_DRAWS, _OFTEN, _MOST_NULL_MEMBERS = 500, 0.1, 4000  # for the chance that an effect passes the screen
_EM_STEPS, _PATTERN_ROUNDS, _ENRICHMENT_ROUNDS = 40, 2, 2
_CELLS_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class Prior:
    shapes: Shapes
    odds: Matrix  # shapes x sizes: that the usual marker has such an effect
    slopes: Vector  # of the annotations' terms

    def log_odds(self, white: Matrix) -> Matrix:
        """Rows x shapes x sizes: the posterior odds of each kind of effect, against none."""
        return log_factors(self.shapes, white) + np.log(self.odds)


def effect_variances(shapes: Shapes) -> np.ndarray:
    """Shapes x sizes x directions."""
    return shapes.variances[:, None] * SIZES[:, None]


def log_factors(shapes: Shapes, white: Matrix) -> np.ndarray:
    """Rows x shapes x sizes: log Bayes factors."""
    variances = effect_variances(shapes)
    explained = (white @ shapes.directions) ** 2 @ (variances / (1 + variances)).transpose(0, 2, 1)
    return (explained.transpose(1, 0, 2) - np.log1p(variances).sum(axis=2)) / 2


def log_total(logs: np.ndarray) -> Vector:
    """The logarithm of each row's sum of exp(logs)."""
    logs = logs.reshape(len(logs), np.prod(logs.shape[1:]))
    top = logs.max(axis=1)
    return top + np.log(np.exp(logs - top[:, None]).sum(axis=1))


@dataclass(frozen=True, kw_only=True)
class Priors:
    """A prior for each fold, in one condition or in all."""

    of_fold: list[Prior]
    fold_of: Callable[[Indices], Indices]  # takes coordinates
    correlation: Matrix
    terms: Terms
    annotations_of: Callable[[Markers], Matrix]

    def whitened(self, z: Matrix) -> Matrix:
        return _whitened(z, self.correlation)

    def log_odds(self, z: Matrix, annotations: Matrix, at: Indices) -> Vector:
        """That each row is causal, by the prior of the fold that holds its coordinate `at`."""
        white, folds, found = self.whitened(z), self.fold_of(at), np.empty(len(z))
        terms = self.terms(annotations)
        for fold in np.unique(folds):
            prior, rows = self.of_fold[fold], np.flatnonzero(folds == fold)
            found[rows] = self.terms.log_ratio(terms[rows], prior.slopes)
            for some in np.array_split(rows, 1 + len(rows) * prior.odds.size // _CELLS_AT_ONCE):
                found[some] += log_total(prior.log_odds(white[some]))
        return found


def annotations_for(learns: Collection[Learned], condition: int) -> Callable[[Markers], Matrix]:
    """What is known of each marker, as far as a method learns from it."""

    def annotations_of(markers: Markers) -> Matrix:
        given = [markers.annotations] * ("annotations" in learns and markers.annotations is not None)
        if "errors" in learns and markers.se is not None:
            given.append(markers.se[:, columns_of(condition)])
        return np.hstack([np.empty((len(markers), 0)), *given])  # type: ignore[list-item]

    return annotations_of


def learn_priors(
    genome: Genome,
    search: Search,
    found: Found,
    learns: Collection[Learned],
    annotations: tuple[Matrix, Matrix],
) -> Priors:
    """`annotations` are those of the real and the null peaks' members. The latter stand for all markers."""
    columns, real = columns_of(search.condition), found.real
    correlation, terms = genome.correlation[columns, columns], Terms.of(annotations[1])
    whitening, white, own_terms = (
        whitening_matrix(correlation),
        _whitened(real.z, correlation),
        terms(annotations[0]),
    )
    fold_of = _folds(genome.linked_coordinates)
    folds, marker_folds = (
        fold_of(genome.coordinates[real.number[real.leads]]),
        fold_of(genome.linked_coordinates),
    )
    step = 1 + len(real) // _MOST_MEMBERS
    fixed = [np.eye(whitening.shape[1]), *(canonical(whitening) if "canonical" in learns else [])]
    noise, effects = np.random.default_rng(0).standard_normal((2, _DRAWS, whitening.shape[1]))

    null_step = 1 + len(found.null) // _MOST_NULL_MEMBERS
    null = _whitened(found.null.z[::null_step], correlation)

    def exposure(covariance: Matrix, screen: Screen) -> Vector:
        """For each size: the chance that a marker with such an effect passes the screen.

        Where draws seldom pass, it is the mean over null markers of the Bayes factor of those that do.
        """
        shape = Shapes.of([covariance])
        drawn = noise + np.sqrt(effect_variances(shape)[0, :, None]) * effects @ shape.directions[0].T
        passes = screen.strength(np.vstack(drawn) @ whitening.T @ correlation) >= 1
        often = passes.reshape(len(SIZES), -1).mean(axis=1)
        seldom = (
            np.exp(log_factors(shape, null)[:, 0]).sum(axis=0)
            * null_step
            / search.genomes
            / max(len(marker_folds), 1)
        )
        return np.where(often >= _OFTEN, often, np.maximum(np.minimum(seldom, _OFTEN), search.rate))

    def prior_without(fold: int) -> Prior:
        rows = np.flatnonzero(((folds != fold) & (np.arange(len(folds)) % step == 0))[real.peak])
        markers = max(np.sum(marker_folds != fold) / step, 1)
        screen = search.screens[fold % len(search.screens)]

        def fitted(further: list[Matrix]) -> tuple[Prior, Vector]:
            exposures = markers * np.array([*of_fixed, *(exposure(each, screen) for each in further)])
            shapes = Shapes.of([*fixed, *further])
            return _fit(shapes, exposures, real.take(rows), white[rows], terms, own_terms[rows])

        of_fixed = [exposure(each, screen) for each in fixed]
        prior, true = fitted([])
        for _ in range(_PATTERN_ROUNDS * ("patterns" in learns and whitening.shape[1] > 1)):
            prior, true = fitted(learned(white[rows[real.leads[rows]]], true))
        return prior

    return Priors(
        of_fold=[*map(prior_without, range(FOLDS))],
        fold_of=fold_of,
        correlation=correlation,
        terms=terms,
        annotations_of=annotations_for(learns, search.condition),
    )


def _fit(
    shapes: Shapes, exposures: Matrix, peaks: Peaks, white: Matrix, terms: Terms, own_terms: Matrix
) -> tuple[Prior, Vector]:
    """By EM, with the peaks as a Poisson process. Also gives each peak's chance of being true.

    `exposures` are the peaks to expect of each component, if every marker's odds of it were 1.
    One signal, spread evenly over the components, is added to those seen.
    """
    factors, exposure = log_factors(shapes, white).reshape(len(white), exposures.size), exposures.ravel()
    odds = 1 / exposure
    slopes: Vector = np.zeros(own_terms.shape[1])
    for refits in range(_ENRICHMENT_ROUNDS * bool(len(slopes)), -1, -1):
        of_members = factors + terms.log_ratio(own_terms, slopes)[:, None]
        of_peaks = peaks.log_sum(of_members)
        top = of_peaks.max(axis=1, initial=0)
        effect, none = np.exp(of_peaks - top[:, None]), np.exp(-top)
        for _ in range(_EM_STEPS):
            odds = (odds * ((1 / (effect @ odds + none)) @ effect) + 1 / len(odds)) / exposure
        total = effect @ odds + none
        if refits:
            causal = np.exp(of_members - top[peaks.peak, None]) @ odds / total[peaks.peak]
            slopes = terms.fitted(own_terms, causal, slopes)
    return Prior(shapes, odds.reshape(exposures.shape), slopes), effect @ odds / total


def _folds(coordinates: Indices) -> Callable[[Indices], Indices]:
    if np.count_nonzero(np.diff(chromosome_and_position(coordinates)[0])) + 1 >= _FEWEST_CHROMOSOMES:
        return lambda at: chromosome_and_position(at)[0] % FOLDS
    return lambda at: (chromosome_and_position(at)[0] + chromosome_and_position(at)[1] // _STRETCH) % FOLDS


def _whitened(z: Matrix, correlation: Matrix) -> Matrix:
    """A missing cell takes its mean, given the others."""
    return with_conditional_means(z.astype(float), correlation) @ whitening_matrix(correlation)
