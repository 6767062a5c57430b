"""`mash` is `fit_model`, `score` and `conclude` in a row. A cluster runs `score` on chunks side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_level
from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.messages.notices import Fallback
from fdrflow.methods.docstrings import with_options
from fdrflow.methods.mash.conclusion import conclude
from fdrflow.methods.mash.model import MashModel, fit_model, flat_model
from fdrflow.methods.mash.options import Options
from fdrflow.methods.mash.scoring import score
from fdrflow.methods.result import Result


@dataclass(frozen=True, kw_only=True)
class MashResult(Result):
    """What `mash` finds, with one entry per marker and condition.

    It has the ``discovery``, ``qvalue``, ``fit`` and ``model`` of every `Result`. A discovery is a call
    of the posterior mean's sign, and ``qvalue`` is the s-value: the mean lfsr of all calls at least as sure.

    Attributes
    ----------
    lfsr : ndarray, (markers, conditions)
        The local false sign rate: the posterior probability that the effect is 0 or has the other sign.
    lfdr : ndarray, (markers, conditions)
        The posterior probability that the effect is 0. NaN after a fallback.
    posterior_mean, posterior_sd : ndarray, (markers, conditions)
        The shrunken estimate and its uncertainty, in the units of the estimates.
    contrasts : dict
        For each contrast's name, its ``lfsr``, ``posterior_mean`` and ``posterior_sd``, one value per marker.
    """

    lfsr: Matrix
    lfdr: Matrix
    posterior_mean: Matrix
    posterior_sd: Matrix
    contrasts: dict[str, dict[str, Vector]]


@with_options
def mash(
    estimate: ArrayLike,
    se: ArrayLike | None = None,
    *,
    fdr: float = 0.05,
    null_cor: ArrayLike | None = None,
    seed: int = 0,
    conditions: Sequence[str] | None = None,
    scale: str = Options.scale,
    full_rank: str | float = Options.full_rank,
    exact_zeros: bool = Options.exact_zeros,
    units: str = Options.units,
    canonical: bool = Options.canonical,
    covariances: Mapping[str, ArrayLike] | None = Options.covariances,
    components: int = Options.components,
    deconvolution: str = Options.deconvolution,
    rank: int | None = Options.rank,
    strong_fdr: float = Options.strong_fdr,
    null_weight: float = Options.null_weight,
    prior: Mapping[str, Any] | None = None,
    contrasts: Mapping[str, Mapping[str, float]] | None = None,
) -> MashResult:
    """Call the sign of each marker's effect in each condition, by multivariate adaptive shrinkage (mash).

    It learns from all markers how effects go together across conditions. If that prior describes the effects,
    the expected share of calls that have the wrong sign, or no effect, is at most `fdr`.

    Parameters
    ----------
    estimate : array_like, (markers, conditions)
        The estimated effects, with NaN where not observed.
    se : array_like, (markers, conditions), optional
        Their standard errors. Without them, the estimates are z-scores.
    fdr : float, default 0.05
        The false sign rate to keep, over all markers and conditions together.
    null_cor : array_like, (conditions, conditions), optional
        The errors' correlation between conditions. By default the identity.
    seed : int, default 0
        Seeds the subsets that the prior is learned from.
    conditions : sequence of str, optional
        The columns' names. Without them, contrasts go by position, counted from 0.
    {options}

    Returns
    -------
    MashResult
        With under 300 markers, only top hits, a few LD blocks or identical conditions, these are BH's.

    References
    ----------
    Urbut SM, Wang G, Carbonetto P, Stephens M (2019). Flexible statistical methods for estimating and
    testing effects in genomic studies with multiple conditions. Nature Genetics 51(1):187-195.
    doi:10.1038/s41588-018-0268-8.

    Xie D (2025). Local false sign rate and the role of prior covariance rank in multivariate empirical
    Bayes multiple testing. arXiv:2502.16118.

    Examples
    --------
    >>> import numpy as np
    >>> import fdrflow
    >>> rng = np.random.default_rng(1)
    >>> estimate = rng.standard_normal((2000, 4))
    >>> estimate[:200, :3] += rng.normal(0, 3, (200, 1))  # effects that three conditions share
    >>> result = fdrflow.mash(estimate, np.ones_like(estimate))
    >>> result.discovery.sum(axis=0).tolist()
    [103, 110, 112, 0]
    """
    arguments = dict(locals())  # all but the level are `fit_model`'s
    check_level(arguments.pop("fdr"))
    return _result(fit_model(**arguments), estimate, se, fdr)


def with_flat_prior(
    estimate: ArrayLike, se: ArrayLike | None, *, fallback: Fallback, fdr: float, **given: Any
) -> MashResult:
    """As `mash`, where no prior may be learned."""
    return _result(flat_or_fitted(estimate, se, fallback=fallback, **given), estimate, se, fdr)


def flat_or_fitted(
    estimate: ArrayLike, se: ArrayLike | None, *, fallback: Fallback | None, **given: Any
) -> MashModel:
    """`given` are the arguments of `fit_model`."""
    if fallback is None:
        return fit_model(estimate, se, **given)
    kept = {name: given.get(name) for name in ("null_cor", "conditions", "contrasts")}
    return flat_model(estimate, se, cause=fallback, **kept)


def _result(model: MashModel, estimate: ArrayLike, se: ArrayLike | None, fdr: float) -> MashResult:
    scores = score(model, estimate, se)
    found = conclude(model, scores.columns["lfsr"], [scores.tally], fdr=fdr)
    posteriors: dict[str, Any] = scores.columns
    return MashResult(**vars(found), **posteriors, contrasts=scores.contrasts)
