"""The markers and genes around the strongest signals, for the regional plots."""

from typing import Any

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.markers.genes import Genes
from fdrflow.peaks.inputs import Genome, pairs_within
from fdrflow.prep.genes import genes_in
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.prep.tails import log_p_from_z
from fdrflow.stages.signals.genome import StoredGenome

REGIONS = 6
REGION_REACH = 250_000


def regions_of(
    signals: pa.Table, stored: StoredGenome, genes: Genes | None, autosomes: int
) -> tuple[pa.Table, list[dict[str, Any]]]:
    """The markers around the signals with the smallest p-values; and each region's lead, span and genes."""
    genome, effects, leads = stored.genome, stored.effects, signals["row"].to_numpy()
    column = "strongest" if "strongest" in signals.column_names else "condition"
    conditions = np.array([effects.conditions.index(name) for name in signals[column].to_pylist()], int)

    def sizes(rows: Indices, conditions: Indices) -> Vector:
        distinct, of_row = np.unique(rows, return_inverse=True)
        return np.abs(effects.matrix("z", distinct))[of_row, conditions]

    chosen: list[int] = []
    for at in np.argsort(-sizes(leads, conditions), kind="stable"):
        apart = np.abs(genome.coordinates[leads[chosen]] - genome.coordinates[leads[at]]) > REGION_REACH
        if len(chosen) < REGIONS and apart.all():
            chosen.append(at)

    centres = genome.coordinates[leads[chosen]]
    region, at = pairs_within(centres, genome.coordinates[genome.placed], REGION_REACH)
    rows = genome.placed[at]
    r2 = (_r2(genome, lead, rows[region == number]) for number, lead in enumerate(leads[chosen]))
    table = {
        "region": region,
        "pos": chromosome_and_position(genome.coordinates[rows])[1],
        "minus_log10_p": log_p_from_z(sizes(rows, conditions[chosen][region])) / -np.log(10),
        "r2": np.concatenate([np.empty(0), *r2]),
        "row": rows,
    }
    records = (
        signals.take(np.array(chosen, int))
        .select(["id", "chrom", "pos", column, "row"])
        .rename_columns({column: "condition"})
        .to_pylist()
    )
    for record in records:
        start, end = max(record["pos"] - REGION_REACH, 1), record["pos"] + REGION_REACH
        record |= {"start": start, "end": end, "genes": None}
        if genes is not None:
            inside = genes_in(genes, record["chrom"], start, end, autosomes)
            record["genes"] = {name: own.tolist() for name, own in vars(inside).items()}
    return pa.table(table), records


def _r2(genome: Genome, lead: int, rows: Indices) -> Vector:
    ld = genome.linkage(genome.coordinates[lead]).real
    return ld.known_correlations(genome.ld_rows[lead].repeat(len(rows)), genome.ld_rows[rows]) ** 2
