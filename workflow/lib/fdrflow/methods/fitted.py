"""What a method has learned, in a form that scores rows which it was not fitted on."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import errors_of, numbers
from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.compute.records import plain, restored
from fdrflow.messages.errors import InputError, suggestion
from fdrflow.methods.baselines.description import BH

# Larger z-scores are as certain as this one, and their squares could overflow.
LARGEST_SCORE = 1e6
# The prior odds, and the Cauchy scale in z, of an effect unlike any that a model has seen.
_OUTLIER_ODDS, _OUTLIER_SCALE = 1e-6, 3


class FittedModel(Protocol):
    """A method's ranking of markers, as a function that applies to any row. It is a result's ``model``."""

    name: ClassVar[str]

    def evidence(
        self, z: ArrayLike, se: ArrayLike | None = None, annotations: ArrayLike | None = None
    ) -> Vector:
        """Score each row on its own.

        Parameters
        ----------
        z : array_like, (rows, conditions)
            z-scores, on the scale that the method was given, with NaN where not observed. A model of one
            condition also takes a vector.
        se : array_like, optional
            Their standard errors, 1 if left out. mash, HART and MLFDR use them.
        annotations : array_like, (rows, annotations), optional
            npmle's covariates, in the order of its fit.

        Returns
        -------
        ndarray, (rows,)
            Log odds or -log p: larger is stronger, without an upper limit, and NaN for a row that cannot
            be tested. It ranks rows. An error rate needs its distribution over null rows.
        """
        ...

    def to_record(self) -> dict[str, Any]:
        """The model as plain JSON values, which `model_from_record` reads."""
        ...


class RecordedModel:
    """`to_record` and `from_record`, for a fitted model that is a dataclass."""

    name: ClassVar[str]  # its method's

    def to_record(self) -> dict[str, Any]:
        return {"model": self.name, **plain(self)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return restored(cls, record)


def model_from_record(record: Mapping[str, Any]) -> FittedModel:
    """Read any method's fitted model back from its ``to_record()``.

    Parameters
    ----------
    record : mapping
        What ``to_record()`` gave, or the same read from JSON.

    Returns
    -------
    FittedModel
        A model that gives the same evidence as the one that was saved.

    Examples
    --------
    >>> from fdrflow.methods.baselines import bh
    >>> model = model_from_record(bh([0.001, 0.5]).model.to_record())
    >>> model.evidence([1.96, -60.0]).round(1)
    array([   3. , 1804.3])
    """
    from fdrflow.methods.catalogue import CATALOGUE  # which may load a module that imports this one

    kind = record.get("model")
    classes = {name: method.model for name, method in CATALOGUE.items() if method.model}
    classes["z_test"] = BH.model or ""
    if kind not in classes:
        raise InputError(f"The record's model cannot be {kind!r}. {suggestion(str(kind), classes)}")
    return resolve_name(classes[kind]).from_record(record)


def rows_of(z: ArrayLike, se: ArrayLike | None, conditions: int) -> tuple[Matrix, Matrix]:
    """The arguments of `evidence`, checked, as (rows, conditions). z is NaN where either is."""
    z = numbers("z", _as_table(z), 2)
    if z.shape[1] != conditions:
        raise InputError(f"z has {z.shape[1]} column(s), but the model has {conditions} condition(s).")
    z = np.clip(z, -LARGEST_SCORE, LARGEST_SCORE)
    if se is None:
        return z, np.broadcast_to(1.0, z.shape)
    se = errors_of("se", _as_table(se), z)
    z[np.isnan(se)] = np.nan
    return z, se


def outlier_log_odds(z: Matrix) -> Matrix:
    """The log odds that a z-score comes from an effect which the fitted prior does not allow for.

    Added to a model's own odds, they let a huge z win even if the fit saw no signal, or none of that sign.
    """
    cauchy = _OUTLIER_SCALE / (np.pi * (_OUTLIER_SCALE**2 + z * z))
    return np.log(_OUTLIER_ODDS * np.sqrt(2 * np.pi) * cauchy) + z * z / 2


def with_outliers(log_odds: Matrix, z: Matrix) -> Matrix:
    """A model's log odds with `outlier_log_odds` added. NaN stays NaN."""
    with np.errstate(invalid="ignore"):
        return np.logaddexp(log_odds, outlier_log_odds(z))


def _as_table(values: ArrayLike) -> ArrayLike:
    return np.asarray(values)[:, None] if np.ndim(values) == 1 else values
