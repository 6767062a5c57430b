"""Tests of the composite null of mediation, alpha = 0 or beta = 0, that need no prior on effect sizes."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_choice, check_level, numbers
from fdrflow.compute.arrays import Mask, Vector
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Fallback
from fdrflow.methods.baselines.models import MaxPModel
from fdrflow.methods.baselines.pvalues import PValueResult, StatisticResult, bh, probabilities
from fdrflow.methods.fallbacks import to_classical, too_little_to_learn
from fdrflow.methods.jin_cai import jin_cai_null, jin_cai_share
from fdrflow.methods.result import fit_record
from fdrflow.methods.thresholds import bh_qvalue
from fdrflow.prep.tails import p_from_z

# The settings of the authors' packages.
_HDMT_LAMBDAS = (0.5, 0.6, 0.7, 0.8)
_HDMT_UNIFORMITY_LEVEL = 0.05
_HDMT_SLOPE_FROM = 0.8
_DACT_GAMMA = 0.5
_BELOW_ONE = np.nextafter(1, 0)


def max_p(p_alpha: ArrayLike, p_beta: ArrayLike, *, fdr: float = 0.05) -> PValueResult:
    """The joint significance test of mediation: BH on the larger p-value. It is often very conservative.

    Parameters
    ----------
    p_alpha, p_beta : array_like, (markers,)
        p-values of the exposure's effect on each marker, and of the marker's effect on the outcome.
    fdr : float, default 0.05
        The false discovery rate to keep.

    Returns
    -------
    PValueResult

    References
    ----------
    MacKinnon DP, Lockwood CM, Hoffman JM, West SG, Sheets V (2002). A comparison of methods to test
    mediation and other intervening variable effects. Psychological Methods 7:83.
    doi:10.1037/1082-989X.7.1.83.

    Examples
    --------
    >>> max_p([0.001, 0.001], [0.002, 0.6]).discovery
    array([ True, False])
    """
    larger = np.maximum(*pair(probabilities, p_alpha=p_alpha, p_beta=p_beta))
    return replace(bh(larger, fdr=fdr), model=MaxPModel())


def sobel(z_alpha: ArrayLike, z_beta: ArrayLike, *, fdr: float = 0.05) -> StatisticResult:
    """Sobel's test of the product alpha beta by the delta method, followed by BH.

    Parameters
    ----------
    z_alpha, z_beta : array_like, (markers,)
        z-scores of the exposure's effect on each marker, and of the marker's effect on the outcome.
    fdr : float, default 0.05
        The false discovery rate to keep.

    Returns
    -------
    StatisticResult

    References
    ----------
    Sobel ME (1982). Asymptotic confidence intervals for indirect effects in structural equation models.
    Sociological Methodology 13:290-312. doi:10.2307/270723.

    Examples
    --------
    >>> sobel([3.0], [4.0]).statistic.round(2)
    array([2.4])
    """
    check_level(fdr)
    z_alpha, z_beta = pair(lambda name, z: numbers(name, z, 1), z_alpha=z_alpha, z_beta=z_beta)
    length = np.hypot(z_alpha, z_beta)
    statistic = z_alpha * (z_beta / np.where(length == 0, 1, length))
    pvalue = p_from_z(statistic)
    qvalue = bh_qvalue(pvalue)
    return StatisticResult(
        discovery=qvalue <= fdr, qvalue=qvalue, pvalue=pvalue, statistic=statistic, fit=fit_record()
    )


def hdmt(p_alpha: ArrayLike, p_beta: ArrayLike, *, fdr: float = 0.05) -> PValueResult:
    """High-dimensional mediation testing (HDMT): the larger p-value against a mixture of the three nulls.

    This is ``exact = 0`` of the authors' package. It holds as the number of markers grows.

    Parameters
    ----------
    p_alpha, p_beta : array_like, (markers,)
        p-values of the exposure's effect on each marker, and of the marker's effect on the outcome.
    fdr : float, default 0.05
        The false discovery rate to keep.

    Returns
    -------
    PValueResult
        ``pvalue`` is the larger p-value's tail probability under the mixture.
        With under 300 markers, or only top hits, these are the results of max-p.

    References
    ----------
    Dai JY, Stanford JL, LeBlanc M (2022). A multiple-testing procedure for high-dimensional mediation
    hypotheses. Journal of the American Statistical Association 117:198-213.
    doi:10.1080/01621459.2020.1765785.

    Examples
    --------
    >>> p = np.random.default_rng(0).random((2, 1000))
    >>> p[:, :20] /= 1000
    >>> int(hdmt(*p).discovery.sum())
    20
    """
    check_level(fdr)
    p_alpha, p_beta = pair(probabilities, p_alpha=p_alpha, p_beta=p_beta)
    larger = np.maximum(p_alpha, p_beta)
    both = ~np.isnan(larger)
    if reason := _fallback_reason(p_alpha, p_beta, both):
        return _fall_back(larger, reason, fdr)

    nulls = _hdmt_nulls(p_alpha[both], p_beta[both])
    null_share = nulls.none + nulls.one_path
    pvalue = (nulls.one_path * larger + nulls.none * larger**2) / null_share
    qvalue = bh_qvalue(pvalue, null_share)
    fit = fit_record(proportions={**asdict(nulls), "both": max(0, 1 - null_share)})
    return PValueResult(discovery=qvalue <= fdr, qvalue=qvalue, pvalue=pvalue, fit=fit, model=MaxPModel())


def dact(
    p_alpha: ArrayLike, p_beta: ArrayLike, *, fdr: float = 0.05, correction: str = "none"
) -> PValueResult:
    """The divide-aggregate composite-null test of mediation (DACT), followed by BH. It can exceed the level.

    Parameters
    ----------
    p_alpha, p_beta : array_like, (markers,)
        p-values of the exposure's effect on each marker, and of the marker's effect on the outcome.
    fdr : float, default 0.05
        The false discovery rate to keep.
    correction : {'none', 'jin_cai'}, default 'none'
        'jin_cai' rescales the p-values by an empirical null; it can exceed the level severalfold.

    Returns
    -------
    PValueResult
        With under 300 markers, or only top hits, these are the results of max-p.

    References
    ----------
    Liu Z, Shen J, Barfield R, Schwartz J, Baccarelli AA, Lin X (2022). Large-scale hypothesis testing for
    causal mediation effects with applications in genome-wide epigenetic studies. Journal of the American
    Statistical Association 117:67-81. doi:10.1080/01621459.2021.1914634.

    Examples
    --------
    >>> p = np.random.default_rng(0).random((2, 1000))
    >>> p[:, :20] /= 1000
    >>> int(dact(*p).discovery.sum())
    20
    """
    check_choice("correction", correction, ("none", "jin_cai"))
    p_alpha, p_beta = pair(probabilities, p_alpha=p_alpha, p_beta=p_beta)
    larger = np.maximum(p_alpha, p_beta)
    both = ~np.isnan(larger)
    if reason := _fallback_reason(p_alpha, p_beta, both):
        return _fall_back(larger, reason, fdr)

    a, b = (1 - jin_cai_share(_upper_z(p[both]), _DACT_GAMMA) for p in (p_alpha, p_beta))
    if a == b == 0:
        cause = "neither path is estimated to have any nulls"
        return _fall_back(larger, to_classical("mediation", "no_null_paths", cause), fdr)
    weights = np.array([a * (1 - b), (1 - a) * b, a * b]) / (a + b - a * b)
    pvalue = np.minimum(weights[0] * p_alpha + weights[1] * p_beta + weights[2] * larger**2, 1)
    fit = fit_record(null_share={"alpha": a, "beta": b})
    if correction == "jin_cai":
        pvalue, fit = _with_empirical_null(pvalue, fit)
    return replace(bh(pvalue, fdr=fdr), fit=fit, model=None)


def pair(read: Callable[[str, ArrayLike], Vector], **paths: ArrayLike) -> tuple[Vector, Vector]:
    """The two paths' arguments, each checked by `read`, and of one length."""
    alpha, beta = (read(name, values) for name, values in paths.items())
    if len(alpha) != len(beta):
        raise InputError(
            f"{' and '.join(paths)} have {len(alpha):,} and {len(beta):,} values. Give one per marker."
        )
    return alpha, beta


