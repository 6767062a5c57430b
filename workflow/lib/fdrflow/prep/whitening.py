"""Normal rows with missing cells or a singular covariance: completing them, and whitening them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.compute.threads import map_blocks

# An eigenvalue of the correlation below this is rounding: the conditions are copies or exact sums.
SINGULAR = 1e-5
BLOCK_CELLS = 1 << 21


@dataclass(frozen=True)
class Gaps:
    """Rows that lack the same number of cells, so that their conditional laws are solved in one batch."""

    rows: Indices
    patterns: Indices  # (distinct patterns, cells lacking): the missing columns
    pattern: Indices  # each row's pattern

    def block(self, matrix: Matrix) -> Matrix:
        """Each pattern's missing-by-missing part of a (d, d) matrix."""
        return matrix[self.patterns[:, :, None], self.patterns[:, None, :]]

    def summed(self, blocks: Matrix, weights: Vector | Mask, d: int) -> Matrix:
        """The (d, d) sum over these rows of their patterns' `blocks`, each times its row's weight."""
        weighted = blocks * np.bincount(self.pattern, weights, len(blocks))[:, None, None]
        cells = self.patterns[:, :, None] * d + self.patterns[:, None, :]
        return np.bincount(cells.ravel(), weighted.ravel(), d * d).reshape(d, d).astype(float)

    def complete(self, z: Matrix, pull: Matrix, precision: Matrix) -> Matrix:
        """Write conditional means into the gaps of `z`, and give each pattern's conditional covariance.

        `pull` is `z @ precision` with zeros in the gaps.
        """
        covariance = np.linalg.inv(self.block(precision))
        cells = self.rows[:, None], self.patterns[self.pattern]
        z[cells] = -np.einsum("rij,rj->ri", covariance[self.pattern], pull[cells])
        return covariance


@dataclass(frozen=True)
class Completed:
    """Rows with each missing cell at its conditional mean under one normal law: the E step of EM."""

    rows: Matrix
    log_density: Vector  # of the observed cells, up to a constant that does not depend on the law
    unseen: list[tuple[Gaps, Matrix]]  # each pattern's conditional covariance

    @classmethod
    def of(cls, z: Matrix, all_gaps: list[Gaps], covariance: Matrix) -> "Completed":
        precision, _ = precision_of(covariance)
        rows = np.nan_to_num(z) if all_gaps else z
        pull, log_det = rows @ precision, np.full(len(z), -np.linalg.slogdet(precision)[1])
        unseen = [(gaps, gaps.complete(rows, pull, precision)) for gaps in all_gaps]
        for gaps, conditional in unseen:
            log_det[gaps.rows] -= np.linalg.slogdet(conditional)[1][gaps.pattern]
        # A completed row has no pull on its missing cells, so the pull from before completing serves.
        return cls(rows, -(np.einsum("ij,ij->i", rows, pull) + log_det) / 2, unseen)

    def covariance(self, weights: Vector) -> Matrix:
        """The weighted mean of the rows' expected outer products."""
        total = (self.rows.T * weights) @ self.rows
        for gaps, conditional in self.unseen:
            total += gaps.summed(conditional, weights[gaps.rows], len(total))
        return total / weights.sum()


def find_gaps(missing: Mask) -> Iterator[Gaps]:
    lacking = missing.sum(axis=1)
    for count in (np.flatnonzero(np.bincount(lacking)[1:]) + 1).tolist():
        alike = np.flatnonzero(lacking == count)
        step = max(1, BLOCK_CELLS // count**2)
        for start in range(0, len(alike), step):
            rows = alike[start : start + step]
            packed = np.ascontiguousarray(np.packbits(missing[rows], axis=1))
            keys = packed[:, 0] if packed.shape[1] == 1 else packed.view(f"V{packed.shape[1]}")[:, 0]
            _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
            yield Gaps(rows, np.nonzero(missing[rows[first]])[1].reshape(-1, count), pattern)


def correlation_of(covariance: Matrix) -> Matrix:
    sd = np.sqrt(np.diag(covariance))
    correlation = np.clip(covariance / np.outer(sd, sd), -1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation


def precision_of(covariance: Matrix) -> tuple[Matrix, Matrix]:
    """The inverse, with singular directions given the variance SINGULAR; and their part of that inverse."""
    values, vectors = np.linalg.eigh(correlation_of(covariance))
    roots = vectors / np.sqrt(np.outer(np.diag(covariance), np.maximum(values, SINGULAR)))
    flat = roots[:, values <= SINGULAR]
    return roots @ roots.T, flat @ flat.T


def whitening_matrix(covariance: Matrix) -> Matrix:
    """W, (d, rank), with W' covariance W = I. At full rank, column j stays as near condition j as it can."""
    values, vectors = np.linalg.eigh(correlation_of(covariance))
    spans = values > SINGULAR
    matrix = vectors[:, spans] / np.sqrt(np.outer(np.diag(covariance), values[spans]))
    return matrix @ vectors.T if spans.all() else matrix


def relative_axes(covariance: Matrix, other: Matrix) -> tuple[Vector, Matrix]:
    """The ratios of `other`'s variance to `covariance`'s, along the axes that both leave uncorrelated.

    An axis is a column of weights on the conditions, with variance 1 under `covariance`.
    """
    matrix = whitening_matrix(covariance)
    ratios, directions = np.linalg.eigh(matrix.T @ other @ matrix)
    return ratios, matrix @ directions


def rescaled(covariance: Matrix, axes: Matrix, factors: Vector) -> Matrix:
    """`covariance`, with its variance along each of the `relative_axes` multiplied by a factor."""
    loadings = covariance @ axes
    return covariance + (loadings * (factors - 1)) @ loadings.T


def widened(covariance: Matrix, other: Matrix, most: float = np.inf) -> Matrix:
    """`covariance`, widened wherever `other` is wider, by a factor of at `most` that."""
    ratios, axes = relative_axes(covariance, other)
    return rescaled(covariance, axes, np.clip(ratios, 1, most))


def whiten(z: Matrix, covariance: Matrix, *, seed: int | np.random.SeedSequence = 0) -> Matrix:
    """Centred scores (n, d) as (n, rank) scores that are independent standard normals under the null.

    A missing cell takes a seeded draw from its null law given the row's observed cells, so the row has
    exactly the law of a complete null row. A row with no observed cell stays NaN.
    """
    matrix, (precision, _) = whitening_matrix(covariance), precision_of(covariance)
    colouring = matrix.T @ covariance
    white = np.empty((len(z), matrix.shape[1]))
    step = max(1, BLOCK_CELLS // z.shape[1])
    starts = range(0, len(z), step)
    seeds = np.random.default_rng(seed).integers(1 << 62, size=len(starts))

    def whiten_block(index: int) -> None:
        block, out = z[starts[index] :][:step], white[starts[index] :][:step]
        np.matmul(block, matrix, out=out)
        rows = np.flatnonzero(np.isnan(out[:, 0]))
        missing = np.isnan(block[rows])
        # A whole null row, moved to agree with the observed cells, is a draw from the conditional law.
        draw = np.random.default_rng(seeds[index]).standard_normal((len(rows), len(colouring)))
        move = np.where(missing, 0, block[rows] - draw @ colouring)
        pull = move @ precision
        for gaps in find_gaps(missing):
            gaps.complete(move, pull, precision)
        out[rows] = np.where(missing.all(axis=1, keepdims=True), np.nan, draw + move @ matrix)

    list(map_blocks(whiten_block, range(len(starts))))
    return white
