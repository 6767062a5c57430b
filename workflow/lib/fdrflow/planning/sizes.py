"""An analysis's size, and the cost of every rule."""

import math
from collections.abc import Mapping
from typing import Any

from fdrflow.compute.costs import Cost, Size, batches_for, blocks_of_values, one_thread
from fdrflow.kinds import costs as of_kinds
from fdrflow.kinds.catalogue import kind_of
from fdrflow.kinds.contract import Overview
from fdrflow.kinds.settings import fits_exactly
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.stages.steps import STEPS

COSTS = {
    **of_kinds.COSTS,
    "null_model": Cost(alone=True),
    **{rule: cost for method in CATALOGUE.values() for rule, cost in method.costs.items()},
    **{rule: cost for step in STEPS for rule, cost in step.costs.items()},
    "checksums": Cost(
        seconds=lambda size: size.one_pass / 10,
        memory=(blocks_of_values,),
        parts=lambda size: max(of_kinds.by_file(size), 1),
        most_threads=one_thread,
    ),
    "summary": Cost(most_threads=one_thread),
    "report": Cost(fewest_threads=2, most_threads=one_thread),
}


def size_of(config: Mapping[str, Any], overview: Overview, genotype_files: int) -> Size:
    kind, mixed_model, replicates = (
        kind_of(config),
        config.get("mixed_model"),
        config["calibrate"]["replicates"],
    )
    batches = batches_for(overview.markers * len(overview.conditions), replicates)
    fit = "exact" if fits_exactly(mixed_model or False, overview.samples) else "iterative"
    return Size(
        markers=overview.markers,
        conditions=len(overview.conditions),
        samples=overview.samples,
        genotype_files=genotype_files,
        features=kind.values == "features",
        mixed_model=fit if mixed_model else None,
        shards=config.get("shards"),
        controls=max(len(kind.controls), 1),
        replicates=math.ceil(replicates / batches),
        batches=batches,
    )
