"""One method's signals.parquet, signals.tsv and regions.parquet."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.io.effects import Effects
from fdrflow.io.parquet import write_parquet
from fdrflow.io.tsv import write_tsv
from fdrflow.markers.genes import Genes
from fdrflow.messages.notices import notices_record
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.peaks.cautions import flip_warnings
from fdrflow.peaks.result import Signals, signals_of
from fdrflow.peaks.selection import Selected, select
from fdrflow.prep.genes import genes_in
from fdrflow.prep.loci import Loci, chromosome_and_position, coordinates_of, locus_labels
from fdrflow.prep.tails import log_p_from_z, p_from_z
from fdrflow.stages.discoveries import FIELDS, MARKER_COLUMNS, coordinates_in
from fdrflow.stages.method import MethodInput
from fdrflow.stages.settings import SignalSettings
from fdrflow.stages.signals.scanned import REGION_REACH, REGIONS, Scanned


def write_signals(
    settings: SignalSettings, method: str, scanned: Scanned, given: MethodInput, paths: Mapping[str, Path]
) -> None:
    """`paths` has `signals`, `spreadsheet` and `regions`. The first one's record has the counts."""
    fdr, effects, genes = settings.fdr, given.effects, None
    if settings.genes:
        from fdrflow.io.genes import read_genes

        genes = read_genes(settings.genes, settings.encoding)
    selected = [
        (
            each.condition,
            select(
                found, each.genomes, fdr, given.null.correlation, refits=each.refits, in_sample=each.in_sample
            ),
        )
        for each, found in zip(scanned.rankings, scanned.found, strict=False)
    ]
    signals = signals_of(selected, fdr)
    table = _table(signals, method, effects, scanned.chromosomes)
    counts = _counts(signals, [each for _, each in selected], method, effects, scanned, fdr)
    write_parquet(paths["signals"], table, method=method, fdr=fdr, counts=counts)
    write_tsv(paths["spreadsheet"], table.drop_columns("row"), for_spreadsheets=True)
    regions, plotted = _regions(table, effects, scanned, genes, settings.autosomes)
    write_parquet(paths["regions"], regions, method=method, regions=plotted)


def _counts(
    signals: Signals, selected: list[Selected], method: str, effects: Effects, scanned: Scanned, fdr: float
) -> dict[str, Any]:
    """Of signals. mash's rows for one lead are one signal, and another method's are one in each condition."""
    entry = CATALOGUE[method]
    each = np.unique(signals.lead, return_index=True)[1] if entry.test == "sign" else np.arange(len(signals))
    by_condition = {name: int(np.sum(signals.condition == at)) for at, name in enumerate(effects.conditions)}
    return {
        "signals": len(each),
        "new": int(signals.new[each].sum()),
        "without_ld": int(np.sum(~signals.ld_known[each])),
        "rows": len(signals),
        "by_condition": by_condition if entry.per_condition else None,
        "hits_left_out": sum(own.hits_left_out for own in selected),
        "null_genomes": min((own.genomes for own in scanned.rankings), default=0),
        "genome_wide": sum(len(select(found, 0, 1).lead) for found in scanned.found[-1:]),
        "people": scanned.people,
        **notices_record([*scanned.warnings, *flip_warnings(scanned.found[-1:])]),
    }


def _table(signals: Signals, method: str, effects: Effects, chromosomes: list[str]) -> pa.Table:
    entry, (rows, of_row) = CATALOGUE[method], np.unique(signals.lead, return_inverse=True)
    markers = effects.table(["id", *effects.present(MARKER_COLUMNS)], rows).take(of_row)
    values = {field: effects.matrix(field, rows)[of_row] for field in (*FIELDS, "n")}
    # A joint test's p-value and n are those of the lead's strongest condition.
    strongest = np.nan_to_num(np.abs(values["z"]), nan=-1).argmax(axis=1)
    cell = np.arange(len(signals)), signals.condition if entry.per_condition else strongest
    names = pa.array(effects.conditions)
    code = np.array([chromosomes.index(name) for name in markers["chrom"].to_pylist()], int)
    starts = coordinates_of(code, signals.start)
    loci = Loci.spanning(starts, coordinates_of(code, signals.end))

    columns = {
        "id": markers["id"],
        "condition": names.take(pa.array(cell[1], mask=signals.condition < 0)),
        "qvalue": signals.qvalue,
        **{name: markers[name] for name in markers.column_names[1:]},
        "locus": pa.array(locus_labels(loci, chromosomes), pa.string()).take(loci.holding(starts)),
        **{name: getattr(signals, name) for name in ("start", "end", "markers", "new", "ld_known")},
        "pvalue": p_from_z(values["z"][cell]),
        "n": values["n"][cell],
    }
    if entry.test == "sign":
        columns["posterior_mean"] = signals.posterior_mean
    if entry.per_condition:
        columns |= {field: values[field][cell] for field in FIELDS}
    else:
        columns["strongest"] = names.take(strongest)
        for at, condition in enumerate(effects.conditions):
            columns |= {f"{field}.{condition}": values[field][:, at] for field in FIELDS}
    return pa.table({**columns, "row": signals.lead})


def _regions(
    signals: pa.Table, effects: Effects, scanned: Scanned, genes: Genes | None, autosomes: int
) -> tuple[pa.Table, list[dict[str, Any]]]:
    """The markers around the signals with the smallest p-values; and each region's lead, span and genes."""
    coordinates, _ = coordinates_in(effects)
    column = "strongest" if "strongest" in signals.column_names else "condition"
    leads, near = signals["row"].to_numpy(), scanned.neighbours
    conditions = np.array([effects.conditions.index(name) for name in signals[column].to_pylist()], int)
    size = _sizes(effects, leads)[np.arange(len(leads)), conditions]
    chosen: list[int] = []
    for at in np.argsort(-size, kind="stable"):
        if (
            len(chosen) < REGIONS
            and (np.abs(coordinates[leads[chosen]] - coordinates[leads[at]]) > REGION_REACH).all()
        ):
            chosen.append(at)

    members = [np.flatnonzero(np.abs(coordinates - coordinates[leads[at]]) <= REGION_REACH) for at in chosen]
    rows, region = np.concatenate([leads[:0], *members]), np.arange(len(chosen)).repeat([*map(len, members)])
    wanted = np.isin(near.lead, leads[chosen])
    r2 = dict(zip(zip(near.lead[wanted], near.row[wanted], strict=True), near.r2[wanted], strict=True))
    table = {
        "region": region,
        "pos": chromosome_and_position(coordinates[rows])[1],
        "minus_log10_p": log_p_from_z(_sizes(effects, rows)[np.arange(len(rows)), conditions[chosen][region]])
        / -np.log(10),
        "r2": np.array(
            [r2.get(pair, np.nan) for pair in zip(leads[chosen][region], rows, strict=True)], float
        ),
        "row": rows,
    }
    records = (
        signals.take(np.array(chosen, int))
        .select(["id", "chrom", "pos", column, "row"])
        .rename_columns({column: "condition"})
        .to_pylist()
    )
    for record in records:
        record["start"], record["end"] = max(record["pos"] - REGION_REACH, 1), record["pos"] + REGION_REACH
        inside = (
            None
            if genes is None
            else genes_in(genes, record["chrom"], record["start"], record["end"], autosomes)
        )
        record["genes"] = (
            None if inside is None else {name: own.tolist() for name, own in vars(inside).items()}
        )
    return pa.table(table), records


def _sizes(effects: Effects, rows: Indices) -> Matrix:
    distinct, of_row = np.unique(rows, return_inverse=True)
    return np.abs(effects.matrix("z", distinct))[of_row]
