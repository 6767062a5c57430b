"""Exact logistic regression of many models that share their covariates, with Firth's fit under separation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdrflow.arrays import Indices, Mask, Matrix, Vector
from fdrflow.compiled import kernel
from fdrflow.prep.design import orthonormal

# Newton's decrement at which a fit has converged. Its root bounds the last step, in standard errors.
_CONVERGED = 1e-12
_MOST_STEPS = 200
# No step moves a sample's log-odds further than this, so that a poor start cannot overshoot.
_LONGEST_STEP = 5.0
# A column adds nothing if the earlier ones leave less than this share of its information.
_ALIASED = 1e-11
# Under separation the error grows without bound. No finite maximum leaves the log-odds this uncertain.
_SEPARATED_SE = 1e3
_FITTED, _NOT_ESTIMABLE, _DIVERGED = range(3)
_SUMS = {"reassoc", "contract"}


@dataclass(frozen=True)
class LogisticFits:
    """The terms' log odds ratios: NaN where a term is aliased or the outcome does not vary."""

    estimate: Matrix  # models x terms
    covariance: NDArray[np.float64]  # models x terms x terms
    n: Indices
    firth: Mask

    @property
    def se(self) -> Matrix:
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))


def refit(outcome: Vector | Matrix, covariates: Matrix, terms: NDArray[np.floating]) -> LogisticFits:
    """Fit outcome ~ covariates + terms by maximum likelihood, once for each model's own terms.

    `outcome` is 0 or 1: one vector of samples, or models x samples. `covariates` are samples x columns, the
    intercept first. `terms` are models x terms x samples, or models x samples for one term each. NaN in the
    outcome or a term drops that sample from that model. Where the maximum is infinite, the fit is Firth's
    (1993). The GIL is released, so blocks of models can go through `threads.map_blocks`.
    """
    return NullFit.of(outcome, covariates).refit(terms)


@dataclass(frozen=True)
class NullFit:
    """The fit of the covariates alone, from which each model starts. With many outcomes, the start is 0."""

    outcomes: Matrix
    basis: Matrix  # columns x samples
    log_odds: Vector

    @classmethod
    def of(cls, outcome: Vector | Matrix, covariates: Matrix) -> "NullFit":
        basis = np.ascontiguousarray(orthonormal(covariates)[0].T)
        log_odds, width = np.zeros(len(covariates)), len(basis)
        if outcome.ndim == 1:
            known, used = np.nan_to_num(outcome.astype(float)), 1.0 - np.isnan(outcome)
            _newton(basis, known, used, log_odds, np.zeros(width), np.zeros((width, width)), 0, False)
        return cls(np.ascontiguousarray(np.atleast_2d(outcome), float), basis, log_odds)

    def refit(self, terms: NDArray[np.floating]) -> LogisticFits:
        terms = np.ascontiguousarray(terms[:, None] if terms.ndim == 2 else terms, float)
        models, width, _ = terms.shape
        estimate, covariance = np.full((models, width), np.nan), np.full((models, width, width), np.nan)
        n, firth = np.zeros(models, np.int64), np.zeros(models, bool)
        _fit_each(self.outcomes, self.basis, terms, self.log_odds, estimate, covariance, n, firth)
        return LogisticFits(estimate, covariance, n, firth)


@kernel()
def _fit_each(
    outcomes: Matrix,
    basis: Matrix,
    terms: NDArray[np.float64],
    start: Vector,
    estimate: Matrix,
    covariance: NDArray[np.float64],
    n: Indices,
    firth: Mask,
) -> None:
    shared, own, samples = len(basis), terms.shape[1], len(start)
    design, factor = np.empty((shared + own, samples)), np.zeros((shared + own, shared + own))
    outcome, used, scale = np.empty(samples), np.empty(samples), np.empty(own)
    for column in range(shared):
        for sample in range(samples):
            design[column, sample] = basis[column, sample]
    for model in range(len(terms)):
        given, cases = outcomes[model % len(outcomes)], 0.0
        for sample in range(samples):
            total = given[sample]
            for term in range(own):
                total += terms[model, term, sample]
            used[sample], outcome[sample] = (0.0, 0.0) if np.isnan(total) else (1.0, given[sample])
            n[model] += int(used[sample])
            cases += outcome[sample]
        if cases == 0 or cases == n[model]:
            continue
        for term in range(own):
            scale[term] = _standardise(terms[model, term], used, design[shared + term])
        for penalised in (False, True):
            coefficients, log_odds = np.zeros(shared + own), np.zeros(samples) if penalised else start.copy()
            state = _newton(design, outcome, used, log_odds, coefficients, factor, own, penalised)
            if state == _NOT_ESTIMABLE:
                break
            inverse = np.zeros((own, shared + own))
            for term in range(own):
                inverse[term, shared + term] = 1
                _solve(factor, inverse[term])
                if not penalised and inverse[term, shared + term] > _SEPARATED_SE**2:
                    state = _DIVERGED
            if state == _FITTED:
                firth[model] = penalised
                for term in range(own):
                    estimate[model, term] = coefficients[shared + term] / scale[term]
                    for other in range(own):
                        covariance[model, term, other] = (
                            inverse[term, shared + other] / scale[term] / scale[other]
                        )
                break


