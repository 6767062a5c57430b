"""The searchable tables of loci and of discoveries, as the JSON that table.js shows."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from jinja2.utils import htmlsafe_json_dumps

from fdrflow.report.findings import Findings, categories
from fdrflow.report.wording import reworded
from fdrflow.report.words import joined, method_name

MOST_ROWS = 2000
# All tables together: half of the 10 MB that a mail server will carry.
MOST_BYTES = 5_000_000
# With more conditions, a joint test's table names the strongest one, in place of a column for each.
MOST_Z_COLUMNS = 8
_DIGITS = 4
_NAMED_CONDITIONS = 4


@dataclass(frozen=True)
class Column:
    title: str
    # How table.js writes and sorts it. `names` is text that may take several lines.
    style: str  # text, names, integer, z, number, probability, interval
    hint: str = ""


# Those of discoveries.parquet that are shown where present, in this order.
_COLUMNS = {
    "id": Column("Marker", "text"),
    "gene": Column("Gene", "text", "From the manifest, or else the nearest"),
    "condition": Column("Condition", "text"),
    "exposure": Column("Exposure", "text"),
    "outcome": Column("Outcome", "text"),
    "chrom": Column("Chr", "text"),
    "pos": Column("Position", "integer"),
    "qvalue": Column("q-value", "probability", "The lowest FDR level at which this is a discovery"),
    "pvalue": Column("p-value", "probability"),
    "lfdr": Column("lfdr", "probability", "The probability that this one is null"),
    "lfsr": Column(
        "lfsr", "probability", "The probability that this one's sign is wrong, or its effect zero"
    ),
    "posterior_mean": Column("Posterior mean", "number"),
    "estimate": Column("Estimate", "number"),
    "se": Column("SE", "number"),
    "z": Column("z", "z", "Before the null model"),
    "indirect": Column("Indirect effect", "number"),
    "indirect_se": Column("Its SE", "number"),
}
_TRAILING = {
    "effect_allele": Column("Effect allele", "text"),
    "other_allele": Column("Other allele", "text"),
    "eaf": Column("EAF", "number", "The effect allele's frequency"),
    "locus": Column("Locus", "text"),
}
_OF_SIGNALS = {
    "id": Column("Lead", "text", "The signal's best marker"),
    **{name: _COLUMNS[name] for name in ("gene", "condition", "chrom", "pos")},
    "alleles": Column("Alleles", "text", "The effect allele, then the other"),
    "eaf": _TRAILING["eaf"],
    "new": Column(
        "5×10⁻⁸", "text", "Below: it falls short of that threshold. No LD: the reference lacks the lead"
    ),
    "qvalue": Column("q-value", "probability", "The lowest FDR level at which this is a signal"),
    "pvalue": Column("p-value", "probability", "The lead's own, in its strongest condition for a joint test"),
    "joint_pvalue": Column("Joint p", "probability", "The lead's p-value, given the other signals"),
    "set_size": Column("Set", "integer", "The number of markers in its credible set"),
}
_OF_EFFECT = {
    "posterior_mean": Column(
        "Effect",
        "number",
        "Of the effect allele, given the other signals, and shrunken to undo the winner's curse",
    ),
    "interval": Column("95% interval", "interval", "Of the shrunken effect"),
}
_OF_SHARING = {
    "strongest": Column("Strongest", "text", "The condition of the p-values"),
    "shared_by": Column(
        "Shared by", "names", "The conditions whose lfsr meets the level, with the effect's sign"
    ),
}
_S_VALUE = Column("s-value", "probability", "The lowest false sign rate at which this is a discovery")
Cells = dict[Column, list[Any]]


def discovery_tables(findings: Findings) -> list[dict[str, Any]]:
    """For each method, its `signals`, `discoveries` and `loci`; each is None if it has no rows."""
    budget = MOST_BYTES // (2 * len(findings.discoveries) + len(findings.signals))
    tables = []
    for method, file in findings.discoveries.items():
        record = findings.summary["methods"][method]
        error = _S_VALUE if record["test"] == "sign" and not record["fallback"] else _COLUMNS["qvalue"]
        signals = discoveries = loci = None
        if method in findings.signals and (rows := findings.signals[method].metadata.num_rows):
            signals = _table(_signals(findings.signals[method], findings), rows, budget)
        if record["discoveries"]:
            discoveries = _table(_discoveries(file, findings, error), record["discoveries"], budget)
        if record["loci"]:
            loci = _table(_loci(file, len(findings.conditions), error), record["loci"], budget)
        tables.append(
            {
                "method": method,
                "name": method_name(method),
                "signals": signals,
                "discoveries": discoveries,
                "loci": loci,
            }
        )
    return tables


def _signals(file: pq.ParquetFile, findings: Findings) -> Cells:
    best = next(file.iter_batches(MOST_ROWS, use_threads=False))
    values, conditions = best.to_pydict(), findings.conditions
    values["new"] = [
        "no LD" if not known else "below" if new else "passes"
        for new, known in zip(values["new"], values["ld_known"], strict=True)
    ]
    if {"effect_allele", "other_allele"} <= values.keys():
        pairs = zip(values["effect_allele"], values["other_allele"], strict=True)
        values["alleles"] = [f"{effect}/{other or '?'}" if effect else None for effect, other in pairs]
    if len(conditions) == 1:
        del values["condition"]

    def present(columns: dict[str, Column]) -> Cells:
        return {shown: values[name] for name, shown in columns.items() if name in values}

    if "shared_by" in values:
        values["shared_by"] = [names or "none" for names in values["shared_by"]]
        return present(_OF_SIGNALS | _OF_SHARING)
    ends = zip(map(_rounded, values["posterior_low"]), map(_rounded, values["posterior_high"]), strict=True)
    values["interval"] = [None if None in pair else pair for pair in ends]
    return present(_OF_SIGNALS | _OF_EFFECT)


def _discoveries(file: pq.ParquetFile, findings: Findings, error: Column) -> Cells:
    best = next(file.iter_batches(MOST_ROWS, use_threads=False))

    def present(columns: dict[str, Column]) -> Cells:
        return {shown: best[name].to_pylist() for name, shown in columns.items() if name in best.schema.names}

    leading = _COLUMNS | {"qvalue": error}
    leading["id"] = Column(reworded("Marker", findings.unit), "text")
    if findings.unit == "gene":
        leading["gene"] = Column("Name", "text")
    if len(findings.conditions) == 1:
        del leading["condition"]
    if not findings.summary["signed"]:
        leading["z"] = Column("|z|", "z", "Of the two-sided p-value, before the null model")
    trailing = _TRAILING if findings.unit == "marker" else {}
    return present(leading) | _joint_scores(best, findings.conditions) | present(trailing)


def _joint_scores(best: pa.RecordBatch, conditions: list[str]) -> Cells:
    if f"z.{conditions[0]}" not in best.schema.names:
        return {}
    if len(conditions) <= MOST_Z_COLUMNS:
        # In a mediation the two estimates are of interest in themselves.
        titles = {"estimate": "{}", "z": "z of {}"} if "indirect" in best.schema.names else {"z": "z of {}"}
        return {
            replace(_COLUMNS[field], title=title.format(name)): best[f"{field}.{name}"].to_pylist()
            for name in conditions
            for field, title in titles.items()
        }
    z = np.array([best[f"z.{name}"].to_pylist() for name in conditions], dtype=float)
    strongest = np.nan_to_num(np.abs(z)).argmax(axis=0)
    return {
        Column("Strongest in", "text"): [conditions[at] for at in strongest],
        Column("z there", "z"): z[strongest, range(z.shape[1])].tolist(),
    }


def best_of_loci(file: pq.ParquetFile, names: list[str], most: int) -> dict[str, list[Any]]:
    """These columns of each locus's best discovery, for the best loci."""
    codes, _ = categories(file, "locus")
    loci, first = np.unique(codes, return_index=True)
    return file.read(columns=names, use_threads=False).take(first[loci >= 0][:most]).to_pydict()


