"""What a survey and a scan find, and the false peaks that they lead us to expect."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.methods.missing import with_conditional_means
from fdrflow.prep.whitening import whitening_matrix

_MOST_SHORTFALL = 0.05  # of a correlation: what sampling and imputation may account for


@dataclass(frozen=True)
class Columns:
    """Arrays of one length."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})


@dataclass(frozen=True, kw_only=True)
class Peaks(Columns):
    """A row for each peak."""

    coordinate: Indices  # of its lead
    evidence: Vector  # of the lead, given the better leads
    support: Vector  # what its other markers add to that
    z: Matrix  # that gave the evidence

    @property
    def score(self) -> Vector:
        return self.evidence + self.support

    def whitened(self, correlation: Matrix) -> Matrix:
        """`z` where the null is white. A missing cell takes its mean, given the others."""
        return with_conditional_means(self.z, correlation) @ whitening_matrix(correlation)


@dataclass(frozen=True, kw_only=True)
class Suggestive(Columns):
    """A row for each real marker that clears the floor, or 5e-8. Those that lead are the real peaks."""

    number: Indices
    coordinate: Indices
    reach: Indices  # how far from it a marker may owe its association to it
    top: Vector  # its largest absolute z-score, as the input has it
    ld_known: Mask
    evidence: Vector  # its own; -inf if the screen stopped it
    lead: Indices  # the number of the lead that accounts for most of it, or -1
    r2: Vector  # with that lead
    flipped: Mask
    wrong: Matrix  # for a lead, `Scorer.signs`; no columns unless the scorer calls signs
    means: Matrix


@dataclass(frozen=True)
class Found:
    suggestive: Suggestive
    real: Peaks
    null: Peaks  # of all null genomes

    @classmethod
    def joined(cls, parts: Sequence["Found"]) -> "Found":
        return cls(
            Suggestive.joined([part.suggestive for part in parts]),
            Peaks.joined([part.real for part in parts]),
            Peaks.joined([part.null for part in parts]),
        )


@dataclass(frozen=True, kw_only=True)
class Agreement:
    """Neighbours that a panel says are correlated: how strongly it says, and how strongly their z are."""

    pairs: int
    expected: float
    observed: float
    se: float

    @property
    def contradicted(self) -> bool:
        return self.expected - self.observed > max(_MOST_SHORTFALL, 3 * self.se)


def expected_false(real: Vector, null: Vector, genomes: int) -> Vector:
    """At or above each real score, the false peaks to expect: (1 + null peaks there) / genomes."""
    return (1 + np.searchsorted(np.sort(-null), -real, side="right")) / genomes


def local_fdr(real: Vector, null: Vector, genomes: int) -> Vector:
    """Each real peak's chance of being false: the false peaks that it adds, smoothed so that they rise."""
    from scipy.optimize import isotonic_regression

    order, local = np.argsort(-real, kind="stable"), np.empty(len(real))
    if len(real):
        local[order] = isotonic_regression(np.diff(expected_false(real[order], null, genomes), prepend=0)).x
    return np.minimum(local, 1)
