"""Each covariate's part of the linear predictor: a spline or a monotone staircase in its rank.

Ranks make the fit blind to units and to skew. A covariate is read as one of a few hundred levels, so that its
basis is a small table however many markers there are.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import numbers
from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Notice

_LEVELS = 256
_STEPS = 20  # of a monotone prior
# A column of which less than this is new, after the smoother ones are taken out, adds nothing.
_DEPENDENT = 1e-7


@dataclass(frozen=True)
class Term:
    name: str
    column: int  # among the covariates that were given
    level: Indices  # of each marker; missing values have the last
    starts: Vector  # the smallest value of each level, NaN for the missing ones
    counts: Vector  # markers at each level
    ranks: Vector  # the middle of each level, from 0 to 1
    basis: Matrix  # (levels, columns); a coefficient of 1 moves the predictor by about 1 at most
    nonnegative: Mask  # the coefficients that may not fall below 0

    def rank(self) -> Vector:
        """Of each marker; a missing value is in the middle."""
        return np.nan_to_num(self.ranks, nan=0.5)[self.level]

    def merged(self, bins: int) -> Indices:
        """Each level's bin, when neighbours are merged into about `bins`. Missing values stay apart."""
        if len(self.ranks) <= bins:
            return np.arange(len(self.ranks))
        codes = np.where(np.isnan(self.ranks), bins, np.floor(self.ranks * bins))
        return np.unique(codes, return_inverse=True)[1]

    def mean_basis(self, bins: int) -> Matrix:
        """Of the markers in each merged bin."""
        merged = self.merged(bins)
        shares = (merged == np.arange(merged.max() + 1)[:, None]) * self.counts
        return shares @ self.basis / shares.sum(axis=1, keepdims=True)


def covariate_table(covariates: ArrayLike, markers: int) -> Matrix:
    """(markers, covariates). One covariate may be given as a vector."""
    try:
        single = np.ndim(covariates) == 1
    except ValueError:
        single = False
    table = numbers("covariates", covariates, 1)[:, None] if single else numbers("covariates", covariates, 2)
    if len(table) != markers:
        raise InputError(
            f"covariates has {len(table):,} rows, but z has {markers:,} values. Give a row per marker."
        )
    return table


def terms_of(covariates: Matrix, names: list[str], shape: str, df: int) -> tuple[list[Term], list[Notice]]:
    """A term for each covariate that says something new, and a warning for each that does not."""
    terms: list[Term] = []
    warnings = []
    for column, name in enumerate(names):
        term = _term(name, column, covariates[:, column], shape, df)
        twin = next((other for other in terms if np.array_equal(other.level, term.level)), None)
        if len(term.counts) < 2:
            warnings.append(
                Notice("constant_annotation", f"The annotation '{name}' does not vary, and was left out.")
            )
        elif twin:
            text = f"The annotation '{name}' orders the markers as '{twin.name}' does, and was left out."
            warnings.append(Notice("repeated_annotation", text))
        else:
            terms.append(term)
    return terms, warnings


def level_effects(terms: list[Term], coefficients: Vector) -> list[Vector]:
    """Each term's part of the linear predictor at each of its levels. Coefficient 0 is the intercept."""
    ends = np.cumsum([term.basis.shape[1] for term in terms])
    parts = np.split(coefficients[1:], ends[:-1])
    return [term.basis @ part for term, part in zip(terms, parts, strict=True)]


def linear_predictor(terms: list[Term], coefficients: Vector) -> Vector:
    """At each marker."""
    effects = level_effects(terms, coefficients)
    return coefficients[0] + sum(own[term.level] for term, own in zip(terms, effects, strict=True))


def _term(name: str, column: int, values: Vector, shape: str, df: int) -> Term:
    missing = np.isnan(values)
    distinct, ties = np.unique(values[~missing], return_counts=True)
    # By its middle rank, a value that many markers share gets a level to itself.
    codes = ((np.cumsum(ties) - ties / 2) * _LEVELS / max(ties.sum(), 1)).astype(int)
    starts = distinct[np.flatnonzero(np.diff(codes, prepend=-1))]
    level = np.where(missing, len(starts), np.searchsorted(starts, values, side="right") - 1)
    counts = np.bincount(level).astype(float)
    known = counts[: len(starts)]
    ranks = (np.cumsum(known) - known / 2) / known.sum()

    basis = _spline(ranks, known, df) if shape == "spline" else _staircase(ranks, known, shape)
    nonnegative = np.full(basis.shape[1], shape != "spline")
    if missing.any():
        basis = np.pad(basis, ((0, 1), (0, 1)))
        basis[-1, -1] = 1
        starts, ranks, nonnegative = (
            np.append(starts, np.nan),
            np.append(ranks, np.nan),
            np.append(nonnegative, False),
        )
    return Term(name, column, level, starts, counts, ranks, basis, nonnegative)


def _spline(ranks: Vector, counts: Vector, df: int) -> Matrix:
    """The span of R's `bs(ranks, df)`, as orthogonal columns from the smoothest on; few values give fewer."""
    knots = np.linspace(0, 1, max(df - 1, 2))[1:-1]
    columns = [ranks**power for power in range(1, min(df, 3) + 1)]
    columns += [np.maximum(ranks - knot, 0) ** 3 for knot in knots]
    kept = [np.ones(len(ranks))]
    for column in columns if len(ranks) else []:
        for earlier in kept:
            column = column - earlier * (counts @ (earlier * column)) / (counts @ earlier**2)
        if np.abs(column).max() > _DEPENDENT:
            kept.append(column / np.abs(column).max())
    return np.column_stack(kept)[:, 1:]


def _staircase(ranks: Vector, counts: Vector, shape: str) -> Matrix:
    """Centred steps, all in one direction."""
    step = np.floor(ranks * _STEPS)
    above = (step[:, None] >= np.unique(step)[1:]).astype(float)
    return (above - counts @ above / max(counts.sum(), 1)) * (1 if shape == "increasing" else -1)