def _fallback_reason(p_alpha: Vector, p_beta: Vector, both: Mask) -> Fallback | None:
    """Why the null proportions cannot be estimated, if they cannot."""
    return too_little_to_learn("mediation", scipy.special.ndtri(np.column_stack([p_alpha, p_beta])[both] / 2))


def _fall_back(larger: Vector, fallback: Fallback, fdr: float) -> PValueResult:
    return replace(bh(larger, fdr=fdr), fit=fit_record(fallback=fallback), model=MaxPModel())


def _upper_z(pvalue: Vector) -> Vector:
    """A p-value of 1 is a rounded null, and must not become an infinite score."""
    return -scipy.special.ndtri(np.minimum(pvalue, _BELOW_ONE))


def _with_empirical_null(pvalue: Vector, fit: dict[str, Any]) -> tuple[Vector, dict[str, Any]]:
    z = _upper_z(pvalue)
    null = jin_cai_null(z)
    if null is None:
        instead, cause = "The p-values are uncorrected", "no empirical null fits"
        return pvalue, fit | fit_record(
            fallback=Fallback("no_empirical_null", instead, cause, replaced=False)
        )
    mean, sd = null
    return scipy.special.ndtr((mean - z) / sd), {**fit, "empirical_null": {"mean": mean, "sd": sd}}


