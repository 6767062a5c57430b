"""Estimating the prior: the paper's two-step EM (appendix C) and its bivariate EM (appendix B)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from fdrflow.compute.arrays import Matrix
from fdrflow.methods.mlfdr.likelihood import Fit, Settings, maximise
from fdrflow.methods.mlfdr.model import Components, Path, Prior
from fdrflow.methods.mlfdr.thinning import Sample, binned
from fdrflow.methods.weights import mixture_weights

# `auto` never settles for one component: a single wide normal across 0 absorbs nulls.
FEWEST_COMPONENTS, MOST_COMPONENTS = 2, 6
# The start groups the markers beyond this |z|, or the largest few if they are too few.
_START_Z, _START_MEMBERS = 2, 5
# An outlier is beyond this |z|, and this many times the median of those markers' estimates.
_OUTLIER_Z, _OUTLYING = 6, 4
# A larger model is given up unless, after this many iterations, it has gained this share of the
# log-likelihood that it needs.
_PROMISING, _TRIAL_ITERATIONS = 0.25, 25
# Ignoring a real dependence on the error costs FDR control, so this is more lenient than BIC.
_DEPENDENCE_LEVEL = 0.01
# Relative change in the cells' normalisers at which the weights have settled.
_SETTLED = 1e-4

# One path's components and weights.
Start = tuple[tuple[Components], Matrix]


def fit_two_step(
    paths: Sequence[Path], sample: Sample, counts: Sequence[int] | None, settings: Settings
) -> tuple[Prior, bool]:
    """The prior, and whether it converged. `sample` stands in for `paths` where both are needed at once."""
    alpha, beta = (_fit_path(path, counts[at] if counts else None, settings) for at, path in enumerate(paths))
    prior, converged = _fit_weights(sample, alpha.components[0], beta.components[0], settings)
    return prior, converged and alpha.converged and beta.converged


def _fit_path(path: Path, count: int | None, settings: Settings) -> Fit:
    """Step 1: one path's components from its own margin. BIC decides their number, unless it is given."""
    sample = binned(path)
    start = partial(_start, sample, outliers_apart=count is None)
    first = count or FEWEST_COMPONENTS
    best = maximise(sample, *start(first, dependent=False), settings)
    dependent = False
    if settings.error_dependence and path.level.any():
        penalty = special.chdtri(2 * len(best.components[0].mean), _DEPENDENCE_LEVEL) / 2
        if rival := _better(sample, start(first, dependent=True), best, penalty, settings):
            best, dependent = rival, True
    if count is not None:
        return best

    penalty = (5 if dependent else 3) * np.log(len(path.z)) / 2
    for more in range(first + 1, MOST_COMPONENTS + 1):
        if not (rival := _better(sample, start(more, dependent=dependent), best, penalty, settings)):
            break
        best = rival
    return best


def _better(sample: Sample, start: Start, best: Fit, penalty: float, settings: Settings) -> Fit | None:
    """A larger model's fit, if it gains more than `penalty` in log-likelihood.

    A needless parameter makes the maximum flat and slow to reach, so a trial without promise ends early.
    """
    trial = maximise(sample, *start, replace(settings, max_iterations=_TRIAL_ITERATIONS))
    if trial.log_likelihood - best.log_likelihood < _PROMISING * penalty:
        return None
    rival = trial if trial.converged else maximise(sample, trial.components, trial.weights, settings)
    return rival if rival.converged and rival.log_likelihood - best.log_likelihood > penalty else None


def _fit_weights(
    sample: Sample, alpha: Components, beta: Components, settings: Settings
) -> tuple[Prior, bool]:
    """Step 2: the joint weights of fixed components, and whether they converged.

    With slopes, each marker's prior has its own normaliser. Its logarithm is replaced by a tangent, which
    leaves an ordinary mixture in rescaled weights, and the two are updated in turn.
    """
    first, second = sample.paths
    shape = (len(alpha.mean) + 1, len(beta.mean) + 1)
    tilt = _cells(alpha.tilt(first), beta.tilt(second))
    likelihood = _cells(alpha.likelihood(first)[0], beta.likelihood(second)[0]) * tilt
    pseudo = settings.pseudo(shape).ravel()
    counts = sample.counts if tilt.shape[1] > 1 else sample.counts.sum(keepdims=True)

    normaliser, rescaled = np.ones(len(pseudo)), None
    for _ in range(settings.max_iterations):
        solved = mixture_weights(
            likelihood.T / normaliser, counts=sample.counts, pseudo=pseudo, start=rescaled
        )
        rescaled, previous = solved.weights, normaliser
        weights = rescaled / normaliser / np.sum(rescaled / normaliser)
        normaliser = (tilt @ (counts / (weights @ tilt)) + pseudo.sum()) / (counts.sum() + pseudo.sum())
        if settled := np.allclose(normaliser, previous, rtol=_SETTLED, atol=0):
            break
    return Prior(alpha, beta, weights.reshape(shape), settings.separation), solved.converged and settled


def fit_bivariate(sample: Sample, start: Prior, settings: Settings) -> tuple[Prior, bool]:
    """Components and weights together, from the two-step estimate, and whether they converged."""
    fit = maximise(sample, (start.alpha, start.beta), start.weights, settings)
    return Prior(fit.components[0], fit.components[1], fit.weights, settings.separation), fit.converged


def _cells(alpha: Matrix, beta: Matrix) -> Matrix:
    """The product for every pair of states, in the order of the flattened weights."""
    return (alpha[:, None] * beta).reshape(len(alpha) * len(beta), -1)


def _start(sample: Sample, count: int, *, dependent: bool, outliers_apart: bool) -> Start:
    """Components that divide the apparent signals among them, from the most negative to the most positive.

    Outliers can have one more. Otherwise they take one of the `count`, and leave the rest too few.
    """
    (path,) = sample.paths
    exponent = 0.5 if dependent else 0
    size, estimate = np.abs(path.z), path.z * path.se ** (1 - exponent)
    apparent = sample.counts * (size >= min(_START_Z, np.sort(size)[-_START_MEMBERS * count :][0]))
    typical = np.quantile(np.abs(estimate), 0.5, weights=apparent, method="inverted_cdf")
    outliers = apparent * (outliers_apart & (size > _OUTLIER_Z) & (np.abs(estimate) > _OUTLYING * typical))

    # Each group has an equal number of markers, and a bin on a boundary is shared.
    order = np.argsort(estimate, kind="stable")
    edges = np.append(0, (apparent - outliers)[order].cumsum())
    cuts = np.linspace(0, edges[-1], count + 1)[:, None]
    members = np.diff(np.clip(edges, cuts[:-1], cuts[1:]))[:, np.argsort(order)]
    if outliers.any():
        members = np.vstack([members, outliers])

    totals = members.sum(axis=1)
    mean = members @ estimate / totals
    components = Components(mean, np.vecdot(members, (estimate - mean[:, None]) ** 2) / totals)
    if dependent:
        components = replace(components, slope=np.zeros(len(mean)), exponent=np.full(len(mean), exponent))
    shares = totals / (sample.counts.sum() + 1)
    return (components,), np.append(1 - shares.sum(), shares)[:, None]
