"""How work is split, and what each job asks a cluster for. docs/speed.md has the measurements behind this."""

import math
from dataclasses import dataclass

from fdrflow.kinds.contract import Overview

# A shard is some minutes of work on one core.
_VALUES_PER_SHARD = 20e9
_CELLS_PER_SHARD = 20e6
_CELLS_PER_BATCH = 2e6
_MOST_SHARDS = 1000
# Python with its libraries and the kernels' compiler, and time for a slow file system to load them.
_BASE_MB, _BASE_MINUTES = 1000, 10
_MOST_THREADS = 8
# Methods run side by side, which uses cores better than threads do. These rules have the run to themselves.
_ALONE = ("prepare", "regress", "read", "null_model")
_SECONDS_PER_THREAD, _SECONDS_PER_THREAD_ALONE = 30, 3
_SLOWER_NODE = 4
_RETRY_FACTOR = 2

# For a job that holds the tested cells (markers x conditions): bytes, and CPU microseconds, per cell.
_PER_CELL = {"read": (60, 3), "mash_fit": (80, 1), "mash_score": (100, 2), "mash": (100, 1), "bonus": (80, 2)}
_ANY_CELL = (60, 1)
_BYTES_PER_MARKER = 300
_BYTES_PER_SAMPLE = 10_000
# CPU seconds per value (markers x samples). Text is parsed for features, and for some genotypes.
_PER_VALUE = {"gwas": {"prepare": 1e-8, "regress": 1e-8}, "features": {"prepare": 1e-7, "regress": 2e-7}}


@dataclass(frozen=True, kw_only=True)
class Size:
    kind: str
    markers: int
    conditions: int
    samples: int
    replicates: int
    shards: int  # of the regression
    scoring_shards: int
    batches: int  # of calibration's replicates

    @classmethod
    def of(cls, kind: str, overview: Overview, shards: int | None, replicates: int) -> "Size":
        cells = overview.markers * len(overview.conditions)
        return cls(
            kind=kind,
            markers=overview.markers,
            conditions=len(overview.conditions),
            samples=overview.samples,
            replicates=replicates,
            shards=shards or _parts(overview.markers * overview.samples / _VALUES_PER_SHARD, _MOST_SHARDS),
            scoring_shards=shards or _parts(cells / _CELLS_PER_SHARD, _MOST_SHARDS),
            batches=_parts(cells * replicates / _CELLS_PER_BATCH, replicates),
        )

    def threads(self, rule: str) -> int:
        seconds = _SECONDS_PER_THREAD_ALONE if rule in _ALONE else _SECONDS_PER_THREAD
        return _parts(self._seconds(rule) / seconds, _MOST_THREADS)

    def mem_mb(self, rule: str, attempt: int) -> int:
        cells = self.markers * self.conditions / (self.scoring_shards if rule == "mash_score" else 1)
        if rule in ("prepare", "regress", "permute", "gather"):
            held = self.samples * _BYTES_PER_SAMPLE + self.threads(rule) * 200e6
        else:
            held = cells * (250 if rule == "trial" else _PER_CELL.get(rule, _ANY_CELL)[0])
        held += 0 if rule in ("regress", "permute", "gather") else self.markers * _BYTES_PER_MARKER
        return math.ceil(_BASE_MB + held / 1e6) * _RETRY_FACTOR ** (attempt - 1)

    def minutes(self, rule: str, attempt: int) -> int:
        """Threads are counted as half as good as they should be."""
        seconds = _SLOWER_NODE * self._seconds(rule) / max(1, self.threads(rule) / 2)
        return math.ceil(_BASE_MINUTES + seconds / 60) * _RETRY_FACTOR ** (attempt - 1)

    def _seconds(self, rule: str) -> float:
        cells, values = self.markers * self.conditions, self.markers * self.samples
        per_value = _PER_VALUE["gwas" if self.kind == "gwas" else "features"]
        # One for the control and one for planting; a mediation has a control per path.
        runs = math.ceil(self.replicates / self.batches) * (3 if self.kind == "mediation" else 2)
        if rule in ("prepare", "checksums"):
            return values * per_value["prepare"] / (10 if rule == "checksums" else 1)
        if rule in ("regress", "permute"):
            return values * per_value["regress"] / self.shards * (runs if rule == "permute" else 1)
        if rule == "trial":
            return runs * (1 + cells * 1e-5)
        return (
            cells
            * _PER_CELL.get(rule, _ANY_CELL)[1]
            / 1e6
            / (self.scoring_shards if rule == "mash_score" else 1)
        )


def _parts(amount: float, most: int) -> int:
    return min(max(math.ceil(amount), 1), most)
