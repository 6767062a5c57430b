"""Compiled factorisations, for markers that each have errors of their own.

Markers come in tiles, (tiles, conditions, lanes), and a tile's Cholesky factors are worked out side by side:
the innermost loop always runs across markers, so that it becomes vector instructions. Everything is on the z
scale: T = W U W + R, where the diagonal W turns effects into z-scores. A missing cell has z = 0, W = 0 and an
identity row in R, so it drops out exactly.
"""

import math

import numpy as np

from fdrflow.arrays import Matrix, Vector
from fdrflow.compiled import kernel

# Relative to a prior variance. It keeps T positive definite when U is singular and dwarfs the errors.
_ROUNDING = 1e-13
# Pivots multiplied before a logarithm is taken: too few to leave the range of a double.
_PIVOTS_PER_LOG = 8
_FAST = {"fastmath": {"contract", "nsz"}}


@kernel(**_FAST)
def _substitute(work: Matrix, row: int, first: int, stop: int) -> None:
    """Forward substitution in place on one row of `work`, whose entries before `first` are zero."""
    lanes = work.shape[2]
    total = np.empty(lanes)
    for j in range(first, stop):
        for lane in range(lanes):
            total[lane] = work[row, j, lane]
        for k in range(first, j - 1, 2):
            for lane in range(lanes):
                total[lane] -= (
                    work[row, k, lane] * work[j, k, lane] + work[row, k + 1, lane] * work[j, k + 1, lane]
                )
        if (j - first) % 2:
            for lane in range(lanes):
                total[lane] -= work[row, j - 1, lane] * work[j, j - 1, lane]
        if j == row:
            for lane in range(lanes):
                work[row, j, lane] = 1 / math.sqrt(total[lane])
        else:
            for lane in range(lanes):
                total[lane] *= work[j, j, lane]
            for lane in range(lanes):
                work[row, j, lane] = total[lane]


@kernel(**_FAST)
def _factorise(work: Matrix, prior: Matrix, null_cor: Matrix, z: Matrix, to_z: Matrix) -> None:
    """Rows up to d of `work` become L, where T = L L', with its diagonal inverted. Row d becomes L^-1 z."""
    d, lanes = z.shape
    for i in range(d):
        for j in range(i):
            u, r = prior[i, j], null_cor[i, j]
            for lane in range(lanes):
                both = to_z[i, lane] * to_z[j, lane]
                work[i, j, lane] = u * both + (r if both > 0 else 0.0)
        u = prior[i, i] * (1 + _ROUNDING)
        for lane in range(lanes):
            work[i, i, lane] = u * to_z[i, lane] * to_z[i, lane] + 1
            work[d, i, lane] = z[i, lane]
        _substitute(work, i, np.int64(0), i + 1)
    _substitute(work, d, np.int64(0), d)


@kernel(**_FAST)
def _solve_unit(work: Matrix, row: int, condition: int) -> None:
    """One row of `work` becomes a column of L^-1."""
    for j in range(work.shape[1]):
        for lane in range(work.shape[2]):
            work[row, j, lane] = j == condition
    _substitute(work, row, condition, work.shape[1])


@kernel(**_FAST)
def distances(prior: Matrix, null_cor: Matrix, z: Matrix, to_z: Matrix) -> Matrix:
    """log det T and z' T^-1 z: (2, tiles, lanes)."""
    tiles, d, lanes = z.shape
    found, work, product = np.zeros((2, tiles, lanes)), np.empty((d + 1, d, lanes)), np.ones(lanes)
    for tile in range(tiles):
        _factorise(work, prior, null_cor, z[tile], to_z[tile])
        for j in range(d):
            for lane in range(lanes):
                product[lane] *= work[j, j, lane]
                found[1, tile, lane] += work[d, j, lane] * work[d, j, lane]
            if (d - 1 - j) % _PIVOTS_PER_LOG == 0:
                for lane in range(lanes):
                    found[0, tile, lane] -= 2 * math.log(product[lane])
                    product[lane] = 1
    return found


@kernel(**_FAST)
def whiteners(prior: Matrix, null_cor: Matrix, z: Matrix, to_z: Matrix) -> Matrix:
    """L^-1 W beside L^-1 z: (d, d + 1, tiles, lanes)."""
    tiles, d, lanes = z.shape
    found, work = np.empty((d, d + 1, tiles, lanes)), np.empty((d + 2, d, lanes))
    for tile in range(tiles):
        _factorise(work, prior, null_cor, z[tile], to_z[tile])
        for r in range(d):
            _solve_unit(work, d + 1, r)
            for j in range(d):
                for lane in range(lanes):
                    found[j, r, tile, lane] = work[d + 1, j, lane] * to_z[tile, r, lane]
            for lane in range(lanes):
                found[r, d, tile, lane] = work[d, r, lane]
    return found


@kernel(**_FAST)
def _dot(total: Vector, work: Matrix, one: int, other: int, first: int) -> None:
    for lane in range(len(total)):
        total[lane] = 0
    for j in range(first, work.shape[1]):
        for lane in range(len(total)):
            total[lane] += work[one, j, lane] * work[other, j, lane]


@kernel(**_FAST)
def moments(prior: Matrix, null_cor: Matrix, z: Matrix, to_z: Matrix) -> Matrix:
    """The arrays of `likelihood.Moments`, in their order: (5, d, tiles, lanes)."""
    tiles, d, lanes = z.shape
    found, work = np.empty((5, d, tiles, lanes)), np.empty((d + 3, d, lanes))
    data, effect, unit, start = d, d + 1, d + 2, np.int64(0)
    for tile in range(tiles):
        _factorise(work, prior, null_cor, z[tile], to_z[tile])
        for r in range(d):
            for j in range(d):
                u = prior[r, j]
                for lane in range(lanes):
                    work[effect, j, lane] = u * to_z[tile, r, lane] * to_z[tile, j, lane]
            _substitute(work, effect, start, d)
            _solve_unit(work, unit, r)
            _dot(found[0, r, tile], work, effect, data, start)
            _dot(found[1, r, tile], work, effect, effect, start)
            _dot(found[2, r, tile], work, unit, data, r)
            _dot(found[3, r, tile], work, unit, unit, r)
            _dot(found[4, r, tile], work, unit, effect, r)
            u = prior[r, r]
            for lane in range(lanes):
                before = u * to_z[tile, r, lane] * to_z[tile, r, lane]
                found[1, r, tile, lane] = max(before - found[1, r, tile, lane], _ROUNDING * before)
            for lane in range(lanes):
                found[4, r, tile, lane] = 1 - found[4, r, tile, lane]
    return found


@kernel(**_FAST)
def explained(prior: Matrix, null_cor: Matrix, z: Matrix, to_z: Matrix, vectors: Matrix) -> Matrix:
    """v' T^-1 v for each of `vectors`, which are (count, tiles, d, lanes): (count, tiles, lanes)."""
    tiles, d, lanes = z.shape
    found, work = np.empty((len(vectors), tiles, lanes)), np.empty((d + 1, d, lanes))
    for tile in range(tiles):
        _factorise(work, prior, null_cor, z[tile], to_z[tile])
        for at in range(len(vectors)):
            for j in range(d):
                for lane in range(lanes):
                    work[d, j, lane] = vectors[at, tile, j, lane]
            _substitute(work, d, np.int64(0), d)
            _dot(found[at, tile], work, d, d, np.int64(0))
    return found
