"""Summary statistics, one file per trait: read, harmonised with each other and a reference, and joined.

plan        what the config and the headers tell
first_rows  what a file's first rows tell
joining     the steps, which the other modules carry out:
loading     one trait's rows
reference   the LD reference
catalogue   every marker so far, once each
checks      the errors and warnings
output      the blocks of effects
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fdrflow.compute.settings import from_config
from fdrflow.io.sumstats import numeric_columns
from fdrflow.kinds.contract import Account, Block, Overview
from fdrflow.kinds.settings import SumstatsSettings
from fdrflow.kinds.sumstats.plan import plan_of


def inspect(config: Mapping[str, Any]) -> Overview:
    return overview_of(from_config(SumstatsSettings, config))


def overview_of(analysis: SumstatsSettings) -> Overview:
    plan = plan_of(analysis)
    readings = [reading for trait in plan.traits for reading in trait.readings]
    annotations = [name for reading in readings for name in numeric_columns(reading.table)]
    annotations += ["maf"] if any(reading.has("eaf", "maf") for reading in readings) else []
    annotations += [name for name in analysis.annotations if any(each.table.get(name) for each in readings)]
    return Overview(
        conditions=[trait.name for trait in plan.traits],
        markers=max(trait.rows for trait in plan.traits),
        markers_counted=len(readings) == 1 and readings[0].table.rows_counted,
        samples=len(plan.reference.samples) if plan.reference else 0,
        has_se=all(reading.has_se for reading in readings),
        signed=all(reading.signed for reading in readings),
        annotations=[*dict.fromkeys(annotations)],
        understood=plan.understood(),
        warnings=plan.warnings(),
    )


def read(
    analysis: SumstatsSettings, scratch: str | Path, account: Account, decoded: Sequence[Path] = ()
) -> Iterator[Block]:
    """One trait is in memory at a time. The others wait in `scratch`.

    Every marker is `tested`. With an LD reference, which `decoded` holds, `scratch` is left with its index
    and with the candidates for pruning: one for each row of the effects.
    """
    from fdrflow.kinds.sumstats.joining import join

    plan = plan_of(analysis)
    account.understood += plan.understood()
    account.warnings += plan.warnings()
    account.details["pruned"] = plan.prune
    Path(scratch).mkdir(parents=True, exist_ok=True)
    if plan.reference:
        from fdrflow.io.genotypes import combine

        combine(plan.reference, decoded, Path(scratch))
    with TemporaryDirectory(dir=scratch) as folder:
        yield from join(plan, Path(folder), Path(scratch), account)
