"""What every method returns, and the checks of what every method takes."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.arrays import Mask, Matrix, Vector
from fdrflow.errors import InputError, suggestion

if TYPE_CHECKING:
    import pandas as pd

# Below this many tests there is too little to learn a prior from, and a method gives its baseline.
FEWEST_TESTS = 300


@dataclass(frozen=True, kw_only=True)
class Result:
    """One entry per hypothesis. A subclass adds the method's own arrays, under their column names.

    `fit` holds plain JSON values, and always the keys that `fit_record` gives.
    """

    discovery: Mask
    qvalue: Vector
    fit: dict[str, Any]

    def columns(self) -> dict[str, np.ndarray]:
        """The arrays that have one entry per hypothesis, by column name."""
        found = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: values
            for name, values in found.items()
            if isinstance(values, np.ndarray) and values.shape == self.discovery.shape
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row per hypothesis; results by marker and condition are indexed by both positions."""
        import pandas as pd

        index = None
        if self.discovery.ndim == 2:
            index = pd.MultiIndex.from_product(
                map(range, self.discovery.shape), names=["marker", "condition"]
            )
        return pd.DataFrame({name: values.ravel() for name, values in self.columns().items()}, index=index)


def fit_record(
    *, converged: bool = True, fallback: str | None = None, warnings: list[str] | None = None, **fitted: Any
) -> dict[str, Any]:
    """A method's `fit`. `fallback` says, in a sentence, what was done instead of the method and why."""
    return {"converged": converged, "fallback": fallback, "warnings": warnings or [], **plain(fitted)}


def plain(value: Any) -> Any:
    """The same value in JSON's types; NaN and infinities become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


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


def _refuse(bad: Mask, cause: str, remedy: str) -> None:
    if bad.any():
        first = ", ".join(map(str, np.argwhere(bad)[0]))
        raise InputError(f"{cause} in {bad.sum():,} place(s), first at [{first}]. {remedy}")
