"""How work is split, and what each job asks a cluster for: docs/speed.md's figures, with room to spare."""

import math
from dataclasses import dataclass, replace

from fdrflow.kinds.contract import Overview
from fdrflow.kinds.settings import fits_exactly
from fdrflow.methods.catalogue import CATALOGUE, conditions_at_once

# CPU seconds in a shard: enough to be worth a place in a queue, and little to lose to a kill.
_REGRESSION_SHARD, _SCORING_SHARD, _MOST_SHARDS = 200, 60, 1000
_CELLS_PER_BATCH, _CHROMOSOMES = 2e6, 22
# Python with its libraries and the kernels' compiler, and time for a slow file system to load them.
_BASE_MB, _BASE_MINUTES = 1000, 10
_SLOWER_NODE, _RETRY_FACTOR = 4, 2

_MOST_THREADS, _REPORT_THREADS = 8, 2
# Methods run side by side, which uses cores better than threads do. These rules have the run to themselves.
_GENOTYPE_PASSES = ("decode", "qc", "prune", "pca")
_ALONE = (*_GENOTYPE_PASSES, "mixed_model", "regress", "read", "harmonise", "null_model", "signals_scan")
_SERIAL = ("factors", "prepare", "gather", "mash", "signals", "checksums", "summary")
_SECONDS_PER_THREAD, _SECONDS_PER_THREAD_ALONE = 30, 3

# Costs were measured with this many conditions.
_CONDITIONS = 7
# CPU seconds per value (markers x samples), and per cell (markers x conditions).
_PER_GENOTYPE, _PER_FEATURE_VALUE = 1e-8, 2e-7
_SECONDS_PER_CELL = {
    "read": 3e-6,
    "harmonise": 3e-6,
    "mash_score": 2e-6,
    "bonus": 2e-6,
    "trial": 1e-5,
    "signals_scan": 5e-6,
}
_ANY_SECONDS_PER_CELL = 1e-6
_BY_CONDITION = {name: 8 for name, entry in CATALOGUE.items() if entry.test == "condition"}  # bytes per cell
_BYTES_PER_CELL = {"mash_fit": 40, "mash_score": 100, "mash": 40, "bonus": 40, "trial": 250, **_BY_CONDITION}
_ANY_BYTES_PER_CELL, _BYTES_PER_MARKER, _BYTES_PER_SAMPLE, _BYTES_PER_THREAD = 60, 300, 10_000, 200e6
_STREAMING = ("regress", "permute", "gather", "checksums")
# A mixed model, for each trait. Exact: seconds per cube of the samples to fit, and per square to test a
# marker. Iterative: seconds per genotype of the relationship matrix. Both hold vectors for each chromosome.
_FITTING, _MOST_MODEL_MARKERS = ("mixed_model", "draw_controls"), 100_000
_EXACT_FIT, _EXACT_TEST, _ITERATIVE_FIT = 1.5e-9, 4e-11, 5e-8
_MODEL_BYTES_PER_SAMPLE, _SOLVER_BYTES = 800, 1.2e9


