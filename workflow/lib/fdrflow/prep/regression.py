"""Each trait on each marker, with covariates: least squares, or a logistic score test and refit.

By Frisch, Waugh and Lovell, a marker g needs only g'r, g'Wg and g'B, where r is the trait's residual from
the covariates, W its samples' weights, and B the weighted basis of the covariates. W is 0 where the trait is
missing, so each trait has its own samples, and quantitative traits with the same samples share W and B.
"""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.markers import calls
from fdrflow.prep.design import orthonormal
from fdrflow.prep.genotypes.products import centred, products
from fdrflow.prep.genotypes.qc import COLLINEAR, collinear_where_called, summarise
from fdrflow.prep.logistic.added_term import AddedTerm
from fdrflow.prep.tails import z_from_t

# A marker whose score test has a larger |z|, about p < 0.05, gets a full logistic fit. Nearer to 0, the two
# give almost the same result.
REFIT_Z = 2.0
# The covariates decide the outcome of samples whose weight is this small, and they carry no information.
NO_WEIGHT = 1e-10


@dataclass(frozen=True)
class Estimates:
    """Markers x traits, with NaN where the marker is constant or collinear in the trait's samples."""

    estimate: Matrix
    se: Matrix
    z: Matrix
    n: Matrix


@dataclass(frozen=True)
class CovariateFits:
    """The traits' fits without any marker."""

    columns: Matrix  # samples x (each trait's residual, then each group's basis)
    weights: Matrix  # groups x samples
    first_column: Indices  # of each group's basis, counted after the residuals
    group: Indices  # of each trait
    n: Indices
    df: Indices  # with a marker in the model
    logistic: dict[int, AddedTerm]  # by trait

    @property
    def residuals(self) -> Matrix:
        return self.columns[:, : len(self.group)]


def fit_covariates(traits: Matrix, binary: Mask, covariates: Matrix) -> CovariateFits:
    """`traits` are samples x traits, with NaN for missing. The first of the `covariates` is the intercept."""
    seen = ~np.isnan(traits)
    residuals, logistic = np.zeros(traits.shape), {}
    groups: dict[int | bytes, tuple[Vector, Matrix]] = {}
    keys: list[int | bytes] = []
    for index, (trait, used) in enumerate(zip(traits.T, seen.T, strict=True)):
        keys.append(key := index if binary[index] else used.tobytes())
        if binary[index]:
            logistic[index] = AddedTerm.to(trait, covariates, np.float64)
            risk = logistic[index].null.risk
            groups[key] = _weighted_basis(covariates, used * risk * (1 - risk))
            residuals[used, index] = (trait - risk)[used]
            continue
        if key not in groups:
            groups[key] = _weighted_basis(covariates, used.astype(float))
        basis, centred = groups[key][1], np.where(used, trait - trait[used].mean(), 0)
        residuals[:, index] = centred - basis @ (centred @ basis)

    weights, bases = zip(*groups.values(), strict=True)
    ranks = np.array([basis.shape[1] for basis in bases])
    group = np.array([list(groups).index(key) for key in keys])
    n = seen.sum(axis=0)
    columns = np.ascontiguousarray(np.column_stack([residuals, *bases]))
    return CovariateFits(
        columns, np.array(weights), ranks.cumsum() - ranks, group, n, n - ranks[group] - 1, logistic
    )


def _weighted_basis(covariates: Matrix, weight: Vector) -> tuple[Vector, Matrix]:
    """W, and a B for which BB' is WX (X'WX)^-1 X'W. Covariates aliased in these samples are left out."""
    used = weight > NO_WEIGHT
    if not used.any():  # the covariates decide every outcome
        return weight * used, np.zeros((len(weight), 1))
    root = np.sqrt(weight[used])[:, None]
    own = root * np.linalg.qr(root * orthonormal(covariates[used])[0])[0]
    basis = np.zeros((len(weight), own.shape[1]))
    basis[used] = own
    return weight * used, basis


def regress(models: CovariateFits, block: calls.GenotypeBlock) -> Estimates:
    """The effect of a copy of the allele: in the trait's units, or as a log odds ratio."""
    summary, traits = summarise(block), len(models.group)
    mean = summary.mean
    linear, squares = products(block, mean, models.columns, models.weights)
    left = squares - np.add.reduceat(linear[:, traits:] ** 2, models.first_column, axis=1)
    if summary.missing.any():
        left[_rest_on_filled_calls(models, block, linear, squares)] = 0
    information = np.where(left > COLLINEAR * squares, left, np.nan)[:, models.group]
    score = linear[:, :traits]

    total = np.einsum("st,st->t", models.residuals, models.residuals)
    estimate, se, z = t_test(score, information, total, models.df)
    for trait, null in models.logistic.items():
        se[:, trait] = information[:, trait] ** -0.5
        z[:, trait] = estimate[:, trait] / se[:, trait]
        for rows in to_refit(z[:, trait], block):
            estimate[rows, trait], se[rows, trait], z[rows, trait] = _refit(null, block[rows], mean[rows])
    return Estimates(estimate, se, z, np.where(np.isnan(estimate), np.nan, models.n))


def to_refit(z: Vector, block: calls.GenotypeBlock) -> list[Indices]:
    """The markers past `REFIT_Z`, in parts that are small enough to unpack."""
    return calls.in_parts(np.flatnonzero(np.abs(z) > REFIT_Z), calls.block_size(block.shape[1]))


def t_test(score: Matrix, information: Matrix, total: Vector, df: Indices) -> tuple[Matrix, Matrix, Matrix]:
    """The estimate, se and z of least squares. `total` is each trait's sum of squares without the marker."""
    estimate = score / information
    variance = np.maximum(total - estimate * score, np.finfo(float).eps * total) / df
    se = np.sqrt(variance / information)
    return estimate, se, z_from_t(estimate / se, df.astype(float))


def _rest_on_filled_calls(
    models: CovariateFits, block: calls.GenotypeBlock, linear: Matrix, squares: Matrix
) -> Mask:
    """Markers x groups. QC has looked at all samples, but a trait may have only some."""
    edges = len(models.group) + models.first_column
    parts = zip(np.split(linear, edges, axis=1)[1:], np.split(models.columns, edges, axis=1)[1:], strict=True)
    return np.column_stack(
        [
            collinear_where_called(block, own, squares[:, group], basis, models.weights[group])
            for group, (own, basis) in enumerate(parts)
        ]
    )


def _refit(null: AddedTerm, block: calls.GenotypeBlock, mean: Vector) -> tuple[Vector, Vector, Vector]:
    """The exact estimate and error, and the smaller of the Wald and likelihood-ratio z.

    Wald's test overstates a rare allele that is enriched in a rare group, and the likelihood ratio does not.
    """
    estimate, variance, gain = null.fit_with_likelihood(centred(block, mean))
    se, ratio = np.sqrt(variance), np.sqrt(2 * np.maximum(gain, 0))
    return estimate, se, np.clip(estimate / se, -ratio, ratio)
