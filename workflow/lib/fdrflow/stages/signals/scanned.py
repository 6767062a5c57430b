"""What the jobs of `signals_scan` hand to those of `signals`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.io.scratch.npz import load_arrays, save_arrays
from fdrflow.peaks.found import Found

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
class Neighbours:
    """Rows of the effects near the best peaks' leads, and their r2 with these."""

    lead: Indices
    row: Indices
    r2: Vector


@dataclass(frozen=True, kw_only=True)
class Scanned:
    rankings: list[Ranking]
    found: list[Found]  # for each ranking, and last for the threshold 5e-8; empty without a chromosome
    neighbours: Neighbours
    chromosomes: list[str]  # the names of the codes in places
    people: int  # whose LD was used
    warnings: list[str]  # about the whole genome, and so the same in every part

    def save(self, path: Path) -> None:
        arrays = dict(vars(self.neighbours))
        for number, found in enumerate(self.found):
            arrays |= found.arrays(str(number))
        record = {name: getattr(self, name) for name in ("chromosomes", "people", "warnings")}
        save_arrays(
            path, arrays, record | {"rankings": [*map(asdict, self.rankings)], "found": len(self.found)}
        )

    @classmethod
    def load(cls, paths: Sequence[Path], method: str) -> "Scanned":
        """One method's share of all parts, in order of place."""
        parts, neighbours = [], []
        for path in paths:
            arrays, record = load_arrays(path)
            rankings = [Ranking(**each) for each in record.pop("rankings")]
            own = [number for number, each in enumerate(rankings) if each.method == method]
            if record.pop("found"):
                parts.append([Found.from_arrays(arrays, str(number)) for number in [*own, len(rankings)]])
            neighbours.append([arrays[name] for name in ("lead", "row", "r2")])
        lead, row, r2 = map(np.concatenate, zip(*neighbours, strict=True))
        return cls(
            rankings=[rankings[number] for number in own],
            found=[Found.joined(each) for each in zip(*parts, strict=True)],
            neighbours=Neighbours(lead=lead, row=row, r2=r2),
            **record,
        )
