"""Latent factors of a matrix of features, such as batch or cell composition, that spare the traits' effects.

Principal components of the features would take up a trait's effects, and those of the residuals would miss
the part of a factor that lies along the trait, which is the part that confounds. So the traits' own effects
are first taken out of the features (`own_effects`), and the factors are the components of what is left.

A feature must not help to make its own covariates, or its noise would be fitted as a factor. So the features
are dealt into folds, and each fold gets the factors of the other folds.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.messages.errors import InputError
from fdrflow.prep.design import FEWEST_DF, orthonormal
from fdrflow.prep.features.own_effects import without_own_effects
from fdrflow.prep.features.residuals import FOLDS, residuals_of

# The most factors that are chosen from the data: in all, per degree of freedom, and per feature.
MOST_FACTORS, _DF_PER_FACTOR, _FEATURES_PER_FACTOR = 100, 3, 10
_ENOUGH_HELD_OUT = 1000  # features, to judge a number of factors by
# A factor confounds if it lies along a trait by this many times what chance gives.
_BEYOND_CHANCE = 4
# Scores are clipped at this size when that is judged, so that a few large effects do not count.
_CLIP = 3
# Single precision leaves about this share of a feature's variance after the factors have taken all of it.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class LatentFactors:
    """The factors of a matrix, strongest first.

    Attributes
    ----------
    scores : (samples, factors) array
        From all features, with mean 0 and variance 1. For inspection; regress on `by_fold`.
    by_fold : (folds, samples, factors) array
        The covariates for the features of each fold, made from the other folds.
    explained : (factors,) array
        Each factor's share of the variance that the known covariates leave.
    """

    scores: Matrix
    by_fold: NDArray[np.floating]
    explained: Vector


def latent_factors(
    values: Matrix,
    traits: Matrix,
    covariates: Matrix,
    folds: Indices,
    count: int | None = None,
    *,
    most: int = MOST_FACTORS,
) -> LatentFactors:
    """Find what many features share, beyond the covariates and the traits' own effects.

    Parameters
    ----------
    values : (features, samples) array
        NaN is missing.
    traits : (samples, traits) array
        Complete. There may be none.
    covariates : (samples, columns) array
        Complete, with the intercept first.
    folds : (features,) array
        Each feature's fold, from 0 to `FOLDS` - 1.
    count : int, optional
        The number of factors. By default, the number that gives held-out features the smallest standard
        errors, or more if a further factor lies along a trait. It may be 0.
    most : int
        The largest number that may be chosen.

    Returns
    -------
    LatentFactors

    References
    ----------
    McKennan and Nicolae (2019). Accounting for unobserved covariates with varying degrees of estimability in
    high-dimensional biological data. Biometrika 106, 823-840.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> trait, batch = rng.standard_normal((2, 100))
    >>> values = np.outer(rng.standard_normal(500), batch) + rng.standard_normal((500, 100))
    >>> found = latent_factors(values, trait[:, None], np.ones((100, 1)), np.arange(500) % FOLDS)
    >>> found.scores.shape, bool(abs(np.corrcoef(found.scores[:, 0], batch)[0, 1]) > 0.99)
    ((100, 1), True)
    """
    basis, kept = orthonormal(np.column_stack([covariates, traits]))
    known, directions = np.hsplit(basis, [kept[: covariates.shape[1]].sum()])
    data = _Split.of(values, known, directions, folds)
    if count and count > (possible := min(data.df - FEWEST_DF, len(data.along) // 2)):
        raise InputError(
            f"{count:,} factors are too many for {len(basis):,} samples and {len(data.along):,} usable "
            f"features. Ask for at most {max(possible, 0):,}, or set factors: auto."
        )
    most = min(most, data.df // _DF_PER_FACTOR, len(data.along) // _FEATURES_PER_FACTOR)
    if candidates := (most if count is None else count):
        variances, components = _leading(data.grams.sum(axis=0), candidates)
        count = count or max(_most_precise(data, most), _last_confounder(data, variances, components))
    if not count:
        return LatentFactors(basis[:, :0], np.empty((FOLDS, len(basis), 0)), np.empty(0))

    loadings = data.residuals @ components[:, :count]
    noise = np.maximum(data.squares - np.vecdot(loadings, loadings), _ROUNDING) / (data.df - count)
    cleaned, cleaned_var = np.empty((2, *data.along.shape), np.float32)
    for at, along in enumerate(data.along.T):
        cleaned[:, at], cleaned_var[:, at] = without_own_effects(along, loadings, noise, data.df)
    grams = np.array([data.cleaned_gram(fold, cleaned, cleaned_var) for fold in range(FOLDS)])

    whole, to_samples = grams.sum(axis=0), np.column_stack([data.axes, directions])
    variances, components = _leading(whole, count)
    by_fold = np.array([to_samples @ _leading(whole - own, count)[1] for own in grams])
    # Adding a covariate to a factor changes no regression, and shows how the two are related.
    rest, along = np.vsplit(components, [data.axes.shape[1]])
    on_known = data.on_known[:, 1:].T @ (data.residuals @ rest + cleaned @ along) / variances
    scores = to_samples @ components + known[:, 1:] @ on_known
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), np.arange(count)]) / scores.std(axis=0, ddof=1)
    return LatentFactors(scores, by_fold, variances.astype(float) / len(cleaned))


@dataclass(frozen=True)
class _Split:
    """The features, less the covariates and of length 1, as parts along the traits and residuals.

    They are in order of their folds, and in single precision: an inexact factor is still a valid covariate.
    """

    along: Matrix  # features x the traits' directions
    residuals: Matrix  # features x axes
    axes: Matrix  # samples x axes, orthonormal
    on_known: Matrix  # features x the covariates' directions: what was taken off
    folds: list[slice]
    grams: NDArray[np.floating]  # each fold's cross-products of residuals
    squares: Vector  # each feature's sum of squared residuals
    df: int

    @classmethod
    def of(cls, values: Matrix, known: Matrix, directions: Matrix, folds: Indices) -> "_Split":
        order = np.argsort(folds, kind="stable")
        rest, on_known, usable = residuals_of(values[order].astype(np.float32, copy=False), known)
        edges = np.searchsorted(folds[order][usable], np.arange(FOLDS + 1))
        along = rest @ directions.astype(np.float32)
        rest -= along @ directions.T.astype(np.float32)
        if len(rest) < len(known):  # the features span fewer axes than the samples
            axes = np.linalg.qr(rest.T)[0]
            rest = rest @ axes
        else:
            axes = np.eye(len(known))
        slices = [slice(*edges[fold : fold + 2]) for fold in range(FOLDS)]
        grams = np.array([rest[rows].T @ rest[rows] for rows in slices])
        df = len(known) - known.shape[1] - directions.shape[1]
        return cls(along, rest, axes, on_known, slices, grams, np.vecdot(rest, rest), df)

    def cleaned_gram(self, fold: int, cleaned: Matrix, cleaned_var: Matrix) -> Matrix:
        """The fold's expected cross-products without the own effects, whose variances are `cleaned_var`."""
        rows = self.folds[fold]
        across = self.residuals[rows].T @ cleaned[rows]
        within = cleaned[rows].T @ cleaned[rows] + np.diag(cleaned_var[rows].sum(axis=0))
        return np.block([[self.grams[fold], across], [across.T, within]])


