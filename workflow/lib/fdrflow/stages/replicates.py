"""The replicates of `fdrflow calibrate`: which a batch has, their seeds, and their negative controls."""

from collections.abc import Sequence
from dataclasses import asdict
from enum import IntEnum
from pathlib import Path
from typing import Literal

import numpy as np

from fdrflow.io.atomic import write_json
from fdrflow.kinds.catalogue import KINDS, load_settings
from fdrflow.kinds.contract import Control, Shard
from fdrflow.stages.effects import write_effects_table
from fdrflow.stages.settings import ReplicateSettings

# Each has a seed of its own in every replicate.
Draw = IntEnum("Draw", ["PERMUTATION", "EFFECTS", "METHODS", "CAUSAL_VARIANTS", "SCORED_MARKERS"], start=0)


def replicates_in(settings: ReplicateSettings, batch: Shard) -> Sequence[int]:
    return [start for start, _ in batch.blocks(settings.replicates, 1)]


def seed_for(settings: ReplicateSettings, replicate: int, draw: Draw) -> int:
    return int(np.random.SeedSequence([settings.seed, replicate, draw]).generate_state(1)[0])


def control_of(
    settings: ReplicateSettings, replicate: int, path: Literal["alpha", "beta"] | None = None
) -> Control:
    return Control(seed_for(settings, replicate, Draw.PERMUTATION), path)


def permuted_file(replicate: int, path: str | None) -> str:
    return f"{replicate}-{path or 'all'}.parquet"


def permute(settings: ReplicateSettings, prepared: Path, shard: Shard, batch: Shard, folder: Path) -> None:
    """The tested markers' effects under each of the batch's permutations, as files in `folder`."""
    kind, analysis = KINDS[settings.kind], load_settings(prepared)
    for replicate in replicates_in(settings, batch):
        for path in dict.fromkeys([*kind.controls, None]):
            control = control_of(settings, replicate, path)
            blocks = kind.module.estimate(analysis, prepared, shard, control)
            tested = (block.effects.filter(block.effects["tested"]) for block in blocks)
            write_effects_table(folder / permuted_file(replicate, path), tested)
        if not shard.index:
            dependence = kind.module.control_dependence(analysis, prepared, control)
            write_json(folder / f"{replicate}.json", {"dependence": asdict(dependence)})
