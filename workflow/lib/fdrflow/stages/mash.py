"""mash in three jobs: fit once, score in shards, threshold over all."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.compute.records import plain, restored
from fdrflow.io.atomic import read_json
from fdrflow.io.effects import Effects, read_tables, write_tables
from fdrflow.io.parquet import open_parquet, record_of, write_parquet
from fdrflow.kinds.contract import Shard
from fdrflow.methods.mash.conclusion import qvalues
from fdrflow.methods.mash.model import MashModel
from fdrflow.methods.mash.scoring import Scores, Tally
from fdrflow.methods.mash.subsets import BLOCK
from fdrflow.methods.result import Result
from fdrflow.methods.running import MethodRun, Part

_POSTERIOR = ("lfsr", "posterior_mean", "posterior_sd")
_CELLS = (*_POSTERIOR, "lfdr")


def read_model(path: Path) -> MashModel:
    return MashModel.from_record(read_json(path))


def rows_of_shard(effects: Effects, shard: Shard) -> Indices:
    blocks = shard.blocks(len(effects.tested), BLOCK) or [(0, 0)]
    return effects.tested[blocks[0][0] : blocks[-1][1]]


def write_posteriors(scores: Scores, path: Path) -> None:
    columns = {f"{name}.{at}": own for name in _CELLS for at, own in enumerate(scores.columns[name].T)}
    for at, contrast in enumerate(scores.contrasts.values()):
        columns |= {f"contrast.{name}.{at}": contrast[name] for name in _POSTERIOR}
    pieces = (
        pa.table({name: values[start : start + BLOCK] for name, values in columns.items()})
        for start in range(0, max(len(scores.columns["lfsr"]), 1), BLOCK)
    )
    write_tables(path, pieces, tally=plain(scores.tally))


def read_lfsr(model: MashModel, shards: Sequence[Path]) -> tuple[Matrix, list[Tally]]:
    tallies = [restored(Tally, record_of(open_parquet(path))["tally"]) for path in shards]
    markers = sum(open_parquet(path).metadata.num_rows for path in shards)
    lfsr = np.empty((markers, len(model.conditions)), order="F")
    for at in range(len(model.conditions)):
        lfsr[:, at] = _column(shards, f"lfsr.{at}")
    return lfsr, tallies


def run_of(model: MashModel, found: Result, shards: Sequence[Path]) -> MethodRun:
    """The posteriors are read a condition at a time."""

    def parts() -> Iterator[Part]:
        for at, condition in enumerate(model.conditions):
            decided = {"qvalue": found.qvalue[:, at], "discovery": found.discovery[:, at]}
            rest = {name: _column(shards, f"{name}.{at}") for name in _CELLS}
            yield Part(condition, decided | rest)

    return MethodRun(parts(), found.fit)


def write_contrasts(
    model: MashModel, shards: Sequence[Path], effects: Effects, fdr: float, path: Path
) -> None:
    """Each contrast's signs are called at the level on their own."""
    if not model.contrasts:
        texts = dict.fromkeys(("id", "contrast"), pa.array([], pa.string()))
        numbers = dict.fromkeys(_POSTERIOR, np.empty(0))
        write_parquet(
            path, pa.table({**texts, "qvalue": np.empty(0), "discovery": np.empty(0, bool), **numbers})
        )
        return
    ids = effects.table(["id"], effects.tested)["id"]

    def table_of(at: int, contrast: str) -> pa.Table:
        columns = {name: _column(shards, f"contrast.{name}.{at}") for name in _POSTERIOR}
        qvalue = qvalues(model, columns["lfsr"])
        named = {"id": ids, "contrast": pa.repeat(contrast, len(ids))}
        return pa.table({**named, "qvalue": qvalue, "discovery": qvalue <= fdr, **columns}).filter(
            ~np.isnan(qvalue)
        )

    write_tables(path, (table_of(at, contrast) for at, contrast in enumerate(model.contrasts)))


def _column(shards: Sequence[Path], name: str) -> np.ndarray:
    return np.concatenate([table.column(0).to_numpy() for table in read_tables(shards, [name])])
