"""The table of discoveries: best first, with each marker's effects and locus."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.io.effects import Effects
from fdrflow.io.parquet import ROWS_PER_GROUP
from fdrflow.methods.description import Method
from fdrflow.prep.loci import Loci, coordinates_of, locus_labels, strongest
from fdrflow.prep.null_model import NullModel

MARKER_COLUMNS = (
    "mediator",
    "exposure",
    "outcome",
    "chrom",
    "pos",
    "gene",
    "gene_distance",
    "effect_allele",
    "other_allele",
    "eaf",
)
MEDIATION_COLUMNS = ("interaction", "interaction_se", "indirect", "indirect_se")
FIELDS = ("estimate", "se", "z")
# Ties in the q-value are broken by the first of these that the method has, and then by the z-scores.
_TIE_BREAKERS = {"lfsr": 1, "lfdr": 1, "pvalue": 1, "statistic": -1}


def discoveries_table(found: pa.Table, method: Method, effects: Effects, null: NullModel) -> pa.Table:
    """`found` has each discovery's `condition`, its `row` in the effects, and the method's columns."""
    rows, of_row = np.unique(found["row"].to_numpy(), return_inverse=True)
    of_condition = pc.index_in(found["condition"], pa.array(effects.conditions)).fill_null(-1).to_numpy()
    markers = effects.table(["id", *effects.present(MARKER_COLUMNS + MEDIATION_COLUMNS)], rows)
    values = {field: effects.matrix(field, rows) for field in FIELDS}

    columns = {"id": markers["id"].take(of_row), "condition": found["condition"]}
    columns |= {name: markers[name].take(of_row) for name in effects.present(MARKER_COLUMNS)}
    if "pos" in effects.columns and "chrom" in effects.columns:
        columns |= _locus_columns(effects, null, method, rows, of_row, of_condition)
    columns |= {name: found[name] for name in found.column_names if name not in ("condition", "row")}
    if method.per_condition:
        columns |= {field: values[field][of_row, of_condition] for field in FIELDS}
    else:
        for at, condition in enumerate(effects.conditions):
            columns |= {f"{field}.{condition}": values[field][of_row, at] for field in FIELDS}
    columns |= {name: markers[name].take(of_row) for name in effects.present(MEDIATION_COLUMNS)}

    strength = _strengths(values["z"], null, method)[of_row, of_condition]
    ties = [
        sign * found[name].to_numpy() for name, sign in _TIE_BREAKERS.items() if name in found.column_names
    ]
    order = np.lexsort([-strength, *ties[:1], found["qvalue"].to_numpy()])
    return pa.table({**columns, "row": found["row"]}).take(order)


def coordinates_in(effects: Effects) -> tuple[Indices, list[str]]:
    """Every marker's coordinate (see `prep.loci`), and the chromosomes' names."""
    table = effects.table(["chrom", "pos"])
    names = pc.unique(table["chrom"]).drop_null()
    codes = pc.index_in(table["chrom"], names).fill_null(-1).to_numpy()
    return coordinates_of(codes, pc.cast(table["pos"], pa.int64()).fill_null(0).to_numpy()), names.to_pylist()


def _strengths(z: Matrix, null: NullModel, method: Method) -> Matrix:
    """A column per condition; or one, with the strongest condition or a mediation's weaker path."""
    size = np.abs(z - null.centre) / null.sd
    if method.per_condition:
        return size
    return (np.fmax if method.test == "joint" else np.minimum).reduce(size, axis=1, keepdims=True)


def _locus_columns(
    effects: Effects, null: NullModel, method: Method, rows: Indices, of_row: Indices, of_condition: Indices
) -> dict[str, pa.Array]:
    coordinates, chromosomes = coordinates_in(effects)
    loci = Loci.around(coordinates[np.append(rows, _stood_for(effects, rows))])
    locus_of = loci.holding(coordinates)
    inside = _possible_leads(effects, null, method, locus_of)
    z = effects.matrix("z", inside)
    strengths = _strengths(z, null, method)
    leads = np.column_stack([strongest(locus_of[inside], each, len(loci.starts)) for each in strengths.T])

    locus = locus_of[rows][of_row]
    placed = np.flatnonzero(locus >= 0)
    lead = leads[locus[placed], of_condition[placed]]
    distinct, of_lead = np.unique(lead, return_inverse=True)
    named = effects.table(["id", "pos", "tested"], inside[distinct]).take(of_lead)
    found = {
        "locus": pa.array(locus_labels(loci, chromosomes), pa.string()).take(locus[placed]),
        "lead": named["id"],
        "lead_pos": named["pos"],
        "lead_z": pa.array(_lead_z(z[lead], null, method, of_condition[placed])),
        "lead_tested": named["tested"],
    }
    spread = pa.array(np.cumsum(locus >= 0) - 1, mask=locus < 0)
    return {name: values.take(spread) for name, values in found.items()}


def _possible_leads(effects: Effects, null: NullModel, method: Method, locus_of: Indices) -> Indices:
    """Each locus's leads within each stretch of rows. Loci can cover most of a genome's markers."""
    leads = [np.empty(0, np.intp)]
    for start in range(0, len(locus_of), ROWS_PER_GROUP):
        rows = start + np.flatnonzero(locus_of[start : start + ROWS_PER_GROUP] >= 0)
        if len(rows):
            locus, strengths = locus_of[rows], _strengths(effects.matrix("z", rows), null, method)
            leads += [rows[strongest(locus, each, int(locus.max()) + 1)] for each in strengths.T]
    return np.unique(np.concatenate(leads))


def _stood_for(effects: Effects, rows: Indices) -> Indices:
    """The pruned markers whose proxy is among `rows`."""
    if "proxy" not in effects.columns:
        return rows[:0]
    ids = effects.table(["id"], rows)["id"].combine_chunks()
    return np.flatnonzero(pc.is_in(effects.table(["proxy"])["proxy"], ids).to_numpy())


def _lead_z(z: Matrix, null: NullModel, method: Method, condition: Indices) -> Vector:
    if not method.per_condition:
        deciding = np.abs(z - null.centre) / null.sd == _strengths(z, null, method)
        condition = deciding.argmax(axis=1)
    return z[np.arange(len(z)), condition]
