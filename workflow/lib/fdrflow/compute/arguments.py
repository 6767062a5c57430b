"""Checks of the arguments that the public functions take."""

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arrays import Mask, Matrix
from fdrflow.messages.errors import InputError, suggestion

ROUNDING = 1e-3  # a covariance printed to four decimals may miss symmetry or definiteness by this much
_EXACT = 1e-12  # and one that was never printed, by this


def check_level(fdr: float) -> None:
    if not 0 < fdr < 1:
        raise InputError(f"fdr is {fdr}, but must lie between 0 and 1. For 5%, give 0.05.")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggestion(str(value), choices)}")


def numbers(name: str, values: ArrayLike, ndim: int) -> Matrix:
    """`values` as floats with `ndim` axes. NaN means not observed; an infinity is refused."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only, with NaN for missing values ({error}).") from None
    if array.ndim != ndim:
        wanted = "one value per marker" if ndim == 1 else "a row per marker and a column per condition"
        raise InputError(f"{name} has shape {array.shape}, but must have {wanted}.")
    _refuse(np.isinf(array), f"{name} is infinite", "Give a finite value, or NaN for not observed.")
    return array


def errors_of(name: str, values: ArrayLike, estimate: Matrix) -> Matrix:
    """Standard errors that fit `estimate`: of its shape, and positive where observed."""
    se = numbers(name, values, estimate.ndim)
    if se.shape != estimate.shape:
        raise InputError(f"{name} has shape {se.shape}, but its estimates have shape {estimate.shape}.")
    _refuse(
        se <= 0, f"{name} is zero or negative", "Standard errors are positive; give NaN for not observed."
    )
    return se


def checked_covariance(name: str, values: ArrayLike, d: int) -> Matrix:
    """`values` as a (d, d) covariance, with what rounding did to it mended; or an error that says why not."""
    matrix = numbers(name, values, np.asarray(values, dtype=object).ndim)

    def refusal(cause: str) -> InputError:
        return InputError(f"{name} is not a covariance of {d} conditions: it {cause}")

    if matrix.shape != (d, d):
        raise refusal(f"has shape {matrix.shape}, but needs {d} rows and columns: one per condition.")
    if np.isnan(matrix).any():
        raise refusal("has missing entries. Give 0 for conditions that share no samples.")
    if (np.diag(matrix) <= 0).any():
        raise refusal("has a variance that is not positive. For z-scores the diagonal is near 1.")
    scaled = matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    if np.abs(scaled - scaled.T).max() > ROUNDING:
        raise refusal("is not symmetric. Give both triangles, with rows and columns in one order.")
    least = np.linalg.eigvalsh((scaled + scaled.T) / 2)[0]
    if least < -ROUNDING:
        raise refusal(
            f"is not positive semi-definite (an eigenvalue of its correlation is {least:.3g}), as happens "
            "when pairs are estimated one by one. Give the nearest valid matrix, or let it be estimated."
        )
    matrix = (matrix + matrix.T) / 2
    if least < -_EXACT:  # the least shrinkage of the correlations that leaves no negative variance
        matrix = (matrix - least * np.diag(np.diag(matrix))) / (1 - least)
    return matrix


def _refuse(bad: Mask, cause: str, remedy: str) -> None:
    if bad.any():
        first = ", ".join(map(str, np.argwhere(bad)[0]))
        raise InputError(f"{cause} in {bad.sum():,} place(s), first at [{first}]. {remedy}")
