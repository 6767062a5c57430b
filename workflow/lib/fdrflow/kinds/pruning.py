"""LD pruning of a study's genotypes or of a reference panel, in parts that are whole chromosomes.

A table of candidates has each marker's `row` in the genotypes, `chrom`, `pos`, and `reason`: why it is
dropped, or null.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices
from fdrflow.io.genotypes import Genotypes
from fdrflow.io.parquet import open_parquet
from fdrflow.kinds.contract import Block, Shard
from fdrflow.kinds.settings import Pruning
from fdrflow.prep.genotypes import ld
from fdrflow.prep.genotypes.ld_scores import SomeSamples, ld_scores
from fdrflow.prep.reasons import NO_POSITION

CANDIDATES_FILE = "candidates.parquet"


def rows_of_part(chrom: pa.ChunkedArray, part: Shard) -> Indices:
    """The markers on this part's chromosomes. Each, from the largest down, goes to the emptiest part."""
    codes = _codes(chrom)
    sizes, filled = np.bincount(codes), np.zeros(part.count)
    part_of = np.empty(len(sizes), int)
    for code in np.argsort(-sizes, kind="stable"):
        part_of[code] = filled.argmin()
        filled[part_of[code]] += sizes[code]
    return np.flatnonzero(part_of[codes] == part.index)


def read_candidates(folder: Path) -> pa.Table:
    return open_parquet(folder / CANDIDATES_FILE).read()


def prune(candidates: pa.Table, genotypes: Genotypes, pruning: Pruning | None) -> pa.Table:
    """The candidates with three more columns.

    `proxy` is the row of the kept marker that stands for each: its own if it is kept. `independent` is false
    for those that pruning sets aside. Without `pruning` every marker is kept, and `independent` follows the
    default limits, since PCs and kinship need such markers all the same. `ld_score` is NaN but for a sample.
    """
    rows, reason = candidates["row"].to_numpy(), candidates["reason"]
    placed = np.flatnonzero(pc.and_(reason.is_null(), candidates["pos"].is_valid()).to_numpy())
    positions, limits = candidates.select(["chrom", "pos"]).take(placed), pruning or Pruning.default()
    markers = rows[placed], _codes(positions["chrom"]), positions["pos"].to_numpy()
    some_samples = SomeSamples(genotypes.read, rows[placed])
    standing_for = ld.prune(some_samples.noting, *markers, window_kb=limits.window_kb, r2=limits.r2)
    proxy, scores = rows.copy(), np.full(len(rows), np.nan)
    scores[placed] = ld_scores(some_samples, *markers)
    proxy[placed] = rows[placed][standing_for]
    if pruning:
        reason = pc.coalesce(reason, pc.if_else(candidates["pos"].is_null(), NO_POSITION, None))
    columns = dict(zip(candidates.column_names, candidates.columns, strict=True))
    columns |= {"reason": reason, "proxy": proxy if pruning else rows, "independent": proxy == rows}
    return pa.table(columns | {"ld_score": scores})


def read_pruned(parts: Sequence[Path]) -> pa.Table:
    """What `prune` gave for all parts, in the order of the genotypes."""
    return pa.concat_tables(open_parquet(path).read() for path in parts).sort_by("row")


def with_proxies(blocks: Iterable[Block], ids: pa.ChunkedArray, pruned: pa.Table) -> Iterator[Block]:
    """Set `tested`, `proxy` and `ld_score` in effects that have these `ids`, a row for each of `pruned`."""
    proxy, start = np.searchsorted(pruned["row"].to_numpy(), pruned["proxy"].to_numpy()), 0
    whole, linked = ids.combine_chunks(), pruned["reason"].is_null().to_numpy()
    for block in blocks:
        stop, at = start + len(block.effects), block.effects.column_names.index("tested")
        kept = proxy[start:stop] == np.arange(start, stop)
        effects = block.effects.set_column(at, "tested", pa.array(kept & linked[start:stop]))
        effects = effects.add_column(at + 1, "proxy", whole.take(pa.array(proxy[start:stop], mask=kept)))
        effects = effects.add_column(at + 2, "ld_score", pruned["ld_score"][start:stop])
        yield Block(effects, block.dropped)
        start = stop


def _codes(chrom: pa.ChunkedArray) -> Indices:
    return chrom.combine_chunks().dictionary_encode(null_encoding="encode").indices.to_numpy()
