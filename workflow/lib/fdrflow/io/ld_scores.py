"""LD scores as the program LDSC writes them: a table with the columns CHR, SNP, BP and L2."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.io.paths import expand
from fdrflow.io.tables import Table, open_table
from fdrflow.markers.chromosomes import chromosome_name
from fdrflow.messages.errors import InputError, listing

COLUMNS = ("SNP", "CHR", "BP", "L2")
# The first category of a partitioned model holds all markers, so its score is the plain one.
_ALL_MARKERS = ("L2", "baseL2")
# A score is a sum of r2 that includes 1, and estimates fall only a little below that.
_LEAST_MEDIAN = 0.5


def open_ld_scores(paths: Sequence[str], encoding: str | None) -> list[Table]:
    """The files, with {chrom} expanded, once their headers and first rows have passed."""
    tables = [open_table(file, encoding=encoding) for path in paths for file in expand(path)]
    for table in tables:
        _read(table.preview())
    return tables


def read_ld_scores(paths: Sequence[str], encoding: str | None) -> pa.Table:
    """The columns `id`, `chrom` (text), `pos` and `ld_score`, for the rows with a position and a score."""
    return pa.concat_tables(map(_read, open_ld_scores(paths, encoding)))


def _read(table: Table) -> pa.Table:
    score = next(filter(None, map(table.get, _ALL_MARKERS)), "L2")
    if absent := [name for name in (*COLUMNS[:3], score) if not table.get(name)]:
        raise InputError(
            f"{table.path}: has no column {listing(absent)}. `ld_scores` takes the .l2.ldscore.gz files of "
            f"LDSC, with the columns {listing(COLUMNS)}; this one has {listing(table.columns)}."
        )
    ids, chrom, pos, scores = table.read(text=COLUMNS[:2], numbers=["BP", score]).columns
    usable = np.isfinite(scores.to_numpy()) & (pos.to_numpy() >= 0) & (pos.to_numpy() < 1 << 32)
    if not usable.any():
        raise InputError(f"{table.path}: no row has a position in BP and a score in {score}. Check the file.")
    if np.median(scores.to_numpy()[usable]) < _LEAST_MEDIAN:
        raise InputError(
            f"{table.path}: most scores in {score} are far below 1, which is the least that there can be. "
            "Give LD scores over all markers, not those of one category."
        )
    labels = pc.unique(chrom)
    names = pa.array(map(chromosome_name, labels.to_pylist()), pa.string()).take(pc.index_in(chrom, labels))
    kept = pa.table({"id": ids, "chrom": names, "pos": pos, "ld_score": scores}).filter(usable)
    return kept.set_column(2, "pos", pc.round(kept["pos"]).cast(pa.int64()))
