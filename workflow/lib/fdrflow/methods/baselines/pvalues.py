"""Benjamini-Hochberg and Storey, and the results that all baselines return."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_level, numbers
from fdrflow.compute.arrays import Vector
from fdrflow.messages.errors import InputError
from fdrflow.methods.baselines.models import ZTestModel
from fdrflow.methods.fallbacks import too_little_to_learn
from fdrflow.methods.result import Result, fit_record
from fdrflow.methods.thresholds import bh_qvalue

# Storey's lambda. At 0.5 the estimate stays steady under dependence, where a tuned lambda does not.
_NULL_FROM = 0.5


@dataclass(frozen=True, kw_only=True)
class PValueResult(Result):
    """What a baseline finds, with one entry per marker.

    It has the ``discovery``, ``qvalue``, ``fit`` and ``model`` of every `Result`.

    Attributes
    ----------
    pvalue : ndarray, (markers,)
        The p-values that the q-values were made from.
    """

    pvalue: Vector


@dataclass(frozen=True, kw_only=True)
class StatisticResult(PValueResult):
    """A `PValueResult` with the test's statistic.

    Attributes
    ----------
    statistic : ndarray, (markers,)
        The chi-square, or Sobel's z.
    """

    statistic: Vector


def bh(pvalue: ArrayLike, *, fdr: float = 0.05) -> PValueResult:
    """The Benjamini-Hochberg procedure (BH). It holds under independence or positive dependence.

    Parameters
    ----------
    pvalue : array_like, (markers,)
        With NaN where not observed, which does not count as a test.
    fdr : float, default 0.05
        The false discovery rate to keep.

    Returns
    -------
    PValueResult

    References
    ----------
    Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach
    to multiple testing. Journal of the Royal Statistical Society B 57:289-300.
    doi:10.1111/j.2517-6161.1995.tb02031.x.

    Examples
    --------
    >>> bh([0.001, 0.02, 0.4]).qvalue
    array([0.003, 0.03 , 0.4  ])
    """
    check_level(fdr)
    pvalue = probabilities("pvalue", pvalue)
    qvalue = bh_qvalue(pvalue)
    return PValueResult(
        discovery=qvalue <= fdr, qvalue=qvalue, pvalue=pvalue, fit=fit_record(), model=ZTestModel()
    )


def storey(pvalue: ArrayLike, *, fdr: float = 0.05) -> PValueResult:
    """BH with the share of nulls estimated from the p-values above 0.5. It holds under independence.

    The share is capped at 1, so the list always holds BH's.

    Parameters
    ----------
    pvalue : array_like, (markers,)
        With NaN where not observed, which does not count as a test.
    fdr : float, default 0.05
        The false discovery rate to keep.

    Returns
    -------
    PValueResult
        With under 300 markers, or only top hits, these are the results of BH.

    References
    ----------
    Storey JD, Taylor JE, Siegmund D (2004). Strong control, conservative point estimation and simultaneous
    conservative consistency of false discovery rates: a unified approach. Journal of the Royal Statistical
    Society B 66(1):187-205. doi:10.1111/j.1467-9868.2004.00439.x.

    Examples
    --------
    >>> pvalue = np.append(np.linspace(0, 1, 800), np.full(200, 1e-4))
    >>> storey(pvalue).fit["null_share"]
    0.802
    """
    check_level(fdr)
    pvalue = probabilities("pvalue", pvalue)
    tests, large = int(np.count_nonzero(~np.isnan(pvalue))), pvalue > _NULL_FROM
    if fallback := too_little_to_learn("condition", scipy.special.ndtri(pvalue[~np.isnan(pvalue)] / 2)):
        return replace(bh(pvalue, fdr=fdr), fit=fit_record(fallback=fallback, null_share=1.0))
    null_share = min(1.0, (1 + np.count_nonzero(large)) / ((1 - _NULL_FROM) * max(tests, 1)))
    # The p-values that estimate the share get no benefit from it.
    qvalue = bh_qvalue(pvalue, null_share, up_to=_NULL_FROM)
    fit = fit_record(null_share=null_share)
    return PValueResult(discovery=qvalue <= fdr, qvalue=qvalue, pvalue=pvalue, fit=fit, model=ZTestModel())


def probabilities(name: str, values: ArrayLike) -> Vector:
    """`values` as one p-value per marker, NaN where not observed."""
    pvalue = numbers(name, values, 1)
    outside = np.flatnonzero((pvalue < 0) | (pvalue > 1))
    if len(outside):
        raise InputError(
            f"{name} is outside 0 to 1 in {len(outside):,} place(s), first at [{outside[0]}] "
            f"({pvalue[outside[0]]:g}). Give p-values, not their logarithms or test statistics."
        )
    return pvalue