@dataclass(frozen=True)
class _Nulls:
    none: float
    alpha_only: float
    beta_only: float

    @property
    def one_path(self) -> float:
        return self.alpha_only + self.beta_only


def _hdmt_nulls(p_alpha: Vector, p_beta: Vector) -> _Nulls:
    """The proportions at the lambda whose QQ plot of the large max-p values has the least slope."""
    uniform = [_looks_uniform(p) for p in (p_alpha, p_beta)]
    larger = np.maximum(p_alpha, p_beta)
    top = np.sort(larger[larger > _HDMT_SLOPE_FROM])
    ranks = np.arange(len(larger) - len(top) + 1, len(larger) + 1) / len(larger)

    def at(cut: float) -> _Nulls:
        above = (p_alpha >= cut, p_beta >= cut)
        a1, a2 = (1 if flat else min(1, x.mean() / (1 - cut)) for flat, x in zip(uniform, above, strict=True))
        return _reconciled(min(1, np.mean(above[0] & above[1]) / (1 - cut) ** 2), a1, a2)

    def slope(nulls: _Nulls) -> float:
        c = nulls.one_path
        # The root of (1 - c) q^2 + c q = rank, in the form that also holds at c = 1.
        expected = np.log(2 * ranks / (c + np.sqrt(c * c + 4 * (1 - c) * ranks)))
        return float(expected @ np.log(top) / (expected @ expected)) if len(top) > 1 else 0

    candidates = [nulls for nulls in map(at, _HDMT_LAMBDAS) if nulls.none + nulls.one_path > 0]
    # With no p-value above any lambda there is no estimate; these proportions give max-p.
    return min(candidates, key=slope, default=_Nulls(0, 0.5, 0.5))


def _reconciled(none: float, alpha_null: float, beta_null: float) -> _Nulls:
    """Three estimates made separately, turned into proportions that sum to at most 1."""
    alpha_only, beta_only = max(0, beta_null - none), max(0, alpha_null - none)
    if none == 1 or alpha_null == beta_null == 1:
        return _Nulls(1, 0, 0)
    if alpha_null == 1:
        return _Nulls(1 - beta_only, 0, beta_only)
    if beta_null == 1:
        return _Nulls(1 - alpha_only, alpha_only, 0)
    if none + alpha_only + beta_only > 1:
        return _Nulls(max(0, alpha_null + beta_null - 1), 1 - alpha_null, 1 - beta_null)
    return _Nulls(none, alpha_only, beta_only)


def _looks_uniform(pvalue: Vector) -> bool:
    """The one-sided Kolmogorov-Smirnov test for an excess of small p-values, by its limiting law."""
    excess = (np.arange(1, len(pvalue) + 1) / len(pvalue) - np.sort(pvalue)).max()
    return bool(np.exp(-2 * len(pvalue) * excess**2) > _HDMT_UNIFORMITY_LEVEL)
