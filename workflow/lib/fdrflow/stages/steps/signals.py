"""Independent signals, wherever LD is known."""

from collections.abc import Mapping
from typing import Any

from fdrflow.compute.costs import (
    BYTES_PER_THREAD,
    CHROMOSOMES,
    SHARD_SECONDS,
    Cost,
    Size,
    whole_number,
)
from fdrflow.kinds.settings import has_genotypes
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.stages.steps.description import Step


def could_have_signals(config: Mapping[str, Any]) -> bool:
    """Not where only mediators are asked for, since the report would lead with the baselines' signals."""
    return not config.get("methods") or any(CATALOGUE[name].has_signals for name in config["methods"])


def _scanning_seconds(size: Size) -> float:
    """Every marker is read once, and little is computed on most."""
    return size.cells * 5e-6 + size.one_pass / 5


_MEMORY = (*Cost().memory, lambda size: size.threads * 2 * BYTES_PER_THREAD)  # LD near the peaks

SIGNALS = Step(
    name="signals",
    applies=lambda config: (
        has_genotypes(config) and config["signals"] is not False and could_have_signals(config)
    ),
    outputs={
        "signals": "{method}/signals.parquet",
        "spreadsheet": "{method}/signals.tsv",
        "sets": "{method}/credible_sets.parquet",
        "sets_spreadsheet": "{method}/credible_sets.tsv",
        "regions": "{method}/regions.parquet",
    },
    for_method=lambda method: method.has_signals,
    findings="signals.parquet",
    costs={
        "signals_scan": Cost(
            seconds=_scanning_seconds,
            memory=_MEMORY,
            parts=lambda size: whole_number(
                size.shards or _scanning_seconds(size) / SHARD_SECONDS, CHROMOSOMES
            ),
            alone=True,
        ),
        "signals": Cost(
            seconds=lambda size: _scanning_seconds(size) / 4,  # it reads only the markers near signals
            memory=_MEMORY,
        ),
    },
    summarise="fdrflow.stages.signals.summary:summarise",
    figures="fdrflow.report.figures.signals:draw",
    sections={"headline": "steps/signals.html", "paragraph": "steps/signals.txt"},
)