@kernel()
def _standardise(values: Vector, used: Vector, out: Vector) -> float:
    """Map the used values onto -1/2 to 1/2, so that no tolerance depends on units. Returns their range."""
    low, high = np.inf, -np.inf
    for sample in range(len(values)):
        if used[sample]:
            low, high = min(low, values[sample]), max(high, values[sample])
    for sample in range(len(values)):
        out[sample] = (values[sample] - low) / (high - low) - 0.5 if used[sample] and high > low else 0.0
    return high - low


@kernel(fastmath=_SUMS)
def _newton(
    design: Matrix,
    outcome: Vector,
    used: Vector,
    log_odds: Vector,
    coefficients: Vector,
    factor: Matrix,
    own: int,
    penalised: bool,
) -> int:
    """Move `log_odds` and `coefficients` to the maximum, and leave its information's Cholesky `factor`."""
    width, samples = design.shape
    risk, weight, residual = np.empty(samples), np.empty(samples), np.empty(samples)
    change, step = np.empty(samples), np.empty(width)
    for steps in range(_MOST_STEPS):
        for sample in range(samples):
            risk[sample] = 1 / (1 + np.exp(-log_odds[sample]))
        for sample in range(samples):
            weight[sample] = used[sample] * risk[sample] * (1 - risk[sample])
            residual[sample] = used[sample] * (outcome[sample] - risk[sample])
        _factorise(design, weight, factor)
        for term in range(width - own, width):
            if factor[term, term] == 0:
                return _DIVERGED if steps else _NOT_ESTIMABLE
        if penalised:
            # Firth's penalty gives each sample half its leverage as a case, and half as a control.
            leverage = _leverages(design, weight, factor)
            for sample in range(samples):
                residual[sample] += leverage[sample] * (0.5 - risk[sample])
                weight[sample] *= 1 + leverage[sample]
            _factorise(design, weight, factor)
        for column in range(width):
            step[column] = _dot(design[column], residual)
        decrement = _solve(factor, step)
        for sample in range(samples):
            change[sample] = 0
        for column in range(width):
            _add(change, step[column], design[column])
        longest = _LONGEST_STEP / (1 + steps // 20)  # a fit that swings to and fro is reined in
        reach = longest
        for sample in range(samples):
            # A sample that only moves further to its own side cannot make the step overshoot.
            if penalised or (change[sample] > 0) != (outcome[sample] > 0):
                reach = max(reach, used[sample] * abs(change[sample]))
        _add(log_odds, longest / reach, change)
        _add(coefficients, longest / reach, step)
        if decrement < _CONVERGED:
            return _FITTED
    return _DIVERGED


@kernel(fastmath=_SUMS)
def _factorise(design: Matrix, weight: Vector, factor: Matrix) -> None:
    """The lower Cholesky factor of the information, with a column of zeros for each aliased one."""
    weighted = np.empty(len(weight))
    for row in range(len(design)):
        for sample in range(len(weight)):
            weighted[sample] = weight[sample] * design[row, sample]
        for column in range(row + 1):
            whole = _dot(weighted, design[column])
            rest = whole - _dot(factor[row, :column], factor[column, :column])
            if column < row:
                factor[row, column] = rest / factor[column, column] if factor[column, column] else 0.0
            else:
                factor[row, row] = np.sqrt(rest) if rest > _ALIASED * whole else 0.0


@kernel()
def _solve(factor: Matrix, vector: Vector) -> float:
    """Multiply by the inverse of the information, in place. Returns the quadratic form."""
    for row in range(len(vector)):
        rest = vector[row] - _dot(factor[row, :row], vector[:row])
        vector[row] = rest / factor[row, row] if factor[row, row] else 0.0
    form = _dot(vector, vector)
    for row in range(len(vector) - 1, -1, -1):
        vector[row] = vector[row] / factor[row, row] if factor[row, row] else 0.0
        _add(vector[:row], -vector[row], factor[row, :row])
    return form


@kernel()
def _leverages(design: Matrix, weight: Vector, factor: Matrix) -> Vector:
    whitened, leverage = design.copy(), np.zeros(len(weight))
    for row in range(len(design)):
        for column in range(row):
            _add(whitened[row], -factor[row, column], whitened[column])
        scale = 1 / factor[row, row] if factor[row, row] else 0.0
        for sample in range(len(weight)):
            whitened[row, sample] *= scale
            leverage[sample] += weight[sample] * whitened[row, sample] ** 2
    return leverage


@kernel(fastmath=_SUMS)
def _dot(first: Vector, second: Vector) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel(fastmath=_SUMS)
def _add(target: Vector, multiple: float, source: Vector) -> None:
    for index in range(len(target)):
        target[index] += multiple * source[index]
