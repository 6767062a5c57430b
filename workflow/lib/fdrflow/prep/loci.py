"""Grouping markers into loci."""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Vector

# Markers closer than this are one locus: the default pruning window, and the usual reach of LD in humans.
LOCUS_GAP = 500_000
_POSITION_BITS = 40


def coordinates_of(chromosome: Indices, position: Indices) -> Indices:
    """Positions on one line, with chromosomes (codes from 0) far apart; -1 where either is unknown."""
    known = (chromosome >= 0) & (position > 0)
    return np.where(known, (chromosome.astype(np.int64) << _POSITION_BITS) + position, -1)


def chromosome_and_position(coordinates: Indices) -> tuple[Indices, Indices]:
    return coordinates >> _POSITION_BITS, coordinates & ((1 << _POSITION_BITS) - 1)


@dataclass(frozen=True)
class Loci:
    """Stretches of coordinates, in order, ends included."""

    starts: Indices
    ends: Indices

    @classmethod
    def around(cls, coordinates: Indices) -> "Loci":
        """Neighbours within LOCUS_GAP are chained."""
        return cls.spanning(coordinates[coordinates >= 0], coordinates[coordinates >= 0])

    @classmethod
    def spanning(cls, starts: Indices, ends: Indices, gap: int = LOCUS_GAP) -> "Loci":
        """Stretches that overlap, or lie within the gap, are chained."""
        order = np.argsort(starts)
        starts, ends = starts[order], np.maximum.accumulate(ends[order])
        apart = np.flatnonzero(starts[1:] - ends[:-1] > gap)
        return cls(np.append(starts[:1], starts[apart + 1]), np.append(ends[apart], ends[-1:]))

    def holding(self, coordinates: Indices, margin: int = 0) -> Indices:
        """The locus of each coordinate, or -1."""
        if not len(self.starts):
            return np.full(len(coordinates), -1)
        at = np.searchsorted(self.starts - margin, coordinates, side="right") - 1
        return np.where((coordinates >= 0) & (at >= 0) & (coordinates <= self.ends[at] + margin), at, -1)


def locus_labels(loci: Loci, chromosomes: list[str]) -> list[str]:
    """With the prefix chr, or a spreadsheet may read a time of day."""
    (codes, starts), (_, ends) = chromosome_and_position(loci.starts), chromosome_and_position(loci.ends)
    names = [
        f"chr{name}" if name.isdigit() or name in ("X", "Y", "XY", "MT") else name for name in chromosomes
    ]
    return [
        f"{names[code]}:{start}" + f"-{end}" * int(end > start)
        for code, start, end in zip(codes, starts, ends, strict=True)
    ]


def strongest(locus: Indices, strength: Vector, loci: int) -> Indices:
    """For each locus, the first of its markers with the greatest strength. Every locus has a marker."""
    strength = np.nan_to_num(strength, nan=-np.inf)
    peak = np.full(loci, -np.inf)
    np.maximum.at(peak, locus, strength)
    best = np.flatnonzero(strength == peak[locus])
    return best[np.unique(locus[best], return_index=True)[1]]
