"""Logistic fits that each add one term to the same model.

A term seldom changes the information about the covariates much, so Newton's method can keep that of the null
fit: in a basis that makes it the identity, a step is just the score. The fit reached is the one of maximum
likelihood. A model that does not get there soon (a very strong term, separation) goes to the general routine.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fdrflow.compute.arrays import Mask, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.prep.design import orthonormal
from fdrflow.prep.logistic.fits import NullFit
from fdrflow.prep.logistic.newton import SUMS, add_multiple, dot

# When a fit has converged, by precision. Each is a step's length in standard errors: what may be left to go;
# the last step, before which the se is computed; and the last step for the term's information, which is the
# minimum of a sum of squares and so has about the square of that error. Single precision is twice as quick.
_CONVERGED = {np.dtype(np.float32): (2e-6, 2e-5, 1e-3), np.dtype(np.float64): (1e-8, 1e-6, 1e-4)}
_MOST_STEPS = 25
# Samples whose outcome the covariates decide carry less weight than this, and tell nothing about a term.
_WEIGHTLESS = 1e-12
# The series in `_exp` is exact to single precision for a change in log-odds up to this.
_FURTHEST = 8.0
_SERIES = tuple(1 / math.factorial(order) for order in range(8, 0, -1))
# So many ratios of chances, each within exp(_FURTHEST), can be multiplied before a logarithm is needed.
_FACTORS = 64
# Columns of the basis in one pass over the samples. Columns of zeros make up the number.
_TOGETHER = 4


@dataclass(frozen=True)
class AddedTerm:
    null: NullFit
    used: Mask  # the samples that have weight
    basis: Matrix  # columns x samples, orthonormal under the null fit's weights
    odds: Vector
    outcome: Vector

    @classmethod
    def to(cls, outcome: Vector, covariates: Matrix, precision: DTypeLike = np.float32) -> "AddedTerm":
        """`outcome` is 0 or 1, or NaN for a sample to leave out. `covariates` have the intercept first."""
        null = NullFit.of(outcome, covariates)
        weight = null.risk * (1 - null.risk)
        used = (weight > _WEIGHTLESS) & ~np.isnan(outcome)
        root = np.sqrt(weight[used])[:, None]
        basis = np.linalg.qr(root * orthonormal(covariates[used])[0])[0] / root if used.any() else root
        basis = np.pad(basis, ((0, 0), (0, -basis.shape[1] % _TOGETHER)))
        odds, known = np.exp(null.log_odds[used]).astype(precision), outcome[used].astype(precision)
        # Every step reads the whole basis, which in single precision stays in the processor's cache.
        return cls(null, used, np.ascontiguousarray(basis.T, np.float32), odds, known)

    def fit(self, terms: Matrix) -> tuple[Vector, Vector]:
        """Each standardised term's log odds ratio and its variance. NaN drops a sample from that model."""
        return self.fit_with_likelihood(terms)[:2]

    def fit_with_likelihood(self, terms: Matrix) -> tuple[Vector, Vector, Vector]:
        """As `fit`, and for complete terms also what each adds to the log-likelihood."""
        weighty = np.ascontiguousarray(terms if self.used.all() else terms[:, self.used], float)
        limits = _CONVERGED[self.odds.dtype]
        estimate, variance, gain = _fit_each(weighty, self.basis, self.odds, self.outcome, *limits)
        if (left := np.isnan(variance)).any():
            fits = self.null.refit(terms[left])
            estimate[left], variance[left] = fits.estimate[:, 0], fits.covariance[:, 0, 0]
            gain[left] = fits.log_likelihood - self.null.log_likelihood
        return estimate, variance, gain


