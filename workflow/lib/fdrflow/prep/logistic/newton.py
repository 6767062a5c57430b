"""Newton's method for logistic models. A design is columns x samples; `used` is 1 or 0 for each sample."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.compute.compiled import kernel

# Newton's decrement at which a fit has converged. Its root bounds the last step, in standard errors.
_CONVERGED = 1e-12
# Maximum likelihood takes about five steps, and Firth's fit of a few samples may take hundreds.
_MOST_STEPS = 2000
# A step is halved if it lowers the objective by more than this share.
_ROUNDING = 1e-11
# The likelihood is kept as a product, and its logarithm taken only when it falls below this: far fewer calls
# of log.
_SMALL_PRODUCT = 1e-100
# A column adds nothing if the earlier ones leave less than this share of its information.
_ALIASED = 1e-11
# Under separation the error grows without bound. No finite maximum leaves the log-odds this uncertain.
_SEPARATED_SE = 1e3
# Lets the compiler reorder a sum, and so work on several terms at once.
SUMS = {"reassoc", "contract"}


@kernel()
def fit_each(
    outcomes: Matrix, basis: Matrix, terms: NDArray[np.float64], start: Vector
) -> tuple[Matrix, NDArray[np.float64], Indices, Mask, Vector]:
    """The fields of `LogisticFits`. Each model starts from the log odds `start`."""
    shared, (models, own, samples) = len(basis), terms.shape
    estimate, covariance = np.full((models, own), np.nan), np.full((models, own, own), np.nan)
    n, firth, log_likelihood = np.zeros(models, np.int64), np.zeros(models, np.bool_), np.full(models, np.nan)
    design, factor = np.empty((shared + own, samples)), np.zeros((shared + own, shared + own))
    outcome, used, scale = np.empty(samples), np.empty(samples), np.empty(own)
    for column in range(shared):
        for sample in range(samples):
            design[column, sample] = basis[column, sample]
    for model in range(models):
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
            fitted, height = newton(design, outcome, used, log_odds, coefficients, factor, own, penalised)
            inverse = np.zeros((own, shared + own))
            for term in range(own):
                inverse[term, shared + term] = 1
                _solve(factor, inverse[term])
                if not penalised and inverse[term, shared + term] > _SEPARATED_SE**2:
                    fitted = False
            if fitted:
                firth[model], log_likelihood[model] = penalised, height
                for term in range(own):
                    estimate[model, term] = coefficients[shared + term] / scale[term]
                    for other in range(own):
                        covariance[model, term, other] = (
                            inverse[term, shared + other] / scale[term] / scale[other]
                        )
                break
    return estimate, covariance, n, firth, log_likelihood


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


@kernel(fastmath=SUMS)
def newton(
    design: Matrix,
    outcome: Vector,
    used: Vector,
    log_odds: Vector,
    coefficients: Vector,
    factor: Matrix,
    own: int,
    penalised: bool,
) -> tuple[bool, float]:
    """Move `log_odds` and `coefficients` to the maximum, and leave its information's Cholesky `factor`.

    Returns whether it got there with the last `own` columns estimable, and the log-likelihood.
    """
    width, samples = design.shape
    weight, residual = np.empty(samples), np.empty(samples)
    change, step, length, best = np.zeros(samples), np.zeros(width), 0.0, -np.inf
    for steps in range(_MOST_STEPS):
        height = objective = _evaluate(outcome, used, log_odds, weight, residual)
        _factorise(design, weight, factor)
        estimable = True
        for column in range(width):
            estimable &= column < width - own or factor[column, column] > 0
            if penalised and factor[column, column]:
                objective += np.log(factor[column, column])
        if not estimable and not (penalised and steps):
            break
        if not estimable or objective < best - _ROUNDING * (1 + abs(best)):
            length /= 2
            add_multiple(log_odds, -length, change)
            add_multiple(coefficients, -length, step)
            continue
        if penalised:
            # Firth's penalty gives each sample half its leverage as a case, and half as a control.
            leverage = _leverages(design, weight, factor)
            for sample in range(samples):
                residual[sample] += leverage[sample] * (0.5 - outcome[sample] + residual[sample])
                weight[sample] *= 1 + leverage[sample]
            _factorise(design, weight, factor)
        for column in range(width):
            step[column] = dot(design[column], residual)
        decrement = _solve(factor, step)
        for sample in range(samples):
            change[sample] = 0
        for column in range(width):
            add_multiple(change, step[column], design[column])
        best, length = objective, 1.0
        add_multiple(log_odds, length, change)
        add_multiple(coefficients, length, step)
        if decrement < _CONVERGED:
            return True, height
    return False, np.nan


@kernel()
def _evaluate(outcome: Vector, used: Vector, log_odds: Vector, weight: Vector, residual: Vector) -> float:
    """Fill the weights and residuals, and return the log-likelihood."""
    total, product = 0.0, 1.0
    for sample in range(len(outcome)):
        side = 2 * outcome[sample] - 1
        chance = 1 / (1 + np.exp(-side * log_odds[sample])) if used[sample] else 1.0
        weight[sample], residual[sample] = chance * (1 - chance), side * (1 - chance)
        product *= chance
        if product < _SMALL_PRODUCT:
            total, product = total + np.log(product), 1.0
    return total + np.log(product)


@kernel(fastmath=SUMS)
def _factorise(design: Matrix, weight: Vector, factor: Matrix) -> None:
    """The lower Cholesky factor of the information, with a column of zeros for each aliased one."""
    weighted = np.empty(len(weight))
    for row in range(len(design)):
        for sample in range(len(weight)):
            weighted[sample] = weight[sample] * design[row, sample]
        for column in range(row + 1):
            whole = dot(weighted, design[column])
            rest = whole - dot(factor[row, :column], factor[column, :column])
            if column < row:
                factor[row, column] = rest / factor[column, column] if factor[column, column] else 0.0
            else:
                factor[row, row] = np.sqrt(rest) if rest > _ALIASED * whole else 0.0


@kernel()
def _solve(factor: Matrix, vector: Vector) -> float:
    """Multiply by the inverse of the information, in place. Returns the quadratic form."""
    for row in range(len(vector)):
        rest = vector[row] - dot(factor[row, :row], vector[:row])
        vector[row] = rest / factor[row, row] if factor[row, row] else 0.0
    form = dot(vector, vector)
    for row in range(len(vector) - 1, -1, -1):
        vector[row] = vector[row] / factor[row, row] if factor[row, row] else 0.0
        add_multiple(vector[:row], -vector[row], factor[row, :row])
    return form


@kernel()
def _leverages(design: Matrix, weight: Vector, factor: Matrix) -> Vector:
    whitened, leverage = design.copy(), np.zeros(len(weight))
    for row in range(len(design)):
        for column in range(row):
            add_multiple(whitened[row], -factor[row, column], whitened[column])
        scale = 1 / factor[row, row] if factor[row, row] else 0.0
        for sample in range(len(weight)):
            whitened[row, sample] *= scale
            leverage[sample] += weight[sample] * whitened[row, sample] ** 2
    return leverage


@kernel(fastmath=SUMS)
def dot(first: Vector, second: Vector) -> Any:
    """In the precision of `second`."""
    total = second.dtype.type(0)
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel(fastmath=SUMS)
def add_multiple(target: Vector, multiple: float, source: Vector) -> None:
    for index in range(len(target)):
        target[index] += multiple * source[index]
