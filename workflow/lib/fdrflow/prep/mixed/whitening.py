"""The variance of a marker's score, g'P g, where P is the trait's inverse covariance less the covariates.

A whitening maps centred markers to rows whose products are g'P h. So it also gives the correlation of two
markers' z-scores, which among relatives is not that of their genotypes.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.prep.design import weighted_basis
from fdrflow.prep.mixed.kinship import WHOLE, Kinship, KinshipMatrix

# How many of K's leading directions are sought, and in how many passes. They need not be eigenvectors.
_FEW_DIRECTIONS, _MOST_DIRECTIONS, _PASSES = 16, 64, 2
# A direction that holds less than this share of an average marker's variance is treated like the rest.
_LEAST_SHARE = 0.002


@dataclass(frozen=True)
class ExactWhitening:
    root: Vector  # of the samples' weights
    factor: Matrix  # Cholesky's, of I + ratio x the weighted K
    covariates: Matrix  # whitened and orthonormal

    @classmethod
    def of(cls, kinship: KinshipMatrix, ratio: float, root: Vector, covariates: Matrix) -> "ExactWhitening":
        covariance = kinship.weighted(root)
        covariance *= np.float32(ratio)
        covariance[np.diag_indices_from(covariance)] += 1
        factor = scipy.linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        whitened = _solved(factor, weighted_basis(covariates, root).T.astype(np.float32))
        return cls(root, factor, np.linalg.qr(whitened.T)[0])

    def __call__(self, markers: Matrix) -> Matrix:
        used = self.root > 0
        whitened = _solved(self.factor, markers.compress(used, 1) * self.root[used].astype(np.float32))
        whitened -= whitened @ self.covariates @ self.covariates.T
        return whitened

    def information(self, markers: Matrix) -> Vector:
        whitened = self(markers)
        return np.vecdot(whitened, whitened).astype(float)


def _solved(factor: Matrix, rows: Matrix) -> Matrix:
    return scipy.linalg.solve_triangular(factor, rows.T, lower=True, overwrite_b=True, check_finite=False).T


@dataclass(frozen=True)
class LeadingDirections:
    """K's main axes, which are populations and large families, and each fold's K along them."""

    basis: Matrix  # directions x samples, orthonormal
    grams: Matrix  # folds x directions x directions

    @classmethod
    def of(cls, kinship: Kinship) -> "LeadingDirections":
        few = cls._sought(kinship, _FEW_DIRECTIONS)
        enough = len(few.axes(WHOLE)[0]) <= _FEW_DIRECTIONS // 2
        return few if enough else cls._sought(kinship, _MOST_DIRECTIONS)

    def axes(self, fold: int) -> tuple[Vector, Matrix]:
        """The eigenvalues and eigenvectors (as rows) that stand out in this fold's K."""
        values, rotation = np.linalg.eigh(self.grams[fold])
        strong = values > max(_LEAST_SHARE * self.basis.shape[1], 1)
        return values[strong], rotation[:, strong].T @ self.basis

    @classmethod
    def _sought(cls, kinship: Kinship, most: int) -> "LeadingDirections":
        count = min(most, kinship.samples // 2)
        basis: Matrix = np.random.default_rng(0).normal(size=(count, kinship.samples))
        for _ in range(_PASSES):
            basis = np.linalg.qr(kinship.times(basis, np.full(count, WHOLE)).T)[0].T
        basis = np.ascontiguousarray(basis, np.float32)

        def part(block: Indices) -> tuple[int, Matrix]:
            loadings = np.hstack([markers.loadings(basis) for _, markers in kinship.standardised(block)])
            return kinship.fold[block[0]], loadings @ loadings.T

        own = np.zeros((len(kinship.folds), count, count))
        for fold, gram in map_blocks(part, kinship.blocks()):
            own[fold] += gram
        total = own.sum(axis=0)
        own[WHOLE] = 0
        return cls(basis, (total - own) / kinship.kept[:, None, None])


@dataclass(frozen=True)
class ApproximateWhitening:
    """As if K were its leading directions plus a multiple of I, up to a factor that the fit measures.

    With no direction, this is the constant ratio of Svishcheva et al. (2012), as in BOLT-LMM and SAIGE.
    """

    scale: Vector  # of each sample
    basis: Matrix  # samples x columns, orthonormal: the scaled covariates and directions
    left: Vector  # the share of each column that whitening leaves, which is 0 for a covariate

    @classmethod
    def of(
        cls,
        leading: LeadingDirections,
        fold: int,
        ratio: float,
        root: Vector,
        covariates: Matrix,
        factor: float,
    ) -> "ApproximateWhitening":
        samples, used = len(root), root > 0
        values, directions = leading.axes(fold)
        # K's trace is the number of samples, since the markers are standardised.
        rest = max(samples - values.sum(), 0) / (samples - len(values))
        scale = root / np.sqrt(1 + ratio * rest * root**2)

        fixed = weighted_basis(covariates, scale)
        random = (directions * scale)[:, used].T * np.sqrt(ratio * (values - rest))
        axes, lengths, _ = np.linalg.svd(random - fixed @ (fixed.T @ random), full_matrices=False)
        basis = np.zeros((samples, fixed.shape[1] + len(lengths)))
        basis[used] = np.hstack([fixed, axes])
        left = np.append(np.zeros(fixed.shape[1]), 1 / np.sqrt(1 + lengths**2))
        return cls(np.sqrt(factor) * scale, basis, left)

    def __call__(self, markers: Matrix) -> Matrix:
        scaled, basis = markers * self.scale.astype(np.float32), self.basis.astype(np.float32)
        scaled -= (scaled @ basis * (1 - self.left).astype(np.float32)) @ basis.T
        return scaled

    @property
    def explaining(self) -> Matrix:
        """Samples x columns: g'P g is g'g under the weights `scale` squared, less g's squares with these."""
        return self.scale[:, None] * self.basis * np.sqrt(1 - self.left**2)


Whitening = ExactWhitening | ApproximateWhitening
