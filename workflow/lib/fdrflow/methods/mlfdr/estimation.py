"""Estimating the prior: the paper's two-step EM (appendix C) and its bivariate EM (appendix B)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fdrflow.arrays import Matrix
from fdrflow.methods.mlfdr.likelihood import Fit, maximise
from fdrflow.methods.mlfdr.model import Components, Path, Prior
from fdrflow.methods.mlfdr.thinning import Sample, binned
from fdrflow.methods.weights import mixture_weights

# `auto` never settles for one component: a single wide normal across 0 absorbs nulls.
FEWEST_COMPONENTS, MOST_COMPONENTS = 2, 6
# The start groups the markers beyond this |z|, or the largest few if they are too few.
_START_Z, _START_MEMBERS = 2, 5
# Ignoring a real dependence on the error costs FDR control, so this is more lenient than BIC.
_DEPENDENCE_LEVEL = 0.01
# Relative change in the cells' normalisers at which the weights have settled.
_SETTLED = 1e-4


@dataclass(frozen=True, kw_only=True)
class Settings:
    pseudo_observations: float
    separation: float
    error_dependence: bool
    max_iterations: int

    def pseudo(self, shape: tuple[int, ...]) -> Matrix:
        """Pseudo-observations on each null cell of a table of weights, or on a single path's null state."""
        null = np.zeros(shape)
        null[0] = 1
        if shape[1] > 1:
            null[:, 0] = 1
        return self.pseudo_observations * null

    def climb(self, sample: Sample, components: tuple[Components, ...], weights: Matrix) -> Fit:
        return maximise(
            sample,
            components,
            weights,
            pseudo=self.pseudo(weights.shape),
            least_size=self.separation,
            most_iterations=self.max_iterations,
        )


def fit_path(path: Path, count: int | None, settings: Settings) -> Fit:
    """Step 1: one path's components from its own margin. BIC decides their number, unless it is given."""
    sample = binned(path)
    first = count or FEWEST_COMPONENTS
    best = settings.climb(sample, *_start(sample, first, dependent=False))
    dependent = False
    if settings.error_dependence and path.level.any():
        rival = settings.climb(sample, *_start(sample, first, dependent=True))
        gain = max(0, rival.log_likelihood - best.log_likelihood)
        if dependent := special.chdtrc(2 * first, 2 * gain) < _DEPENDENCE_LEVEL:
            best = rival
    if count is not None:
        return best

    price = (5 if dependent else 3) * np.log(len(path.z)) / 2
    for more in range(first + 1, MOST_COMPONENTS + 1):
        rival = settings.climb(sample, *_start(sample, more, dependent=dependent))
        if not rival.converged or rival.log_likelihood - best.log_likelihood <= price:
            break
        best = rival
    return best


def fit_weights(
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
    return Prior(alpha, beta, weights.reshape(shape)), solved.converged and settled


def fit_bivariate(sample: Sample, start: Prior, settings: Settings) -> tuple[Prior, bool]:
    """Components and weights together, from the two-step estimate, and whether they converged."""
    fit = settings.climb(sample, (start.alpha, start.beta), start.weights)
    return Prior(fit.components[0], fit.components[1], fit.weights), fit.converged


def _cells(alpha: Matrix, beta: Matrix) -> Matrix:
    """The product for every pair of states, in the order of the flattened weights."""
    return (alpha[:, None] * beta).reshape(len(alpha) * len(beta), -1)


def _start(sample: Sample, count: int, *, dependent: bool) -> tuple[tuple[Components], Matrix]:
    """Components that divide the apparent signals among them, from the most negative to the most positive."""
    (path,) = sample.paths
    exponent = 0.5 if dependent else 0
    size, estimate = np.abs(path.z), path.z * path.se ** (1 - exponent)
    apparent = np.flatnonzero(size >= min(_START_Z, np.sort(size)[-_START_MEMBERS * count :][0]))
    apparent = apparent[np.argsort(estimate[apparent], kind="stable")]
    # Each group has an equal number of markers, and a bin on a boundary is shared.
    edges = np.append(0, sample.counts[apparent].cumsum())
    cuts = np.linspace(0, edges[-1], count + 1)[:, None]
    members = np.diff(np.clip(edges, cuts[:-1], cuts[1:])) / cuts[1]
    mean = members @ estimate[apparent]
    components = Components(mean, np.vecdot(members, (estimate[apparent] - mean[:, None]) ** 2))
    if dependent:
        components = replace(components, slope=np.zeros(count), exponent=np.full(count, exponent))
    shares = np.full(count, edges[-1] / count / (sample.counts.sum() + 1))
    return (components,), np.append(1 - shares.sum(), shares)[:, None]
