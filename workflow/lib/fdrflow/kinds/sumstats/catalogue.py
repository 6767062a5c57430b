"""Every marker of the reference and of the traits read so far, once each."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Indices, Mask, Vector
from fdrflow.io.scratch.spill import Spill
from fdrflow.kinds.sumstats.loading import Loaded
from fdrflow.kinds.sumstats.plan import Trait
from fdrflow.prep.sumstats.faults import Fault
from fdrflow.prep.sumstats.harmonise import CONTESTED, Match
from fdrflow.prep.sumstats.sites import COLUMNS, UNKNOWN, Sites

SPARE = -1  # the marker of a row that repeats another


@dataclass(frozen=True)
class Hits:
    """A trait's rows that are significant after Bonferroni's correction."""

    marker: Indices
    strength: Vector
    fault: Indices


@dataclass(frozen=True)
class Source:
    trait: Trait | None  # None for the reference
    spill: Spill
    introduced: range  # the markers that no earlier source has
    hits: Hits | None = None

    def labels(self, column: str) -> list[pa.Array]:
        """Of the markers that it introduced."""
        if not self.introduced:
            return []
        labels = self.spill.column(column).cast(pa.string())
        if len(labels) > len(self.introduced):
            labels = labels.filter(self.spill.array("marker") >= self.introduced.start)
        return labels.chunks


@dataclass
class Catalogue:
    """A marker's position and alleles are those of the first file that has it."""

    sites: Sites
    chromosomes: dict[str, int]  # their numbers in `sites`
    sources: list[Source]  # the reference, then the traits in the order of matching
    seen: Mask  # in some trait's file
    observed: Indices  # the number of traits with a usable row
    fault: Indices  # of its first unusable row
    verdict: Indices  # a fault that drops the marker from all traits

    @classmethod
    def of(cls, sites: Sites, chromosomes: dict[str, int], sources: list[Source]) -> "Catalogue":
        zeros = (np.zeros(len(sites), kind) for kind in (bool, np.uint16, np.int8, np.int8))
        return cls(sites, chromosomes, sources, *zeros)

    def __len__(self) -> int:
        return len(self.sites)

    def add(self, rows: Loaded, match: Match) -> Indices:
        """Take in a trait's rows and return their markers."""
        marker = match.marker.copy()
        self._learn(rows.sites, match)
        spare = rows.fault == Fault.REPEAT
        new = (marker < 0) & ~spare
        marker[new], marker[spare] = len(self) + np.arange(new.sum(), dtype=np.int32), SPARE
        if new.any():
            self._extend(rows.sites, new, placed=not match.other_build)

        usable = rows.fault == Fault.NONE
        self.seen[marker[~spare]] = True
        self.observed[marker[usable]] += 1
        faulty = np.flatnonzero(~usable & ~spare)
        faulty = faulty[self.fault[marker[faulty]] == Fault.NONE]
        self.fault[marker[faulty]] = rows.fault[faulty]
        self.verdict[marker[match.marker == CONTESTED]] = Fault.CONTESTED
        if rows.trait.signed:  # otherwise it has no signs to align
            self.verdict[marker[match.ambiguous & usable]] = Fault.PALINDROMIC
        return marker

    def drop(self, markers: Mask | Indices, fault: Fault) -> None:
        """A marker that is dropped already keeps its first reason."""
        self.verdict[markers] = np.where(self.verdict[markers] == Fault.NONE, fault, self.verdict[markers])

    def kept(self) -> Indices:
        return np.flatnonzero(self.seen & (self.verdict == Fault.NONE)).astype(np.int32)

    def _learn(self, rows: Sites, match: Match) -> None:
        """Fill in what a marker lacks from its row, for the files that are yet to be matched."""
        known, found = self.sites, np.flatnonzero(match.marker >= 0)
        marker = match.marker[found]
        new = found[(known.name == UNKNOWN)[marker]]
        known.name[match.marker[new]] = rows.name[new]
        if not match.other_build:
            new = found[(known.pos == UNKNOWN)[marker]]
            known.chrom[match.marker[new]], known.pos[match.marker[new]] = rows.chrom[new], rows.pos[new]
        new = found[np.isnan(known.eaf)[marker]]
        new = new[~match.ambiguous[new] & (rows.effect[new] != UNKNOWN)]
        known.eaf[match.marker[new]] = np.where(match.swapped[new], 1 - rows.eaf[new], rows.eaf[new])

    def _extend(self, rows: Sites, new: Mask, *, placed: bool) -> None:
        for column in COLUMNS:  # one at a time, so that memory never holds two catalogues
            added = getattr(rows, column)[new]
            added = added if placed or column != "pos" else np.zeros_like(added)
            self.sites = replace(self.sites, **{column: np.append(getattr(self.sites, column), added)})
        for name in ("seen", "observed", "fault", "verdict"):
            setattr(self, name, np.pad(getattr(self, name), (0, int(new.sum()))))
