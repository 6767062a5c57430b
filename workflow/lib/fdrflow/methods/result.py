"""What every method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from fdrflow.compute.arrays import Mask, Vector
from fdrflow.compute.records import plain
from fdrflow.messages.notices import Fallback, Notice
from fdrflow.methods.fitted import FittedModel
from fdrflow.methods.nulls import NO_NULLS

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Result:
    """What every method returns. A subclass adds the method's own arrays, under their column names.

    Attributes
    ----------
    discovery : ndarray of bool
        One entry per hypothesis: whether ``qvalue <= fdr``.
    qvalue : ndarray
        The smallest false discovery rate at which each is a discovery; NaN if it was not tested.
    fit : dict
        What was learned, as plain JSON values. It always has ``converged``, ``warnings`` and ``fallback``,
        which is None, or says what was done instead of the method and why. ``notices`` has each of these
        sentences as ``text``, with a ``code`` that does not depend on the wording.
    model : FittedModel or None
        Scores rows that the method was not given. Sobel's test and DACT have none.

    Examples
    --------
    >>> import fdrflow
    >>> fdrflow.baselines.bh([0.001, 0.4]).to_frame()
       discovery  qvalue  pvalue
    0       True   0.002   0.001
    1      False   0.400   0.400
    """

    discovery: Mask
    qvalue: Vector
    fit: dict[str, Any]
    model: FittedModel | None = field(default=None, repr=False, compare=False)

    def columns(self) -> dict[str, np.ndarray]:
        """The arrays that have one entry per hypothesis, by column name."""
        found = {each.name: getattr(self, each.name) for each in fields(self)}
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
    *,
    converged: bool = True,
    fallback: Fallback | None = None,
    warnings: Sequence[Notice] = (),
    **fitted: Any,
) -> dict[str, Any]:
    """A method's `fit`."""
    if fallback and fallback.code == NO_NULLS.code:
        warnings = [*warnings, NO_NULLS]
    return {
        "converged": converged,
        "fallback": fallback and str(fallback),
        "warnings": [*map(str, warnings)],
        "notices": plain([*filter(None, [fallback]), *warnings]),
        **plain(fitted),
    }