def _loci(file: pq.ParquetFile, conditions: int, error: Column) -> Cells:
    best = best_of_loci(file, ["locus", "id", "qvalue", "lead", "lead_z", "lead_tested"], MOST_ROWS)
    codes, _ = categories(file, "locus")
    shown = (codes >= 0) & (codes < MOST_ROWS)
    strongest = [
        lead if tested else f"{lead} (pruned)"
        for lead, tested in zip(best["lead"], best["lead_tested"], strict=True)
    ]
    cells: Cells = {
        Column("Locus", "text"): best["locus"],
        Column("Strongest marker", "text", "Of all that passed QC, even if pruning set it aside"): strongest,
        Column("Its z", "z", "In the condition that makes it the strongest, before the null model"): best[
            "lead_z"
        ],
        Column("Discoveries", "integer"): np.bincount(codes[shown]).tolist(),
        Column("Best discovery", "text"): best["id"],
        error: best["qvalue"],
    }
    within, names = categories(file, "condition")
    if names and conditions > 1:
        listed: list[list[str]] = [[] for _ in strongest]
        pairs = codes[shown].astype(np.int64) * len(names) + within[shown]
        for pair in pairs[np.sort(np.unique(pairs, return_index=True)[1])].tolist():
            listed[pair // len(names)].append(names[pair % len(names)])
        cells[Column("Conditions", "text", "Best first")] = [
            joined(each, _NAMED_CONDITIONS) for each in listed
        ]
    return cells


def _table(cells: Cells, total: int, budget: int) -> dict[str, Any]:
    """The columns that hold anything, and as many rows as fit."""
    cells = {shown: [_rounded(value) for value in values] for shown, values in cells.items()}
    cells = {shown: values for shown, values in cells.items() if any(value is not None for value in values)}
    rows = list(zip(*cells.values(), strict=True))
    fitting = int(np.searchsorted(np.cumsum([_bytes_of(row) for row in rows]), budget))
    return {"columns": [asdict(shown) for shown in cells], "rows": rows[: max(fitting, 1)], "total": total}


def _bytes_of(row: tuple[Any, ...]) -> int:
    """In the page, where the characters of markup are escaped at length."""
    return len(htmlsafe_json_dumps(row))


def _rounded(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else None