@kernel(fastmath=SUMS)
def _fit_each(
    terms: Matrix, basis: Matrix, odds: Vector, outcome: Vector, left: float, last: float, settled: float
) -> Matrix:
    """The estimates, their variances and gains in log-likelihood: NaN for a model that has not converged."""
    real = odds.dtype.type
    fits, samples = np.full((3, len(terms)), np.nan), len(odds)
    null_weight, null_residual = odds / (real(1) + odds) ** 2, outcome - odds / (real(1) + odds)
    term, seen, shift = np.empty(samples, real), np.empty(samples, real), np.empty(samples, real)
    weight, residual = np.empty(samples, real), np.empty(samples, real)
    # Products with the basis are of small changes only, for which single precision is ample.
    work, step = np.empty(samples, np.float32), np.empty(len(basis), np.float32)
    null_step = np.array([dot(column, null_residual) for column in basis], np.float32)
    for model in range(len(terms)):
        given = terms[model]
        for at in range(samples):
            seen[at] = real(1) if given[at] == given[at] else real(0)
            term[at] = given[at] if given[at] == given[at] else 0.0
        information = _split(term, null_weight, basis, work, step)[0]
        _add_columns(term, -1, step, basis, work)
        slope = dot(term, null_residual) / information  # the score test's step
        for at in range(samples):
            shift[at] = real(slope) * term[at]

        before = abs(slope) * np.sqrt(information)
        for steps in range(_MOST_STEPS):
            score, information, far = real(0), real(0), real(0)
            for at in range(samples):
                moved = odds[at] * _exp(shift[at], real)
                other = real(1) / (real(1) + moved)
                residual[at] = seen[at] * (outcome[at] - moved * other)
                weight[at] = seen[at] * moved * other * other
                far += real(1) if abs(shift[at]) > real(_FURTHEST) else real(0)
            if not steps:  # the weights are now nearly final, and steps shrink fastest if the term suits them
                _split(term, weight, basis, work, step)
                _add_columns(term, -1, step, basis, work)
            for at in range(samples):
                work[at] = residual[at] - null_residual[at]
                score += residual[at] * term[at]
                information += weight[at] * term[at] * term[at]
            _loadings(basis, work, step)
            step += null_step
            length = np.sqrt(dot(step, step) + score * score / information)
            slope += score / information
            if far or np.isnan(length):
                break
            # Steps shrink geometrically, so the last two tell how long the next would be.
            if length < left or (length < last and length * length < left * before):
                fits[0, model], fits[1, model] = (
                    slope,
                    1 / _information(term, weight, basis, work, step, settled),
                )
                fits[2, model] = _gain(shift, odds, outcome)
                break
            add_multiple(shift, score / information, term)
            _add_columns(shift, 1, step, basis, work)
            before = length
    return fits


@kernel(fastmath=SUMS)
def _gain(shift: Vector, odds: Vector, outcome: Vector) -> float:
    """In log-likelihood, when the null fit's log-odds move by `shift`."""
    total = 0.0
    for start in range(0, len(odds), _FACTORS):
        moves, own, ratio = shift[start : start + _FACTORS], odds[start : start + _FACTORS], 1.0
        for at in range(len(own)):
            ratio *= (1.0 + own[at] * _exp(np.float64(moves[at]), np.float64)) / (1.0 + own[at])
        total -= np.log(ratio)
    return total + dot(outcome, shift)


@kernel(fastmath=SUMS)
def _information(
    term: Vector, weight: Vector, basis: Matrix, work: Vector, step: Vector, settled: float
) -> float:
    """What the covariates leave of the term's weighted sum of squares."""
    for _ in range(_MOST_STEPS):
        left, explained = _split(term, weight, basis, work, step)
        if explained < settled**2 * left:
            return left
        _add_columns(term, -1, step, basis, work)
    return np.nan


@kernel(fastmath=SUMS)
def _split(term: Vector, weight: Vector, basis: Matrix, work: Vector, step: Vector) -> tuple[float, float]:
    """The term's weighted sum of squares that the covariates leave, and that which they explain.

    `step` gets its loadings. The basis is taken to be orthonormal under these weights.
    """
    whole = term.dtype.type(0)
    for at in range(len(term)):
        work[at] = weight[at] * term[at]
        whole += weight[at] * term[at] * term[at]
    _loadings(basis, work, step)
    explained = dot(step, step)
    return whole - explained, explained


@kernel(fastmath=SUMS)
def _loadings(basis: Matrix, vector: Vector, out: Vector) -> None:
    for first in range(0, len(basis), _TOGETHER):
        a, b, c, d = basis[first], basis[first + 1], basis[first + 2], basis[first + 3]
        on_a = on_b = on_c = on_d = vector.dtype.type(0)
        for at in range(len(vector)):
            on_a += a[at] * vector[at]
            on_b += b[at] * vector[at]
            on_c += c[at] * vector[at]
            on_d += d[at] * vector[at]
        out[first], out[first + 1], out[first + 2], out[first + 3] = on_a, on_b, on_c, on_d


@kernel(fastmath=SUMS)
def _add_columns(target: Vector, sign: int, multiples: Vector, basis: Matrix, work: Vector) -> None:
    work[:] = 0
    for first in range(0, len(basis), _TOGETHER):
        a, b, c, d = basis[first], basis[first + 1], basis[first + 2], basis[first + 3]
        of_a, of_b, of_c, of_d = multiples[first : first + _TOGETHER]
        for at in range(len(work)):
            work[at] += of_a * a[at] + of_b * b[at] + of_c * c[at] + of_d * d[at]
    add_multiple(target, target.dtype.type(sign), work)


@kernel(fastmath={"contract"}, inline="always")
def _exp(value: Any, real: Any) -> Any:
    """Unlike the library's, this runs on many samples at once: the series of exp(x / 16), to the 16th."""
    small, rest = value * real(1 / 16), real(0)
    for coefficient in _SERIES:
        rest = rest * small + real(coefficient)
    rest *= small
    for _ in range(2):
        rest *= real(2) + rest
    root = (real(1) + rest) * (real(1) + rest)
    return root * root
