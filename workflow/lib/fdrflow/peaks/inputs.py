"""Markers, and the genome that they are read from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.peaks.ld import Linkage
from fdrflow.prep.loci import chromosome_and_position

GENOME_WIDE_P = 5e-8
GENOME_WIDE_Z = 5.451310437  # two-sided
JOINT = -1  # in place of a condition's column: all conditions at once
_CELLS_AT_ONCE = 1 << 22  # small chromosomes are read together, since they share a file's row groups


def columns_of(condition: int) -> slice:
    return slice(None) if condition == JOINT else slice(condition, condition + 1)


@dataclass(frozen=True, kw_only=True)
class Markers:
    """Some markers, in genome order. Matrices have a column per condition."""

    number: Indices  # its row in the genome
    ld_row: Indices  # its row in the genotypes, or -1 if they lack it
    coordinate: Indices  # see `prep.loci.coordinates_of`
    z: Matrix  # null variance 1; NaN where not observed
    raw: Matrix  # the z-scores before the null model was applied, which 5e-8 is about
    se: Matrix | None = None  # such that the estimate is z * se
    n: Matrix | None = None
    frequency: Vector | None = None  # in the study, of the allele that the genotypes count
    annotations: Matrix | None = None

    def __len__(self) -> int:
        return len(self.number)

    @property
    def where(self) -> int:
        """A coordinate on the first chromosome of these."""
        return int(self.coordinate[0]) if len(self) else 0

    def take(self, rows: Indices | Mask | slice) -> "Markers":
        return replace(self, **{name: own[rows] for name, own in vars(self).items() if own is not None})

    def in_genome_order(self) -> "Markers":
        in_order = (np.diff(self.coordinate) >= 0).all()
        return self if in_order else self.take(np.argsort(self.coordinate, kind="stable"))

    def rows_of(self, numbers: Indices) -> Indices:
        """Where these markers are. All must be here."""
        order = np.argsort(self.number)
        return order[np.searchsorted(self.number[order], numbers)]

    def by_chromosome(self) -> list["Markers"]:
        breaks = 1 + np.flatnonzero(np.diff(chromosome_and_position(self.coordinate)[0]))
        return [self.take(slice(*span)) for span in pairwise([0, *breaks, len(self)])]


@dataclass(frozen=True, kw_only=True)
class Genome:
    """A study's markers and their LD, in memory or on disk. Vectors have an entry for each condition."""

    coordinates: Indices  # of every marker; -1 without a position
    ld_rows: Indices
    markers: Callable[[Indices], Markers]  # reads these rows
    # For one thread, until it asks again. A mixed model's LD depends on the coordinate's chromosome.
    linkage: Callable[[int | None], Linkage]
    correlation: Matrix  # of the conditions' null z-scores
    signed: bool = True
    null_sd: Vector | float = 1  # of the raw z-scores
    # The residual degrees of freedom of a trait that was fitted by least squares on these very genotypes.
    df: Vector | float = np.inf
    ld_error: Vector | float = 0  # what a trait's missing samples add to `LD.error`

    @classmethod
    def of(cls, markers: Markers, **fields: Any) -> "Genome":
        """In memory. The markers may be in any order, and are numbered by their rows."""
        numbered = replace(markers, number=np.arange(len(markers)))
        return cls(
            coordinates=markers.coordinate,
            ld_rows=markers.ld_row,
            markers=lambda rows: numbered.take(np.sort(rows)).in_genome_order(),
            **fields,
        )

    @cached_property
    def placed(self) -> Indices:
        """The markers that have a position, in genome order."""
        rows = np.flatnonzero(self.coordinates >= 0)
        return rows[np.argsort(self.coordinates[rows], kind="stable")]

    @cached_property
    def linked(self) -> Indices:
        """Those that the genotypes have too."""
        return self.placed[self.ld_rows[self.placed] >= 0]

    @cached_property
    def linked_coordinates(self) -> Indices:
        return self.coordinates[self.linked]

    def by_chromosome(self, rows: Indices) -> Iterator[Markers]:
        """Read these rows, which are in genome order, a few chromosomes at a time. No rows give one part."""
        codes = chromosome_and_position(self.coordinates[rows])[0]
        batch = (np.cumsum(np.bincount(codes)) * len(self.correlation) // _CELLS_AT_ONCE)[codes]
        for own in np.split(rows, 1 + np.flatnonzero(np.diff(batch))):
            yield from self.markers(own).by_chromosome()


def pairs_within(centres: Indices, coordinates: Indices, reach: Indices | int) -> tuple[Indices, Indices]:
    """Indices into `centres` and into the sorted `coordinates`, of all pairs within the centre's reach."""
    low, high = np.searchsorted(coordinates, [centres - reach, centres + reach + 1])
    centre = np.arange(len(centres)).repeat(high - low)
    return centre, np.arange(len(centre)) + (high - np.cumsum(high - low))[centre]


def within(centres: Indices, coordinates: Indices, reach: Indices | int) -> Mask:
    """Which of the sorted `coordinates` some centre reaches."""
    low, high = np.searchsorted(coordinates, [centres - reach, centres + reach + 1])
    size = len(coordinates) + 1
    return np.cumsum(np.bincount(low, minlength=size) - np.bincount(high, minlength=size))[:-1] > 0


def largest(z: Matrix) -> Vector:
    """Each row's largest absolute value; 0 if it has none."""
    return np.fmax.reduce(np.abs(z), axis=1, initial=0)
