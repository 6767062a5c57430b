"""Checks on the finished lists for the report's first screen: odd lists, and what a widened null cost."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy

from fdrflow.compute.arrays import Mask, Vector
from fdrflow.io.effects import Effects, as_matrix
from fdrflow.io.parquet import open_parquet
from fdrflow.messages.errors import listing
from fdrflow.messages.notices import Notice
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.methods.thresholds import bh_qvalue
from fdrflow.prep.loci import LOCUS_GAP, Loci
from fdrflow.prep.null_model import NullModel
from fdrflow.stages.discoveries import coordinates_in

UNREMARKABLE_Z = 1.0  # a third of null markers are further out
# In a shorter table, as of candidate genes, it is no surprise if most have an effect.
FEWEST_MARKERS = 50


def unadjusted_counts(effects: Effects, null: NullModel, fdr: float) -> dict[str, Any] | None:
    """BH's discoveries, summed over the conditions, with and without the widening. None if there is none."""
    if (null.sd <= 1 + 1e-9).all():
        return None
    counts = np.zeros(2, int)
    for condition, centre, sd in zip(effects.conditions, null.centre, null.sd, strict=True):
        z = effects.table([f"z.{condition}"], effects.tested).column(0).to_numpy()
        counts += [_bh_count(z, fdr), _bh_count((z - centre) / sd, fdr)]
    return {"unadjusted": int(counts[0]), "adjusted": int(counts[1]), "variance": float(null.sd.max() ** 2)}


def _bh_count(z: Vector, fdr: float) -> int:
    """A p-value above the level counts as a test, but cannot be called, so only the others are worked out."""
    size = np.abs(z)
    pvalue = 2 * scipy.special.ndtr(-size[size >= -scipy.special.ndtri(fdr / 2)])
    share = len(pvalue) / max(int(np.count_nonzero(~np.isnan(z))), 1)
    return int(np.count_nonzero(bh_qvalue(pvalue) <= fdr * share))


def list_warnings(
    effects: Effects, null: NullModel, discoveries: Mapping[str, Path], fdr: float
) -> Iterator[Notice]:
    """Lists that hold most of the markers, or more markers with unremarkable z-scores than may be false."""
    crowded, quiet, tested = [], [], len(effects.tested)
    for name, path in discoveries.items():
        method, found = CATALOGUE[name], open_parquet(path).read(["row", "condition"])
        if not len(found):
            continue
        # A method with a level for each condition makes a list for each.
        lists = pc.value_counts(found["condition"]).field("counts").to_numpy()
        longest = lists.max() if method.test == "condition" else len(pc.unique(found["row"]))
        if tested >= FEWEST_MARKERS and longest > tested / 2:
            crowded.append(f"{method.title} {longest / tested:.0%}")
        unremarkable = _unremarkable(effects, null, found, method.test)
        if unremarkable.mean() > fdr:
            quiet.append(f"{method.title} {unremarkable.sum():,} of {len(found):,}")
    if crowded:
        yield Notice(
            "mostly_discoveries",
            f"Most of the tested markers are discoveries ({listing(crowded, 12)}). Effects can be that "
            "common, but confounding or a null model that is too narrow gives the same. Look at the QQ plot, "
            "and compare with `null_model: robust`.",
        )
    if quiet:
        yield Notice(
            "unremarkable_discoveries",
            f"Some discoveries have unremarkable z-scores, such as chance gives most markers "
            f"({listing(quiet, 12)}). They rest on the fitted model more than on their own data, so treat "
            "them with care.",
        )


def _unremarkable(effects: Effects, null: NullModel, found: pa.Table, test: str) -> Mask:
    """For each discovery, by the z-score of its condition, of its weaker path, or of its best condition."""
    rows, inverse = np.unique(found["row"].to_numpy(), return_inverse=True)
    sizes = np.abs(effects.matrix("z", rows) - null.centre) / null.sd
    if test == "condition":
        return sizes[inverse, pc.index_in(found["condition"], pa.array(effects.conditions))] < UNREMARKABLE_Z
    if test == "mediation":
        return sizes.min(axis=1)[inverse] < UNREMARKABLE_Z
    # The best of k null conditions is as often below this bound as one is below UNREMARKABLE_Z.
    below = scipy.special.erf(UNREMARKABLE_Z / np.sqrt(2)) ** (1 / np.sum(~np.isnan(sizes), axis=1))
    return (np.fmax.reduce(sizes, axis=1) < np.minimum(np.sqrt(2) * scipy.special.erfinv(below), 2))[inverse]


def lost_hits(effects: Effects, null: NullModel, tables: Sequence[Path], fdr: float) -> Iterator[Notice]:
    """Pruned markers that pass a Bonferroni threshold over all markers, and lie near no row of `tables`."""
    pruned = np.flatnonzero(~effects.table(["tested"])["tested"].to_numpy())
    if not len(pruned) or "pos" not in effects.columns:
        return
    threshold = -scipy.special.ndtri(fdr / 2 / (len(pruned) + len(effects.tested)) / len(effects.conditions))
    pieces = effects.pieces([f"z.{condition}" for condition in effects.conditions], pruned)
    size = np.concatenate(
        [np.fmax.reduce(np.abs(as_matrix(z) - null.centre) / null.sd, axis=1) for z in pieces]
    )
    hits, size = pruned[size > threshold], size[size > threshold]
    coordinates, _ = coordinates_in(effects)
    found = np.concatenate([open_parquet(path).read(["row"])["row"].to_numpy() for path in tables])
    lost = Loci.around(coordinates[found]).holding(coordinates[hits], LOCUS_GAP) < 0
    if not lost.any():
        return
    ids = effects.table(["id"], hits[lost])["id"].take(np.argsort(-size[lost])).to_pylist()
    yield Notice(
        "pruned_hits",
        f"Pruning set aside top hits that have no discovery nearby: {listing(ids, 3)}. They are in "
        "effects.parquet; a higher `prune: r2` keeps more markers.",
    )
