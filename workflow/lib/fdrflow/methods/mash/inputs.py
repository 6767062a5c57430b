"""Checks of what mash is given."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import ROUNDING, checked_covariance, errors_of, numbers
from fdrflow.compute.arrays import Mask, Matrix
from fdrflow.messages.errors import InputError, suggestion
from fdrflow.messages.notices import Notice

# No study gives a larger z-score, and beside one the other conditions' noise would be lost to rounding.
_LARGEST_Z = 1e10
# An error beyond this factor from 1, in any unit, stands for a failed fit, and its powers would overflow.
_WIDEST_ERROR = 1e30


def estimates_of(estimate: ArrayLike, se: ArrayLike | None) -> tuple[Matrix, Matrix]:
    """Without errors, the estimates are z-scores. Arrays of floats are seldom copied."""
    estimate = numbers("estimate", estimate, 2)
    if estimate.shape[1] == 0:
        raise InputError("estimate has no columns. Give one column for each condition.")
    if se is None:
        return estimate, np.broadcast_to(1.0, estimate.shape)
    return estimate, plausible(errors_of("se", se, estimate))


def plausible(se: Matrix) -> Matrix:
    """The errors, with NaN for those that no study gives."""
    absurd = _absurd(se)
    return np.where(absurd, np.nan, se) if absurd.any() else se


def error_warnings(se: ArrayLike | None, names: tuple[str, ...]) -> list[Notice]:
    """Names the first of the errors that `plausible` sets aside."""
    se = np.asarray([[]] if se is None else se, dtype=float)
    cells = np.argwhere(_absurd(se))
    if not len(cells):
        return []
    row, column = cells[0]
    text = (
        f"mash left out {len(cells):,} estimate(s) whose standard error is below {1 / _WIDEST_ERROR:g} or "
        f"above {_WIDEST_ERROR:g}, such as {se[row, column]:.3g} in '{names[column]}'. Such errors usually "
        "stand for failed fits. If they are real, give the estimates in another unit."
    )
    return [Notice("absurd_errors", text)]


def _absurd(se: Matrix) -> Mask:
    return (se < 1 / _WIDEST_ERROR) | (se > _WIDEST_ERROR)


def z_of(estimate: Matrix, se: Matrix) -> Matrix:
    """NaN where either input is."""
    absurd = np.abs(estimate) / _LARGEST_Z > se
    if absurd.any():
        raise InputError(
            f"The estimate {estimate[absurd][0]:.4g} with standard error {se[absurd][0]:.4g} has a z-score "
            f"beyond {_LARGEST_Z:.0e}. If that stands for a failed fit, exclude the marker or give NaN."
        )
    return estimate / se


def correlation_of(null_cor: ArrayLike | None, size: int) -> Matrix:
    if null_cor is None:
        return np.eye(size)
    matrix = checked_covariance("null_cor", null_cor, size)
    if not np.allclose(matrix.diagonal(), 1, rtol=0, atol=ROUNDING):
        raise InputError(
            "null_cor must have ones on its diagonal. Given a covariance, multiply each condition's errors "
            "by its null standard deviation, and pass the correlation."
        )
    np.fill_diagonal(matrix, 1)
    return matrix


def names_of(conditions: Sequence[str] | None, size: int) -> tuple[str, ...]:
    """Without names, conditions go by their positions, counted from 0."""
    names = tuple(map(str, range(size) if conditions is None else conditions))
    if len(names) != size or len(set(names)) != size:
        raise InputError(f"conditions must give {size} different names, one for each column.")
    return names


def check_options(options: Mapping[str, Any], conditions: Sequence[str]) -> None:
    contrasts_of(options.get("contrasts"), tuple(conditions))


def contrasts_of(
    contrasts: Mapping[str, Mapping[str, float]] | None, names: tuple[str, ...]
) -> dict[str, list[float]]:
    """Each contrast's weights, in the order of the conditions."""
    found = {}
    for name, terms in (contrasts or {}).items():
        weights = [0.0] * len(names)
        for condition, weight in terms.items() if isinstance(terms, Mapping) else ():
            if str(condition) not in names:
                remedy = suggestion(str(condition), names)
                raise InputError(
                    f"The contrast '{name}' names '{condition}', which is no condition. {remedy}"
                )
            weights[names.index(str(condition))] = float(weight) if isinstance(weight, Real) else np.nan
        if not (any(weights) and np.isfinite(weights).all()):
            raise InputError(
                f"The contrast '{name}' must map conditions to numbers, not all zero: for example "
                f"{{{names[0]}: 1, {names[-1]}: -1}}."
            )
        found[str(name)] = weights
    return found