@dataclass(frozen=True, kw_only=True)
class Size:
    kind: str
    markers: int
    conditions: int
    samples: int
    replicates: int
    mixed_model: bool | str = False
    shards: int = 1  # of the regression
    parts: int = 1  # of QC and pruning: whole chromosomes
    file_parts: int = 1  # of decoding: whole files
    scoring_shards: int = 1
    signal_parts: int = 1  # whole chromosomes
    batches: int = 1  # of calibration's replicates

    @classmethod
    def of(
        cls,
        kind: str,
        overview: Overview,
        shards: int | None,
        replicates: int,
        files: int,
        mixed_model: bool | str = False,
    ) -> "Size":
        """`files` counts the genotype files, of the study or of its LD reference."""
        markers, conditions = overview.markers, len(overview.conditions)
        whole = cls(
            kind=kind,
            markers=markers,
            conditions=conditions,
            samples=overview.samples,
            replicates=replicates,
            mixed_model=mixed_model,
        )
        by_size = _parts(whole._seconds("regress") / _REGRESSION_SHARD, _MOST_SHARDS)
        # The size of an input that a rule has yet to make is unknown, and its files are the best guide.
        split = shards or (by_size if markers else max(files, 1))
        return replace(
            whole,
            shards=split,
            parts=min(split, files if files > 1 else _CHROMOSOMES) if files else 1,
            file_parts=min(split, files),
            scoring_shards=shards or _parts(whole._seconds("mash_score") / _SCORING_SHARD, _MOST_SHARDS),
            signal_parts=_parts(shards or whole._seconds("signals_scan") / _REGRESSION_SHARD, _CHROMOSOMES),
            batches=_parts(markers * conditions * replicates / _CELLS_PER_BATCH, replicates),
        )

    @property
    def checksum_parts(self) -> int:
        return max(self.file_parts, 1)

    def split_as(self, other: "Size") -> "Size":
        counts = ("shards", "parts", "file_parts", "scoring_shards", "signal_parts", "batches")
        return replace(self, **{name: getattr(other, name) for name in counts})

    def threads(self, rule: str) -> int:
        if rule == "report":
            return _REPORT_THREADS
        seconds = _SECONDS_PER_THREAD_ALONE if rule in _ALONE else _SECONDS_PER_THREAD
        most = conditions_at_once(self.markers) if rule in _BY_CONDITION else _MOST_THREADS
        return 1 if rule in _SERIAL else _parts(self._seconds(rule) / seconds, min(most, _MOST_THREADS))

    def mem_mb(self, rule: str, attempt: int) -> int:
        held = 0.0 if rule in _STREAMING else self.markers * _BYTES_PER_MARKER
        if rule == "factors" or (rule == "permute" and self.kind != "gwas"):
            held += 6e8 + 100 * min(self.samples, 6000) ** 2  # a sample of features, and its cross-products
        held += (rule == "signals_scan") * self.threads(rule) * 2 * _BYTES_PER_THREAD  # LD near the peaks
        if rule in (*_GENOTYPE_PASSES, "prepare", *_FITTING, *_STREAMING):
            held += self.samples * _BYTES_PER_SAMPLE + self.threads(rule) * _BYTES_PER_THREAD
        else:
            # Each thread works on one condition, and takes about as much again as that condition holds.
            cells = self._cells(rule) * (1 + 2 * (self.threads(rule) - 1) / max(self.conditions, _CONDITIONS))
            held += cells * _BYTES_PER_CELL.get(rule, _ANY_BYTES_PER_CELL)
        if self.mixed_model and rule in (*_FITTING, "regress", "permute"):
            held += self.samples * self.conditions * _MODEL_BYTES_PER_SAMPLE + _SOLVER_BYTES * (
                rule in _FITTING
            )
            matrices = self.threads(rule) * (5 if rule in _FITTING else 3 + 2 * self.conditions)
            held += self._is_exact * matrices * 4 * self.samples**2
        return math.ceil(_BASE_MB + held / 1e6) * _RETRY_FACTOR ** (attempt - 1)

    def minutes(self, rule: str, attempt: int) -> int:
        """Threads are counted as half as good as they should be."""
        seconds = _SLOWER_NODE * self._seconds(rule) / max(1, self.threads(rule) / 2)
        return math.ceil(_BASE_MINUTES + seconds / 60) * _RETRY_FACTOR ** (attempt - 1)

    @property
    def _is_exact(self) -> bool:
        return fits_exactly(self.mixed_model, self.samples)

    def _cells(self, rule: str) -> float:
        parts = {"mash_score": self.scoring_shards, "signals_scan": self.signal_parts}
        return self.markers * self.conditions / parts.get(rule, 1)

    def _seconds(self, rule: str) -> float:
        width = max(self.conditions / _CONDITIONS, 1)
        # A replicate has a control and a planting; a mediation has a control per path.
        runs = math.ceil(self.replicates / self.batches) * (3 if self.kind == "mediation" else 2)
        per_value = _PER_FEATURE_VALUE if self.kind in ("ewas", "mediation") else _PER_GENOTYPE
        one_pass = self.markers * self.samples * per_value
        shares = {"decode": self.file_parts, "qc": self.parts, "prune": self.parts, "pca": 1}
        shares["checksums"] = 10 * self.checksum_parts
        if rule in shares:
            return one_pass / max(shares[rule], 1)
        if rule in _FITTING:
            iterative = min(self.markers, _MOST_MODEL_MARKERS) * self.samples * _ITERATIVE_FIT
            fit = self.conditions * (self.samples**3 * _EXACT_FIT if self._is_exact else iterative)
            return fit * (runs / 2 if rule == "draw_controls" else 1)
        if rule in ("regress", "permute"):
            exact = self._is_exact * self._cells(rule) * self.samples**2 * _EXACT_TEST
            return (one_pass * width + exact) / self.shards * (runs if rule == "permute" else 1)
        seconds = self._cells(rule) * _SECONDS_PER_CELL.get(rule, _ANY_SECONDS_PER_CELL)
        if rule == "signals_scan":  # it reads every marker once, and computes little on most
            seconds += one_pass / 5 / self.signal_parts
        # mash factorises a matrix for each marker.
        seconds *= width**1.5 if rule in ("mash_score", "trial") else 1
        return runs * (1 + seconds) if rule == "trial" else seconds


def _parts(amount: float, most: int) -> int:
    return min(max(math.ceil(amount), 1), most)