def _most_precise(data: _Split, most: int) -> int:
    """The count that gives held-out features the least mean log variance of an estimated effect."""
    log_left, whole, held_out = np.zeros(most + 1), data.grams.sum(axis=0), 0
    for rows, own in zip(data.folds, data.grams, strict=True):
        taken = np.cumsum((data.residuals[rows] @ _leading(whole - own, most)[1]) ** 2, axis=1)
        left = data.squares[rows, None] - np.pad(taken, ((0, 0), (1, 0)))
        log_left += np.log(np.maximum(left, _ROUNDING), dtype=float).sum(axis=0)
        if (held_out := held_out + len(left)) >= _ENOUGH_HELD_OUT:
            break
    df = data.df - np.arange(most + 1)
    # The digamma term makes the log variance unbiased; the last is the price of a covariate.
    return int(np.argmin(log_left / held_out - scipy.special.digamma(df / 2) - np.log(df - 1)))


def _last_confounder(data: _Split, variances: Vector, components: Matrix) -> int:
    """A factor too weak to add precision still biases the effects, if it lies along a trait."""
    limit = _CLIP * np.sqrt(data.squares / data.df)[:, None]
    effects = np.clip(data.along, -limit, limit)
    products = effects.T @ data.residuals @ components
    # Their variance for a random trait: from the factor itself, less its noise, and from the effects' spread.
    noise = (data.squares.sum() - np.cumsum(variances)) / (data.df - 1 - np.arange(len(variances)))
    chance = (variances - noise) ** 2 / data.df + variances * np.mean(effects**2, axis=0)[:, None]
    confounds = (products**2 > _BEYOND_CHANCE**2 * chance) & (variances > _ROUNDING * variances[0])
    return int(np.flatnonzero(confounds.any(axis=0)).max(initial=-1)) + 1


def _leading(gram: Matrix, count: int) -> tuple[Vector, Matrix]:
    """The largest eigenvalues, and their vectors."""
    # Finding a few is quicker than finding all, and finding many is slower.
    few = (
        {"subset_by_index": [len(gram) - count, len(gram) - 1]}
        if count < len(gram) / 8
        else {"driver": "evd"}
    )
    values, vectors = scipy.linalg.eigh(gram, check_finite=False, **few)
    return values[: -count - 1 : -1], np.ascontiguousarray(vectors[:, : -count - 1 : -1])
