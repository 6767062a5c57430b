"""Least squares for many small models that share their covariates, each on its own complete samples.

The covariates are projected out by one matrix product. Missing values are then taken out of the residuals'
cross-products exactly, at a cost that grows with their number and not with the number of samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdrflow.arrays import Indices, Matrix, Vector
from fdrflow.prep.design import FEWEST_DF
from fdrflow.prep.tails import z_from_t

# A variable follows from the others if they leave less than this share of its sum of squares.
_EXPLAINED = 1e-10


@dataclass(frozen=True)
class Products:
    residual: NDArray[np.float64]  # models x variables x variables, after the covariates
    total: Matrix  # models x variables: sums of squares before them
    n: Indices
    df: Indices  # that the covariates leave


@dataclass(frozen=True)
class Fits:
    """NaN for a model with too few samples, an aliased predictor or nothing left to explain."""

    estimate: Matrix  # models x predictors
    covariance: NDArray[np.float64]  # models x predictors x predictors
    df: Indices | None  # None for a test that is normal

    def combination(self, weights: Sequence[float | Vector]) -> tuple[Vector, Vector]:
        """A weighted sum of the first predictors' coefficients, and its standard error."""
        terms = [*enumerate(weights)]
        estimate = np.sum([weight * self.estimate[:, at] for at, weight in terms], axis=0)
        variances = [one * other * self.covariance[:, i, j] for i, one in terms for j, other in terms]
        return estimate, np.sqrt(np.sum(variances, axis=0))

    def z(self, estimate: Vector, se: Vector) -> Vector:
        if self.df is None:
            return estimate / se
        fitted = ~np.isnan(estimate)
        return np.where(fitted, z_from_t(np.where(fitted, estimate / se, 0), np.maximum(self.df, 1)), np.nan)


def cross_products(variables: Sequence[Vector | Matrix], basis: Matrix) -> Products:
    """Each variable is models x samples, or one complete vector that all models share.

    `basis` is samples x columns, orthonormal. NaN in any variable drops that sample from that model.
    Variables should be about centred: sums of squares are found by subtraction.
    """
    (models, samples), count = np.broadcast_shapes(*(each.shape for each in variables)), len(variables)
    filled, gaps = [], []
    total = np.empty((models, count))
    for index, values in enumerate(variables):
        total[:, index] = np.vecdot(values, values)
        if np.isnan(total[:, index]).any():
            gaps.append(np.isnan(values))
            values = np.where(gaps[-1], 0, values)
            total[:, index] = np.vecdot(values, values)
        filled.append(values)

    loadings = np.empty((models, count, basis.shape[1]))
    residual = np.empty((models, count, count))
    for index, values in enumerate(filled):
        loadings[:, index] = values @ basis
        for other in range(index + 1):
            whole = total[:, index] if other == index else np.vecdot(values, filled[other])
            explained = np.vecdot(loadings[:, index], loadings[:, other])
            residual[:, index, other] = residual[:, other, index] = whole - explained

    n, df = np.full(models, samples), np.full(models, samples - basis.shape[1])
    if gaps:
        from fdrflow.prep.missing_samples import take_out

        model, sample = np.divmod(np.flatnonzero(np.logical_or.reduce(gaps)), samples)
        edges = np.searchsorted(model, np.arange(models + 1))
        there = np.column_stack([np.broadcast_to(each, (models, samples))[model, sample] for each in filled])
        take_out(np.ascontiguousarray(basis), loadings, edges, sample, there, residual, df)
        n -= np.diff(edges)
    return Products(residual, total, n, df)


def regress(products: Products, response: int, predictors: Sequence[int]) -> Fits:
    """Fit one of the variables on some of the others, and on the covariates, by the sweep operator."""
    chosen = np.array([*predictors, response])
    swept, least = products.residual[:, chosen[:, None], chosen], _EXPLAINED * products.total[:, chosen]
    for index in range(len(predictors)):
        column = swept[:, index].copy()
        pivot = np.where(column[:, index] > least[:, index], column[:, index], np.nan)[:, None]
        swept -= column[:, :, None] * (column / pivot)[:, None, :]
        swept[:, index] = swept[:, :, index] = column / pivot
        swept[:, index, index] = -1 / pivot[:, 0]

    df, left = products.df - len(predictors), swept[:, -1, -1]
    usable = (df >= FEWEST_DF) & (left > least[:, -1])
    variance = np.where(usable, left, np.nan) / np.maximum(df, 1)
    estimate = np.where(usable[:, None], swept[:, :-1, -1], np.nan)
    return Fits(estimate, -swept[:, :-1, :-1] * variance[:, None, None], df)
