"""The mixed model of all traits, with each chromosome left out in turn."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import TypeVar

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.messages.progress import progress
from fdrflow.prep.design import allowing_for_sums, orthonormal
from fdrflow.prep.logistic.fits import NullFit
from fdrflow.prep.mixed import reml
from fdrflow.prep.mixed.kinship import WHOLE, Kinship, KinshipMatrix
from fdrflow.prep.mixed.model import FoldFits, MixedModel
from fdrflow.prep.mixed.rounds import fit_rows
from fdrflow.prep.mixed.systems import Systems
from fdrflow.prep.mixed.whitening import LeadingDirections

# Random markers of each fold, whose information is measured. Its error falls with the samples as well.
_PROBE_CELLS, _MOST_PROBES, _POOLED_SHARE = 10_000, 8, 0.002
# The error of a quadratic form is about the square of this.
_PROBE_TOLERANCE = 0.02

# Vectors that are solved side by side hold this many numbers at most. The solver keeps a dozen such arrays.
_MOST_CELLS = 10_000_000

# The fits of one batch: their K, and the fold and trait of each.
Batch = tuple[Kinship | KinshipMatrix, Indices, Indices]
Value = TypeVar("Value")


def fit_mixed_model(
    kinship: Kinship, traits: Matrix, binary: Mask, covariates: Matrix, *, exact: bool
) -> MixedModel:
    """Fit every trait, on its own samples, with each chromosome left out of the relationship matrix in turn.

    Parameters
    ----------
    kinship : the markers of the relationship matrix, and the fold that leaves each out.
    traits : samples by traits, with NaN for missing. A binary trait is 0 or 1.
    binary : which traits are.
    covariates : samples by columns, the intercept first.
    exact : whether to hold the relationship matrix whole. A quantitative trait's heritability is then
        estimated in each fold. Otherwise the genotypes are read once for each step of an iteration.

    Returns
    -------
    MixedModel

    Raises
    ------
    NotConvergedError

    References
    ----------
    Kang et al. (2010), Nature Genetics 42:348. Loh et al. (2015), Nature Genetics 47:284. Chen et al.
    (2016), American Journal of Human Genetics 98:653.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> dosages = rng.binomial(2, 0.4, (300, 500)).astype(np.float32)
    >>> trait = rng.normal(size=300) @ dosages / 12 + rng.normal(size=500)
    >>> kinship = Kinship(lambda rows: dosages[rows], np.arange(300), np.repeat([1, 2, 3], 100))
    >>> model = fit_mixed_model(kinship, trait[:, None], np.array([False]), np.ones((500, 1)), exact=True)
    >>> bool(abs(model.heritability[0] - 0.5) < 2 * model.heritability_se[0])
    True
    """
    relationships = kinship.gram() if exact else LeadingDirections.of(kinship)
    unknown = np.full((len(kinship.folds), len(binary)), np.nan)
    return fit_traits(kinship, relationships, covariates, binary, unknown, lambda _: traits.T)


def fit_traits(
    kinship: Kinship,
    relationships: Matrix | LeadingDirections,
    covariates: Matrix,
    binary: Mask,
    ratio: Matrix,
    traits_of: Callable[[int], Matrix],
) -> MixedModel:
    """`traits_of` gives a fold's traits x samples. Each `ratio` (folds x traits) that is NaN is estimated."""
    (folds, count), traits = ratio.shape, traits_of(WHOLE)
    fits = FoldFits(
        ratio=ratio.copy(),
        residuals=np.zeros((folds, *traits.shape), np.float32),
        squares=np.zeros(ratio.shape),
        log_odds=np.zeros((folds, binary.sum(), kinship.samples), np.float32),
    )
    model = MixedModel(
        kinship=kinship,
        relationships=relationships,
        covariates=orthonormal(covariates)[0],
        seen=~np.isnan(traits),
        binary=binary,
        fits=fits,
        factors=np.ones(ratio.shape),
        heritability_se=np.full(count, np.nan),
        correlation=np.eye(count),
    )
    for index, trait in enumerate(traits[binary]):
        fits.log_odds[WHOLE, index] = NullFit.of(trait, covariates).log_odds
    heritability_se = _fit_folds(model, kinship.folds[:1], traits_of)

    # Only an exact fit of a quantitative trait can afford a ratio of its own in each fold.
    shared = binary | (not model.exact)
    fits.ratio[1:, shared], fits.log_odds[1:] = fits.ratio[WHOLE, shared], fits.log_odds[WHOLE]
    _fit_folds(model, kinship.folds[1:], traits_of)

    factors, information = _measure_information(model)
    correlation = _null_correlation(model, information)
    return replace(model, factors=factors, heritability_se=heritability_se, correlation=correlation)


