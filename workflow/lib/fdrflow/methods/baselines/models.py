"""The classical tests as fitted models. They learn nothing, and their evidence is -log p."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.fitted import RecordedModel, rows_of
from fdrflow.methods.missing import with_conditional_means
from fdrflow.prep.tails import log_p_from_z
from fdrflow.prep.whitening import whitening_matrix

# Below this the chi-square's tail nears the smallest double, and comes from its asymptotic form.
_SMALLEST_TAIL = 1e-280


@dataclass(frozen=True)
class ZTestModel(RecordedModel):
    """The two-sided test of one condition: BH, Storey, and HART or npmle after a fallback."""

    name = "z_test"

    def evidence(
        self, z: ArrayLike, se: ArrayLike | None = None, annotations: ArrayLike | None = None
    ) -> Vector:
        return -log_p_from_z(rows_of(z, None, 1)[0][:, 0])


@dataclass(frozen=True)
class MaxPModel(RecordedModel):
    """The larger of the two paths' p-values: max-p, HDMT, and MLFDR after a fallback."""

    name = "max_p"

    def evidence(
        self, z: ArrayLike, se: ArrayLike | None = None, annotations: ArrayLike | None = None
    ) -> Vector:
        return -log_p_from_z(np.abs(rows_of(z, None, 2)[0]).min(axis=1))


@dataclass(frozen=True, eq=False)
class ChiSquareModel(RecordedModel):
    """The chi-square test of a row's observed cells: that baseline, and BONuS after a fallback."""

    name = "chi_square"
    covariance: Matrix

    def evidence(
        self, z: ArrayLike, se: ArrayLike | None = None, annotations: ArrayLike | None = None
    ) -> Vector:
        z, _ = rows_of(z, None, len(self.covariance))
        matrix = whitening_matrix(self.covariance)
        missing = np.isnan(z)
        if missing.any() and matrix.shape[1] < len(matrix):
            # With copies among the conditions, a missing cell may or may not cost a degree of freedom.
            from fdrflow.methods.baselines.quadratic import quadratic_forms_by_pattern

            statistic, df = quadratic_forms_by_pattern(z, self.covariance)
        else:
            white = with_conditional_means(z, self.covariance) @ matrix
            statistic, df = np.vecdot(white, white), matrix.shape[1] - missing.sum(axis=1)
        return -log_chi_square_tail(statistic, np.where(df > 0, df, np.nan))


def log_chi_square_tail(statistic: Vector, df: Vector) -> Vector:
    """log P(chi-square > statistic), which does not underflow."""
    tail = scipy.special.chdtrc(df, statistic)
    log_tail, far = np.log(np.maximum(tail, _SMALLEST_TAIL)), tail < _SMALLEST_TAIL
    a, x = df[far] / 2, statistic[far] / 2
    # The first term of the incomplete gamma function's continued fraction (DLMF 8.9.2).
    log_tail[far] = a * np.log(x) - x - scipy.special.gammaln(a) - np.log(x - a + 1)
    return log_tail
