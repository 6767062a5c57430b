"""What a scan finds, as tables of arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector


@dataclass(frozen=True)
class Columns:
    """Arrays of one length."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})

    def take(self, rows: Indices | Mask) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)})


@dataclass(frozen=True, kw_only=True)
class Peaks(Columns):
    """A row for each member of each peak. A peak's rows follow each other, and its lead's is the first."""

    number: Indices
    leads: Mask
    z: Matrix  # given the peaks that outrank its own

    @property
    def peak(self) -> Indices:
        """Each row's peak, counted from 0."""
        return np.cumsum(self.leads) - 1

    def log_sum(self, logs: Vector | Matrix) -> Vector | Matrix:
        """For each peak, the logarithm of the sum of its members' exp(logs)."""
        if not len(self):
            return logs
        starts = np.flatnonzero(self.leads)
        top = np.maximum.reduceat(logs, starts)
        return top + np.log(np.add.reduceat(np.exp(logs - top[self.peak]), starts))


@dataclass(frozen=True, kw_only=True)
class Hits(Columns):
    """The markers that pass 5e-8."""

    number: Indices
    flipped: Mask  # it fits a stronger neighbour only with its sign reversed


@dataclass(frozen=True, kw_only=True)
class Found:
    """Of one search."""

    real: Peaks
    null: Peaks  # of all null genomes
    hits: Hits
    stepwise: Indices  # the leads that plain stepwise conditioning at 5e-8 gives

    @classmethod
    def joined(cls, parts: Sequence["Found"]) -> "Found":
        return cls(
            real=Peaks.joined([part.real for part in parts]),
            null=Peaks.joined([part.null for part in parts]),
            hits=Hits.joined([part.hits for part in parts]),
            stepwise=np.concatenate([part.stepwise for part in parts]),
        )
