"""The linear systems (I + ratio x B) a = u of many fits, which share each pass through the genotypes.

B is K, scaled on both sides by the root of the samples' weights, with the covariates projected out. A sample
that lacks the trait has weight 0, so each fit has its own samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.messages.progress import progress
from fdrflow.prep.design import orthonormal, weighted_basis
from fdrflow.prep.mixed.kinship import Kinship, KinshipMatrix

# Conjugate gradients take 10 to 50 steps in most cohorts, and a few hundred at a heritability near 1.
MOST_STEPS = 1000
# Lanczos's next vector is only rounding error once it is this short: the row has met all its eigenvalues.
_EXHAUSTED = 1e-5


class NotConvergedError(ArithmeticError):
    """An iteration did not reach its tolerance in the steps allowed."""


@dataclass(frozen=True)
class Systems:
    """One system to a row."""

    kinship: Kinship | KinshipMatrix
    folds: Indices
    root: Matrix  # rows x samples
    covariates: Matrix  # samples x columns, orthonormal
    inverse: Matrix  # rows x columns x columns: of the weighted covariates' cross-products
    df: Indices  # samples, less the covariates that are not aliased in them

    @classmethod
    def of(
        cls, kinship: Kinship | KinshipMatrix, folds: Indices, root: Matrix, covariates: Matrix
    ) -> "Systems":
        """`covariates` are orthonormal, the intercept first."""
        width = covariates.shape[1]
        inverse, df = np.zeros((len(root), width, width)), np.zeros(len(root), int)
        for rows in same_rows(root):
            own = root[rows[0]]
            kept = orthonormal(covariates[own > 0])[1]
            factor = np.linalg.inv(np.linalg.qr(own[:, None] * covariates[:, kept], mode="r"))
            inverse[np.ix_(rows, kept, kept)], df[rows] = factor @ factor.T, np.sum(own > 0) - kept.sum()
        return cls(kinship, folds, root, covariates, inverse, df)

    def __getitem__(self, rows: Indices | Mask) -> "Systems":
        own = {name: getattr(self, name)[rows] for name in ("folds", "root", "inverse", "df")}
        return replace(self, **own)

    def project(self, vectors: Matrix) -> Matrix:
        """What the weighted covariates leave of each row."""
        loadings = np.einsum("rij,rj->ri", self.inverse, (self.root * vectors) @ self.covariates)
        return vectors - self.root * (loadings @ self.covariates.T)

    def targets(self, vectors: Matrix) -> Matrix:
        """Projected twice, since once leaves rounding error in proportion to what the covariates explain."""
        return self.project(self.project(vectors))

    def times(self, vectors: Matrix) -> Matrix:
        """B times rows that have been projected."""
        return self.project(self.root * self.kinship.times(self.root * vectors, self.folds))

    def solve(self, ratio: Vector, targets: Matrix, tolerance: float, start: Matrix | None = None) -> Matrix:
        """By conjugate gradients. A row drops out once its residual is within `tolerance` of its target."""
        solution = np.zeros(targets.shape) if start is None else self.project(start)
        residual = targets - (0 if start is None else solution + ratio[:, None] * self.times(solution))
        goal, size = tolerance**2 * np.vecdot(targets, targets), np.vecdot(residual, residual)
        rows, systems, direction = np.arange(len(targets)), self, residual.copy()
        for _ in progress(range(MOST_STEPS), "Solving the mixed model"):
            if not (going := ~(size <= goal[rows])).any():
                return solution
            if not going.all():
                rows, systems, size = rows[going], systems[going], size[going]
                residual, direction = residual[going], direction[going]
            image = direction + ratio[rows, None] * systems.times(direction)
            step = (size / np.vecdot(direction, image))[:, None]
            solution[rows] += step * direction
            residual -= step * image
            before, size = size, np.vecdot(residual, residual)
            direction = residual + (size / before)[:, None] * direction
        raise NotConvergedError(f"conjugate gradients did not converge in {MOST_STEPS:,} steps")

    def lanczos(self, starts: Matrix) -> Iterator[tuple[Vector, Vector]]:
        """Step by step, each row's next diagonal and off-diagonal entry of B in its Krylov basis."""
        current: Matrix = starts / np.linalg.norm(starts, axis=1, keepdims=True)
        behind: Matrix = np.zeros(starts.shape)
        while True:
            image: Matrix = self.times(current) - behind
            diagonal = np.vecdot(image, current)
            image = self.project(image - diagonal[:, None] * current)
            length = np.linalg.norm(image, axis=1)
            length[length < _EXHAUSTED * np.abs(diagonal)] = 0
            yield diagonal, length
            behind = length[:, None] * current
            current = image / np.where(length > 0, length, np.inf)[:, None]

    def eigenvalues(self, row: int) -> Vector:
        """All those of one row's B, where K is held whole."""
        assert isinstance(self.kinship, KinshipMatrix)
        root = self.root[row]
        matrix = self.kinship.weighted(root)
        basis = weighted_basis(self.covariates, root).astype(np.float32)
        image = matrix @ basis
        image -= basis @ (basis.T @ image) / 2
        matrix -= np.hstack([basis, image]) @ np.hstack([image, basis]).T
        values = scipy.linalg.eigvalsh(matrix.T, overwrite_a=True, check_finite=False, driver="evd")
        return np.maximum(values[basis.shape[1] :], 0).astype(float)


def same_rows(matrix: Matrix | Mask) -> list[Indices]:
    """The groups of equal rows."""
    groups: dict[bytes, list[int]] = {}
    for number, row in enumerate(matrix):
        groups.setdefault(row.tobytes(), []).append(number)
    return [np.array(rows) for rows in groups.values()]
