"""One method's signals, credible sets and regions, as files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Indices
from fdrflow.io.effects import Effects
from fdrflow.io.parquet import write_parquet
from fdrflow.io.tsv import write_tsv
from fdrflow.messages.notices import Notice, notices_record
from fdrflow.methods.description import Method
from fdrflow.peaks.pipeline import ranked_by, reported
from fdrflow.peaks.result import CredibleSets, Signals
from fdrflow.prep.loci import LOCUS_GAP, Loci, chromosome_and_position, coordinates_of, locus_labels
from fdrflow.prep.tails import p_from_z
from fdrflow.stages.discoveries import FIELDS, MARKER_COLUMNS
from fdrflow.stages.settings import SignalSettings
from fdrflow.stages.signals.genome import StoredGenome
from fdrflow.stages.signals.regions import regions_of
from fdrflow.stages.signals.scanning import Scanned

_OF_SIGNAL = ("start", "end", "markers", "new", "ld_known", "set_size", "set_purity")
_POSTERIOR = ("posterior_mean", "posterior_sd", "posterior_low", "posterior_high", "lfsr")


def write_signals(
    settings: SignalSettings,
    method: Method,
    scanned: Scanned,
    stored: StoredGenome,
    paths: Mapping[str, Path],
) -> None:
    """`paths` has the outputs of the step. The record of `signals` has the counts."""
    genome, fdr, genes = stored.genome, settings.fdr, None
    if settings.genes:
        from fdrflow.io.genes import read_genes

        genes = read_genes(settings.genes, settings.encoding)
    ranked = ranked_by(method, genome, scanned.survey, scanned.found, dependence=settings.dependence)
    signals = reported(method, genome, scanned.survey, ranked, fdr=fdr, coverage=settings.coverage)
    if unplaced := len(genome.coordinates) - len(genome.placed):
        notice = Notice(
            "no_position", f"{unplaced:,} markers have no position, so they can belong to no signal."
        )
        signals = replace(signals, warnings=(notice, *signals.warnings))

    table = _signals_table(signals, method, stored, fdr)
    counts = _counts(signals, method, stored) | {"null_genomes": min(each.search.genomes for each in ranked)}
    write_parquet(paths["signals"], table, method=method.name, fdr=fdr, counts=counts)
    write_tsv(paths["spreadsheet"], table.drop_columns("row"), for_spreadsheets=True)
    sets = _sets_table(signals.sets, stored.effects)
    write_parquet(paths["sets"], sets, method=method.name, coverage=settings.coverage)
    write_tsv(paths["sets_spreadsheet"], sets.drop_columns("row"), for_spreadsheets=True)
    regions, plotted = regions_of(table, stored, genes, settings.autosomes)
    write_parquet(paths["regions"], regions, method=method.name, regions=plotted)


def _counts(signals: Signals, method: Method, stored: StoredGenome) -> dict[str, Any]:
    """Of signals. mash's rows for one lead are one signal, and another method's are one in each condition."""
    each = np.unique(signals.lead, return_index=True)[1] if method.test == "sign" else np.arange(len(signals))
    conditions = enumerate(stored.effects.conditions)
    by_condition = {name: int(np.sum(signals.condition == at)) for at, name in conditions}
    return {
        "signals": len(each),
        "new": int(signals.new[each].sum()),
        "without_ld": int(np.sum(~signals.ld_known[each])),
        "rows": len(signals),
        "by_condition": by_condition if method.per_condition else None,
        "median_set_size": float(np.median(signals.set_size[each])) if len(each) else None,
        "hits_left_out": signals.hits_left_out,
        "genome_wide": signals.genome_wide,
        "people": stored.genome.linkage(None).real.people,
        **notices_record(signals.warnings),
    }


def _signals_table(signals: Signals, method: Method, stored: StoredGenome, fdr: float) -> pa.Table:
    effects, (rows, of_row) = stored.effects, np.unique(signals.lead, return_inverse=True)
    markers = _markers(effects, signals.lead)
    values = {field: effects.matrix(field, rows)[of_row] for field in (*FIELDS, "n")}
    # A joint test's p-value and n are those of the lead's strongest condition.
    strongest = np.nan_to_num(np.abs(values["z"]), nan=-1).argmax(axis=1)
    cell = np.arange(len(signals)), signals.condition if method.per_condition else strongest

    columns = {
        "id": markers["id"],
        "condition": _names(effects, signals.condition),
        "qvalue": signals.qvalue,
        **{name: markers[name] for name in markers.column_names[1:]},
        "locus": _loci(signals, stored),
        **{name: getattr(signals, name) for name in _OF_SIGNAL},
        "pvalue": p_from_z(values["z"][cell]),
        "joint_z": signals.joint_z,
        "joint_pvalue": signals.joint_pvalue,
        "n": values["n"][cell],
    }
    if method.per_condition:
        columns |= {field: values[field][cell] for field in FIELDS}
        columns |= {name: getattr(signals, name) for name in _POSTERIOR}
    else:
        columns |= {"strongest": _names(effects, strongest), "shared_by": _shared_by(signals, effects, fdr)}
        values |= signals.by_condition
        for at, condition in enumerate(effects.conditions):
            columns |= {
                f"{field}.{condition}": values[field][:, at] for field in (*FIELDS, "joint_z", *_POSTERIOR)
            }
    return pa.table({**columns, "row": signals.lead})


def _loci(signals: Signals, stored: StoredGenome) -> pa.Array:
    """Signals are chained while their spans, taken to reach at least 250 kb from the lead, overlap."""
    lead = stored.genome.coordinates[signals.lead]
    start, end = (
        coordinates_of(chromosome_and_position(lead)[0], edge) for edge in (signals.start, signals.end)
    )
    chained = Loci.spanning(
        np.minimum(start, lead - LOCUS_GAP // 2), np.maximum(end, lead + LOCUS_GAP // 2), 0
    )
    locus, starts, ends = chained.holding(lead), chained.ends.copy(), chained.starts.copy()
    np.minimum.at(starts, locus, start)
    np.maximum.at(ends, locus, end)
    return pa.array(locus_labels(Loci(starts, ends), stored.chromosomes), pa.string()).take(locus)


def _shared_by(signals: Signals, effects: Effects, level: float) -> pa.Array:
    """The conditions whose lfsr meets the level, with their signs: `HDL(+), TG(-)`."""
    rows = zip(signals.by_condition["lfsr"], signals.by_condition["posterior_mean"], strict=True)
    return pa.array(
        [
            ", ".join(
                f"{effects.conditions[at]}({'+-'[int(mean[at] < 0)]})" for at in np.flatnonzero(lfsr <= level)
            )
            for lfsr, mean in rows
        ],
        pa.string(),
    )


def _sets_table(sets: CredibleSets, effects: Effects) -> pa.Table:
    members = _markers(effects, sets.marker)
    return pa.table(
        {
            "signal": _markers(effects, sets.signal)["id"],
            "condition": _names(effects, sets.condition),
            "id": members["id"],
            "pip": sets.pip,
            **{name: members[name] for name in members.column_names[1:]},
            "r2": sets.r2,
            "row": sets.marker,
        }
    )


def _markers(effects: Effects, rows: Indices) -> pa.Table:
    distinct, of_row = np.unique(rows, return_inverse=True)
    return effects.table(["id", *effects.present(MARKER_COLUMNS)], distinct).take(of_row)


def _names(effects: Effects, conditions: Indices) -> pa.Array:
    """Null for all conditions at once."""
    return pa.array(effects.conditions).take(pa.array(conditions, mask=conditions < 0))
