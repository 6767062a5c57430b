"""The tested markers as arrays, before and after the null model is applied."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.prep.null_model import NullModel
from fdrflow.prep.tails import p_from_z


@dataclass(frozen=True, kw_only=True)
class Scores:
    conditions: list[str]
    z: Matrix
    se: Matrix | None = None  # such that the estimate is z * se
    signed: bool = True
    scale: Matrix | None = None  # in a mediation: an effect of one standard deviation, in the user's units
    annotations: dict[str, Vector] = field(default_factory=dict)
    correlation: Matrix | None = None  # of the nulls, once the scores are standardised
    dependence: float | None = 0  # the root mean square correlation between markers; None if it is unknown

    def standardised(self, null: NullModel, *, overwrite: bool = False) -> "Scores":
        """Scores whose nulls have mean 0 and variance 1. They may have only some of the null's conditions."""
        own = [null.conditions.index(name) for name in self.conditions]
        z, se, centre, sd = self.z, self.se, null.centre[own], null.sd[own]
        if centre.any():
            z = np.subtract(z, centre, out=z if overwrite else None)
        if (sd != 1).any():
            z = np.divide(z, sd, out=z if overwrite else None)
            se = None if se is None else np.multiply(se, sd, out=se if overwrite else None)
        return replace(self, z=z, se=se, correlation=null.correlation[np.ix_(own, own)])

    def pvalue(self, condition: int) -> Vector:
        return p_from_z(self.z[:, condition])

    def errors(self, condition: int) -> Vector:
        return np.ones(len(self.z)) if self.se is None else np.ascontiguousarray(self.se[:, condition])

    def annotation_matrix(self) -> Matrix:
        return np.column_stack([*self.annotations.values()])

    def __len__(self) -> int:
        return len(self.z)

    def scores(self, *, errors: bool = True) -> "Scores":
        """With `by_condition`, this makes scores in memory a `running.ScoreSource`."""
        return self

    def by_condition(self, *, errors: bool = True) -> Iterator["Scores"]:
        for at, condition in enumerate(self.conditions):
            own = slice(at, at + 1)
            yield replace(
                self,
                conditions=[condition],
                z=np.ascontiguousarray(self.z[:, own]),
                se=None if self.se is None else np.ascontiguousarray(self.se[:, own]),
                scale=None if self.scale is None else self.scale[:, own],
                correlation=np.ones((1, 1)),
            )

    def take(self, rows: Indices) -> "Scores":
        return replace(
            self,
            z=self.z[rows],
            se=None if self.se is None else self.se[rows],
            scale=None if self.scale is None else self.scale[rows],
            annotations={name: values[rows] for name, values in self.annotations.items()},
        )
