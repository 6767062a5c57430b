"""From a kind's blocks to effects.parquet and dropped.tsv.gz."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.records import plain
from fdrflow.io.atomic import write_json
from fdrflow.io.effects import read_tables, write_tables
from fdrflow.io.parquet import parquet_writer
from fdrflow.io.tsv import tsv_writer
from fdrflow.kinds.completion import completed
from fdrflow.kinds.contract import Account, Block
from fdrflow.kinds.settings import CompletionSettings
from fdrflow.messages.errors import InputError, listing

DROPPED = pa.schema([("id", pa.string()), ("reason", pa.string())])


def write_effects_table(
    path: Path, tables: Iterable[pa.Table], *, signed: bool = True, has_se: bool = True
) -> None:
    """A file that `Effects` opens."""
    tables = iter(tables)
    first = next(tables)
    conditions = [name.removeprefix("z.") for name in first.column_names if name.startswith("z.")]
    write_tables(path, chain([first], tables), conditions=conditions, signed=signed, has_se=has_se)


def save_blocks(
    blocks: Iterable[Block], paths: Mapping[str, Path], *, signed: bool = True, has_se: bool = True
) -> None:
    """For `gather`. `paths` has `effects` and `dropped`."""
    with parquet_writer(paths["dropped"], DROPPED) as drop:

        def kept() -> Iterator[pa.Table]:
            for block in blocks:
                if len(block.dropped):
                    drop(block.dropped.cast(DROPPED))
                yield block.effects

        write_effects_table(paths["effects"], kept(), signed=signed, has_se=has_se)


def saved_blocks(effects: Sequence[Path], dropped: Sequence[Path]) -> Iterator[Block]:
    for table in read_tables(effects):
        yield Block(table, DROPPED.empty_table())
    none = table[:0]
    for table in read_tables(dropped):
        yield Block(none, table)


def write_effects(
    settings: CompletionSettings,
    blocks: Iterable[Block],
    account: Account,
    paths: Mapping[str, Path],
    *,
    signed: bool,
    has_se: bool,
) -> None:
    """`paths` has `effects`, `dropped` and `account`. That is saved last: reading the blocks adds to it."""
    reasons: Counter[str] = Counter()
    counts = {"passed": 0, "tested": 0}

    with tsv_writer(paths["dropped"], DROPPED.names) as drop:

        def kept() -> Iterator[pa.Table]:
            for block in blocks:
                drop(block.dropped)
                tally = pc.value_counts(block.dropped["reason"]).to_pylist()
                reasons.update({each["values"]: each["counts"] for each in tally})
                counts["passed"] += len(block.effects)
                counts["tested"] += pc.sum(block.effects["tested"], min_count=0).as_py()
                yield block.effects
            if not counts["tested"]:
                raise _nothing_left(settings.name, reasons)

        tables = completed(settings, kept(), paths["account"].parent, account)
        write_effects_table(paths["effects"], tables, signed=signed, has_se=has_se)
    by_reason = dict(sorted(reasons.items(), key=lambda each: (-each[1], each[0])))
    total = {"input": counts["passed"] + reasons.total(), "dropped": by_reason, **counts}
    write_json(paths["account"], {"counts": total, **plain(account)})


def _nothing_left(name: str, reasons: Counter[str]) -> InputError:
    causes = (
        listing(f"{reason}: {count:,}" for reason, count in reasons.most_common()) or "the input has none"
    )
    return InputError(f"{name}: no marker is left to test ({causes}). Check the input, `qc` and `exclude`.")
