"""Matrices of markers by conditions: estimates with their standard errors, z-scores, or p-values.

plan      what the headers tell
reading   the rows as blocks of effects
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fdrflow.compute.settings import from_config
from fdrflow.kinds import sumstats
from fdrflow.kinds.contract import Account, Block, Overview
from fdrflow.kinds.effects.plan import as_one_trait, plan_of
from fdrflow.kinds.effects.reading import blocks, check_first_rows
from fdrflow.kinds.settings import EffectsSettings


def inspect(config: Mapping[str, Any]) -> Overview:
    return overview_of(from_config(EffectsSettings, config))


def overview_of(analysis: EffectsSettings) -> Overview:
    if single := as_one_trait(analysis):
        return sumstats.overview_of(single)
    plan = plan_of(analysis)
    return Overview(
        conditions=plan.conditions,
        markers=plan.table.estimated_rows,
        markers_counted=plan.table.rows_counted,
        has_se=plan.errors is not None,
        signed=plan.field != "p",
        annotations=plan.possible_annotations(),
        understood=plan.understood(),
        warnings=plan.warnings() + check_first_rows(plan),
    )


def read(analysis: EffectsSettings, scratch: str | Path, account: Account) -> Iterator[Block]:
    if single := as_one_trait(analysis):
        yield from sumstats.read(single, scratch, account)
        return
    plan = plan_of(analysis)
    account.understood += plan.understood()
    account.warnings += plan.warnings() + check_first_rows(plan)
    account.details["pruned"] = False
    Path(scratch).mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=scratch) as folder:
        yield from blocks(plan, Path(folder), account)