def _fit_folds(model: MixedModel, folds: Indices, traits_of: Callable[[int], Matrix]) -> Vector:
    """Fill in these folds of `model.fits`, starting from the ratios and log odds that are there.

    Returns the standard error of each fit's heritability.
    """
    kept, binary_index = model.fits, np.cumsum(model.binary) - 1

    def fit(batch: Batch) -> Vector:
        kinship, fold, trait = batch
        binary, start = model.binary[trait], np.zeros((len(trait), model.kinship.samples), np.float32)
        start[binary] = kept.log_odds[fold[binary], binary_index[trait[binary]]]
        values = np.concatenate([traits_of(each)[trait[fold == each]] for each in np.unique(fold)])
        fits = fit_rows(kinship, model.covariates, fold, values, binary, kept.ratio[fold, trait], start)
        kept.ratio[fold, trait], kept.squares[fold, trait] = fits.ratio, fits.squares
        kept.residuals[fold, trait] = fits.residuals
        kept.log_odds[fold[binary], binary_index[trait[binary]]] = fits.log_odds[binary]
        return fits.heritability_se

    return np.concatenate([[], *_each_batch(fit, model, folds)])


def _each_batch(work: Callable[[Batch], Value], model: MixedModel, folds: Indices) -> Iterator[Value]:
    """An exact fit's folds go to the threads one by one. An iterative fit takes them all in each pass."""
    traits = np.arange(len(model.binary))

    def batches(kinship: Kinship | KinshipMatrix, together: Indices) -> Iterator[Value]:
        size = max(_MOST_CELLS // (model.kinship.samples * max(len(together), 1 + reml.MOST_PROBES)), 1)
        for some in np.split(traits, traits[size::size]):
            yield work((kinship, np.repeat(together, len(some)), np.tile(some, len(together))))

    if not isinstance(gram := model.relationships, LeadingDirections):
        own = map_blocks(
            lambda fold: [*batches(KinshipMatrix.of(model.kinship, gram, fold), np.array([fold]))], folds
        )
        yield from chain.from_iterable(progress(own, "Fitting without each chromosome", len(folds)))
    elif len(folds):
        yield from batches(model.kinship, folds)


def _measure_information(model: MixedModel) -> tuple[Matrix, Vector]:
    """`MixedModel.factors`, and each trait's g'P g at an average standardised marker.

    Both come from sums with random signs of the markers that each fold tests, which stand for all of them.
    """
    kinship, folds = model.kinship, np.unique(model.kinship.fold)
    many = np.clip(_PROBE_CELLS // model.seen.sum(axis=1), 1, 1 if model.exact else _MOST_PROBES)
    rng = np.random.default_rng(0)
    probes = kinship.weighted_sums(rng.choice([-1.0, 1.0], (many.max(), len(kinship.rows))))
    measured, approximate = np.zeros((2, *model.factors.shape))

    def measure(batch: Batch) -> None:
        own, fold, trait = batch
        roots = np.concatenate([model.roots(each)[trait[fold == each]] for each in np.unique(fold)])
        all_systems = Systems.of(own, fold, roots, model.covariates)
        for number in range(many[trait].max()):
            rows = many[trait] > number
            systems, at = all_systems[rows], (fold[rows], trait[rows])
            targets = systems.targets(systems.root * probes[fold[rows], number])
            measured[at] += np.vecdot(targets, systems.solve(model.fits.ratio[at], targets, _PROBE_TOLERANCE))

    list(_each_batch(measure, model, folds))
    squares = np.cumsum(np.vecdot(probes, probes).sum(axis=0, dtype=float))[many - 1]
    information = measured.sum(axis=0) / squares * kinship.samples
    if model.exact:
        return model.factors, information
    for fold in folds:
        for trait, whitening in enumerate(model.whitenings(fold)):
            approximate[fold, trait] = np.sum(whitening(probes[fold, : many[trait]]) ** 2)
    # A fold with few markers of its own, or none, takes the factor of all folds together.
    measured, approximate = (each + _POOLED_SHARE * each.sum(axis=0) for each in (measured, approximate))
    return measured / approximate, information


def _null_correlation(model: MixedModel, information: Vector) -> Matrix:
    """Two traits' scores at a marker have the covariance r'F s, where F is the marker's own among samples.

    F is I among unrelated samples, and nears K in a pedigree. It is taken as the mixture of the two that
    gives each trait's score the variance that it is known to have.
    """
    residuals = model.fits.residuals[WHOLE].astype(float)
    residuals /= np.sqrt(np.where(model.binary, 1, model.fits.squares[WHOLE] / model.df))[:, None]
    unrelated = residuals @ residuals.T
    related = residuals @ model.kinship.times(residuals, np.full(len(residuals), WHOLE)).T
    possible, needed = 1 - related.diagonal() / unrelated.diagonal(), 1 - information / unrelated.diagonal()
    share = np.clip(needed @ possible / max(possible @ possible, np.finfo(float).tiny), 0, 1)
    covariance = (1 - share) * unrelated + share * (related + related.T) / 2
    sd = np.sqrt(covariance.diagonal())
    return allowing_for_sums(covariance / np.outer(sd, sd), int(model.seen.sum(axis=1).min()))
