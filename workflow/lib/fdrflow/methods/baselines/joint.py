"""The chi-square test of all conditions at once."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_level, checked_covariance, numbers
from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.messages.progress import progress
from fdrflow.methods.baselines.models import ChiSquareModel
from fdrflow.methods.baselines.pvalues import StatisticResult
from fdrflow.methods.blocks import blocks
from fdrflow.methods.result import fit_record
from fdrflow.methods.thresholds import bh_qvalue

_BLOCK = 1 << 16


def chi_square(z: ArrayLike, *, null_cov: ArrayLike | None = None, fdr: float = 0.05) -> StatisticResult:
    """The chi-square test of each marker's observed conditions together, z' V^-1 z, followed by BH.

    A condition that the others determine (a duplicated trait) adds nothing, and no degree of freedom.

    Parameters
    ----------
    z : array_like, (markers, conditions)
        z-scores, with NaN where not observed.
    null_cov : array_like, (conditions, conditions), optional
        V, the covariance of a null marker's z-scores. By default the identity.
    fdr : float, default 0.05
        The false discovery rate to keep.

    Returns
    -------
    StatisticResult

    References
    ----------
    Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach
    to multiple testing. Journal of the Royal Statistical Society B 57:289-300.
    doi:10.1111/j.2517-6161.1995.tb02031.x.

    Examples
    --------
    >>> chi_square([[3.0, 4.0], [1.0, np.nan]]).statistic
    array([25.,  1.])
    """
    check_level(fdr)
    z = numbers("z", z, 2)
    covariance = None if null_cov is None else checked_covariance("null_cov", null_cov, z.shape[1])
    statistic, pvalue = np.empty(len(z)), np.empty(len(z))
    cuts = blocks(len(z), _BLOCK)
    tested = map_blocks(lambda rows: _test(z[rows], covariance), cuts)
    for rows, found in zip(cuts, progress(tested, "chi-square", len(cuts)), strict=True):
        statistic[rows], pvalue[rows] = found
    qvalue = bh_qvalue(pvalue)
    model = ChiSquareModel(np.eye(z.shape[1]) if covariance is None else covariance)
    return StatisticResult(
        discovery=qvalue <= fdr,
        qvalue=qvalue,
        pvalue=pvalue,
        statistic=statistic,
        fit=fit_record(),
        model=model,
    )


def _test(z: Matrix, covariance: Matrix | None) -> tuple[Vector, Vector]:
    if covariance is None:
        statistic, df = np.nansum(z * z, axis=1), (~np.isnan(z)).sum(axis=1)
    else:
        from fdrflow.methods.baselines.quadratic import quadratic_forms_by_pattern

        statistic, df = quadratic_forms_by_pattern(z, covariance)
    statistic[df == 0] = np.nan
    return statistic, scipy.special.chdtrc(df, statistic)
