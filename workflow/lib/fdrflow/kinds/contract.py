"""What a kind of input hands to the rest of the workflow."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from fdrflow.compute.records import plain, restored
from fdrflow.io.atomic import read_json, write_json
from fdrflow.messages.notices import Notice

if TYPE_CHECKING:
    import pyarrow as pa

_ACCOUNT_FILE = "account.json"


@dataclass(frozen=True, kw_only=True)
class Overview:
    """What the headers tell: `fdrflow check` prints it, and jobs are chosen and sized by it."""

    conditions: list[str]
    markers: int  # estimated from the file's size, where counting would be slow
    markers_counted: bool
    samples: int = 0
    has_se: bool = True  # in every condition
    signed: bool = True  # False for bare p-values
    annotations: list[str] = field(default_factory=list)  # that the input itself can give
    understood: list[str] = field(default_factory=list)  # layouts, overlap, trait types: a line each
    warnings: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class Block:
    """Consecutive markers.

    `effects` has `id` (unique over all blocks) and `tested`; where known `chrom` (text), `pos`,
    `effect_allele`, `other_allele`, `eaf`, `mean`, `sd`, `proxy` (for a pruned marker, the id of the kept
    marker that stands for it), `ld_score` (NaN for a marker that has none) and `annotation.NAME`; then
    `estimate.C`, `se.C`, `z.C` and `n.C` for each condition C, as float64 with NaN for not observed.
    With `moderate` there is `df.C` too (see `moderation`).
    `se` is the model's own, and `z` has the tail probability of the model's own test.
    Without standard errors, `estimate` is `z` and `se` is NaN.
    Without signs, `estimate` is NaN too, and `z` is the non-negative score of the two-sided p-value.

    `dropped` has the text columns `id` and `reason`; a reason is one of a few short fixed phrases.
    Every block of an analysis has the same columns, and there is at least one block, if only an empty one.
    """

    effects: "pa.Table"
    dropped: "pa.Table"


@dataclass(frozen=True, kw_only=True)
class Dependence:
    """What the study's design tells of the null z-scores. `null_model: auto` chooses by it."""

    correlation: list[list[float]] | None = None  # between the conditions; None without individual-level data
    relatives: bool = False  # whether many samples are close relatives
    mixed_model: bool = False  # whether the regression allowed for relatives and structure


@dataclass
class Account:
    """What happened on the way to the effects, for summary.json and the report."""

    samples: list[tuple[str, int]] = field(default_factory=list)  # each step, and the samples left after it
    understood: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # JSON values: trait types, covariates used...
    dependence: Dependence = Dependence()

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(Notice(code, text))

    def withdraw(self, *codes: str) -> None:
        self.warnings = [notice for notice in self.warnings if notice.code not in codes]

    def save(self, folder: Path) -> None:
        write_json(folder / _ACCOUNT_FILE, plain(self))

    @classmethod
    def load(cls, folder: Path) -> "Account":
        return restored(cls, read_json(folder / _ACCOUNT_FILE))


@dataclass(frozen=True)
class Shard:
    """Part `index` of `count`. Shards are whole blocks, so any count gives the same numbers."""

    index: int = 0
    count: int = 1

    @classmethod
    def named(cls, name: str) -> "Shard":
        """From a wildcard such as `2of8`."""
        number, count = map(int, name.split("of"))
        return cls(number - 1, count)

    def blocks(self, markers: int, block_size: int) -> list[tuple[int, int]]:
        """The start and stop of each of this shard's blocks; a shard may have none."""
        total = -(-markers // block_size)
        mine = range(total * self.index // self.count, total * (self.index + 1) // self.count)
        return [(block * block_size, min((block + 1) * block_size, markers)) for block in mine]


@dataclass(frozen=True)
class Control:
    """A negative control: a seeded permutation that leaves every hypothesis null.

    It keeps the covariates' effects and the correlation between traits. In a mediation, `path` is the one
    to break; the other keeps its signal.
    """

    seed: int
    path: Literal["alpha", "beta"] | None = None
