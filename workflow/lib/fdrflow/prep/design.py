"""Design matrices: aliased columns, weighted bases, and the traits' null correlation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdrflow.compute.arrays import Mask, Matrix, Vector

# A column is aliased if the earlier ones leave less than this share of its spread. Shares that sum to one
# and were rounded to five digits leave more, and are kept as they are by R's lm.
ALIASED = 1e-7
# Residual degrees of freedom below which an error is too rough to test with.
FEWEST_DF = 3
# Over the square of the number of samples, the share of a z-score's variance that is allowed for its cubic
# term: the term's square at z = 4.5, and not its mean square, since the tail makes the discoveries.
_CUBIC_TERM, _LARGEST_CUBIC_TERM = 300, 0.1
# The covariates decide the outcome of samples whose weight is this small, and they carry no information.
NO_WEIGHT = 1e-10


def orthonormal(columns: Matrix) -> tuple[Matrix, Mask]:
    """A basis of the columns, built from left to right, and which of them add to it.

    The first column is the intercept. The others are centred first, so that a large offset does no harm.
    """
    basis = np.empty(columns.shape, order="F")
    kept, rank = np.zeros(columns.shape[1], bool), 0
    for index, column in enumerate(np.ascontiguousarray(columns.T)):
        rest = column - column[:1] if index else column.astype(float)
        spread = np.linalg.norm(rest - rest.mean() if index else rest)
        for _ in range(2):  # the second pass removes what rounding left of the first
            rest = rest - basis[:, :rank] @ (rest @ basis[:, :rank])
        if (left := np.linalg.norm(rest)) > ALIASED * spread:
            basis[:, rank], kept[index] = rest / left, True
            rank += 1
    return basis[:, :rank], kept


def weighted_basis(covariates: Matrix, root: Vector) -> Matrix:
    """An orthonormal basis of the covariates times the `root` of the weights, where that is not 0."""
    used = root > 0
    return np.linalg.qr(root[used, None] * orthonormal(covariates[used])[0])[0]


@dataclass(frozen=True, eq=False)
class WeightedBasis:
    weights: Vector  # W
    basis: Matrix  # B, for which BB' is WX (X'WX)^-1 X'W. Covariates aliased in these samples are left out


class Design:
    """Covariates X, as samples x columns with the intercept first, and the bases that traits share."""

    def __init__(self, columns: Matrix) -> None:
        self.columns, self._weighted = columns, dict[bytes, WeightedBasis]()

    @cached_property
    def basis(self) -> Matrix:
        return orthonormal(self.columns)[0]

    def weighted(self, weights: Vector) -> WeightedBasis:
        """The same object for the same weights."""
        if (key := weights.tobytes()) not in self._weighted:
            used, basis = weights > NO_WEIGHT, np.zeros((len(weights), 1))
            if used.any():  # or else the covariates decide every outcome
                root = np.sqrt(weights * used)
                own = root[used, None] * weighted_basis(self.columns, root)
                basis = np.zeros((len(weights), own.shape[1]))
                basis[used] = own
            self._weighted[key] = WeightedBasis(weights * used, basis)
        return self._weighted[key]


def null_correlation(residuals: Matrix) -> Matrix:
    """The correlation between the z-scores of a marker that is associated with no trait.

    A z-score is the marker's product with the trait's residual (samples x traits, 0 where missing), scaled.
    So two traits' z-scores correlate as their residuals do, and only through the samples that they share.
    """
    unit = residuals / np.linalg.norm(residuals, axis=0)
    return allowing_for_sums(unit.T @ unit, int(np.count_nonzero(residuals, axis=0).min()))


def allowing_for_sums(correlation: Matrix, samples: int) -> Matrix:
    """The correlation of the z-scores, given that of the products which they are scaled from.

    The scaling adds a small cubic term, whose correlations are the cubes. It matters only if one trait is
    nearly a sum of others, as total cholesterol is: their contrast then holds little else.
    """
    cubic = min(_CUBIC_TERM / samples**2, _LARGEST_CUBIC_TERM)
    if np.linalg.eigvalsh(correlation)[0] < cubic:
        correlation = correlation + cubic * (correlation**3 - correlation)
    correlation = np.clip(correlation, -1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation


def permuted_rows(rows: Matrix, basis: Matrix, seed: int) -> Matrix:
    """Freedman and Lane's permutation, of centred measurements that are models x samples."""
    order = np.random.default_rng(seed).permutation(rows.shape[1])
    fitted = np.nan_to_num(rows) @ basis @ basis.T
    return fitted + (rows - fitted)[:, order]
