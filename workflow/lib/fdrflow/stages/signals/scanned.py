"""What the jobs of `signals_scan` hand to those of `signals`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.io.scratch.npz import load_npz
from fdrflow.messages.notices import Notice
from fdrflow.peaks.found import Columns, Found

REGIONS = 6  # the signals that get a regional plot
REGION_REACH = 250_000


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """A method's scorer, as far as the selection needs it."""

    method: str
    condition: int  # its column, or JOINT
    genomes: int
    refits: bool
    in_sample: bool


@dataclass(frozen=True, kw_only=True)
class Neighbours(Columns):
    """Rows of the effects near the best peaks' leads, and their r2 with these."""

    lead: Indices
    row: Indices
    r2: Vector


@dataclass(frozen=True, kw_only=True)
class Scanned:
    rankings: list[Ranking]
    found: list[Found]  # for each ranking, and last for the threshold 5e-8; empty without a chromosome
    neighbours: Neighbours
    chromosomes: list[str]  # the names of the codes in coordinates
    people: int  # whose LD was used
    warnings: list[Notice]  # about the whole genome, and so the same in every part

    @classmethod
    def load(cls, paths: Sequence[Path], method: str) -> "Scanned":
        """One method's share of all parts, in genome order."""

        def share(part: Scanned) -> Scanned:
            own = [at for at, ranking in enumerate(part.rankings) if ranking.method == method]
            found = part.found and [part.found[at] for at in [*own, -1]]
            return replace(part, rankings=[part.rankings[at] for at in own], found=found)

        parts = [share(load_npz(path, cls)) for path in paths]
        found = zip(*(part.found for part in parts if part.found), strict=True)
        neighbours = Neighbours.joined([part.neighbours for part in parts])
        return replace(parts[-1], found=[*map(Found.joined, found)], neighbours=neighbours)
