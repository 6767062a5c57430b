"""What a rule's jobs need: how many there are, and each one's threads, memory and time.

The figures are those of docs/speed.md, with room to spare.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

MOST_THREADS, MOST_SHARDS, CHROMOSOMES = 8, 1000, 22
BYTES_PER_THREAD = 200e6
# CPU seconds in a shard: enough to be worth a place in a queue, and little to lose to a kill.
SHARD_SECONDS = 200

# Python with its libraries and the kernels' compiler, and time for a slow file system to load them.
_BASE_MB, _BASE_MINUTES = 1000, 10
_SLOWER_NODE, _RETRY_FACTOR = 4, 2
_MEASURED_CONDITIONS = 7
_BYTES_PER_MARKER, _BYTES_PER_SAMPLE = 300, 10_000
_CELLS_PER_BATCH = 2e6


@dataclass(frozen=True, kw_only=True)
class Size:
    """An analysis, as one job sees it."""

    markers: int
    conditions: int
    samples: int
    genotype_files: int  # of the study, or of its LD reference
    features: bool  # the values are a matrix's, and not genotypes
    mixed_model: str | None  # "exact" or "iterative"
    shards: int | None  # that the config asks for
    controls: int  # negative ones, in each replicate of a calibration
    replicates: int  # in each batch of a calibration
    batches: int
    parts: int = 1  # jobs that share the rule's work
    threads: int = 1

    def in_batches_of(self, other: "Size") -> "Size":
        return replace(self, replicates=other.replicates, batches=other.batches)

    @property
    def cells(self) -> float:
        return self.markers * self.conditions / self.parts

    @property
    def width(self) -> float:
        """How many times as many conditions there are as when the costs were measured, and at least 1."""
        return max(self.conditions / _MEASURED_CONDITIONS, 1)

    @property
    def one_pass(self) -> float:
        """CPU seconds to go through the job's share of the markers x samples."""
        return self.markers * self.samples * (2e-7 if self.features else 1e-8) / self.parts


Amount = Callable[[Size], float]


def whole_number(amount: float, most: int) -> int:
    return min(max(math.ceil(amount), 1), most)


def batches_for(cells: int, replicates: int) -> int:
    return whole_number(cells * replicates / _CELLS_PER_BATCH, replicates)


def seconds_per_cell(seconds: float) -> Amount:
    return lambda size: size.cells * seconds


def bytes_per_cell(count: float) -> Amount:
    """Each further thread works on one condition, and takes about twice as much as that condition holds."""
    return lambda size: (
        count * size.cells * (1 + 2 * (size.threads - 1) / max(size.conditions, _MEASURED_CONDITIONS))
    )


def marker_table(size: Size) -> float:
    """Bytes of every marker's ID and position."""
    return size.markers * _BYTES_PER_MARKER


def blocks_of_values(size: Size) -> float:
    """Bytes of the cohort, and of a block of its values for each thread."""
    return size.samples * _BYTES_PER_SAMPLE + size.threads * BYTES_PER_THREAD


@dataclass(frozen=True, kw_only=True)
class Cost:
    """By default, of one job that holds the effects and goes through them once.

    Jobs that run side by side use cores better than threads do, so only a rule that has the run to itself
    (`alone`) gets threads for a few seconds of work.
    """

    seconds: Amount = seconds_per_cell(1e-6)  # noqa: RUF009
    memory: Sequence[Amount] = (marker_table, bytes_per_cell(60))  # bytes, to be added up
    parts: Callable[[Size], int] = lambda size: 1
    alone: bool = False
    most_threads: Callable[[Size], int] = lambda size: MOST_THREADS
    fewest_threads: int = 1

    def job(self, size: Size, parts: int) -> Size:
        size = replace(size, parts=parts)
        wanted = whole_number(self.seconds(size) / (3 if self.alone else 30), self.most_threads(size))
        return replace(size, threads=min(max(wanted, self.fewest_threads), MOST_THREADS))

    def mem_mb(self, job: Size, attempt: int) -> int:
        held = sum(term(job) for term in self.memory)
        return math.ceil(_BASE_MB + held / 1e6) * _RETRY_FACTOR ** (attempt - 1)

    def minutes(self, job: Size, attempt: int) -> int:
        """Threads are counted as half as good as they should be."""
        seconds = _SLOWER_NODE * self.seconds(job) / max(1, job.threads / 2)
        return math.ceil(_BASE_MINUTES + seconds / 60) * _RETRY_FACTOR ** (attempt - 1)


def one_thread(size: Size) -> int:
    return 1
