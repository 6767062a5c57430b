"""summary.json: what was found, what to beware of, and what it came from."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy

from fdrflow.io.atomic import read_json
from fdrflow.io.effects import Effects, as_matrix
from fdrflow.io.parquet import open_parquet
from fdrflow.messages.errors import listing
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.prep.loci import LOCUS_GAP, Loci
from fdrflow.prep.null_model import NullModel
from fdrflow.stages.accuracy import accuracy
from fdrflow.stages.discoveries import places_in
from fdrflow.stages.flags import list_warnings, unadjusted_counts
from fdrflow.stages.signals.summary import summarise_signals

_COUNTS = ("tests", "discoveries", "markers", "loci", "by_condition")
_PACKAGES = ("snakemake", "numpy", "scipy", "pandas", "pyarrow", "numba", "pgenlib", "pysam", "bgen")
_UNPRUNED = (
    "No LD pruning was done. Markers in LD repeat one signal, so there are fewer findings than discoveries, "
    "and the error rate among loci can be far above the level."
)


@dataclass(frozen=True, kw_only=True)
class SummarySettings:
    config: dict[str, Any]  # the analysis's, which the summary records
    version: str
    warnings: Sequence[str] = ()  # about the config


def summarise(
    settings: SummarySettings,
    effects: Effects,
    null: NullModel,
    *,
    account: Path,
    checksums: Sequence[Path],
    fits: Mapping[str, Path],
    discoveries: Mapping[str, Path],
    signals: Mapping[str, Path],
    calibration: Path | None,
) -> dict[str, Any]:
    unused = CATALOGUE.keys() - fits.keys()
    analysis: dict[str, Any] = {key: value for key, value in settings.config.items() if key not in unused} | {
        "methods": [*fits]
    }
    read = read_json(account)
    records = {name: read_json(path) for name, path in fits.items()}
    calibrated = read_json(calibration)["calibration"] if calibration else None
    pruned = analysis["prune"] is not False if analysis["kind"] == "gwas" else read["details"].get("pruned")
    of_signals, signal_warnings = summarise_signals(signals)
    warnings = [
        *_calibration_warnings(calibrated),
        *_other_levels(records, analysis["fdr"]),
        *null.warnings,
        *list_warnings(effects, null, discoveries, analysis["fdr"]),
        *_method_warnings(records, null.warnings),
        *signal_warnings,
        *_lost_hits(effects, null, [*discoveries.values(), *signals.values()], analysis["fdr"]),
        *([_UNPRUNED] if analysis["kind"] == "gwas" and not pruned else []),
        *read["warnings"],
        *settings.warnings,
    ]
    return {
        **{key: analysis[key] for key in ("name", "kind", "fdr", "seed")},
        "conditions": effects.conditions,
        "signed": effects.signed,
        "has_se": effects.has_se,
        "pruned": pruned,
        **{key: read[key] for key in ("counts", "samples", "understood", "details")},
        "warnings": list(dict.fromkeys(warnings)),
        "methods": {name: _method_summary(name, record) for name, record in records.items()},
        "widening": unadjusted_counts(effects, null, analysis["fdr"]),
        "signals": of_signals,
        "truth": _against_truth(analysis, effects, discoveries) if "truth" in analysis else None,
        "calibration": calibrated,
        "versions": {"fdrflow": settings.version, "python": platform.python_version(), **_versions()},
        "inputs": _inputs(checksums),
        "config": analysis,
    }


def _inputs(checksums: Sequence[Path]) -> list[dict[str, Any]]:
    by_path = {each["path"]: each for path in checksums for each in read_json(path)["inputs"]}
    return [by_path[path] for path in sorted(by_path)]


def _versions() -> dict[str, str]:
    """Of the packages that this job's environment has."""
    return {
        name: found.version for name in _PACKAGES for found in list(metadata.distributions(name=name))[:1]
    }


def _method_summary(name: str, fit: dict[str, Any]) -> dict[str, Any]:
    entry = CATALOGUE[name]
    return {
        "role": "method" if entry.baseline else "baseline",
        "test": entry.test,
        "baseline": entry.baseline,
        "fallback": fit["fallback"],
        **{key: fit["counts"][key] for key in _COUNTS},
    }


def _method_warnings(fits: dict[str, dict[str, Any]], said: list[str]) -> list[str]:
    return [
        f"{name}: {sentence}"
        for name, fit in fits.items()
        for sentence in dict.fromkeys([fit["fallback"], *fit["warnings"]])
        if sentence and sentence not in said
    ]


def _other_levels(fits: dict[str, dict[str, Any]], fdr: float) -> list[str]:
    """Another workflow may give one rule a level of its own."""
    return [
        f"{name} was run at FDR {fit['fdr']}, not {fdr}." for name, fit in fits.items() if fit["fdr"] != fdr
    ]


def _calibration_warnings(calibration: dict[str, Any] | None) -> list[str]:
    checks = [calibration["planted"], calibration["signals"], *calibration["controls"]] if calibration else []
    failed = dict.fromkeys(
        CATALOGUE[name].title
        for each in filter(None, checks)
        for name, row in each["methods"].items()
        if row["exceeds"]
    )
    if not failed:
        return []
    return [
        f"On data shaped like yours, the error rate of {listing(failed)} exceeded the level. "
        "Do not rely on those discoveries at the stated rate."
    ]


def _lost_hits(effects: Effects, null: NullModel, tables: Sequence[Path], fdr: float) -> list[str]:
    """Pruned markers that pass a Bonferroni threshold over all markers, and lie near no row of `tables`."""
    pruned = np.flatnonzero(~effects.table(["tested"])["tested"].to_numpy())
    if not len(pruned) or "pos" not in effects.columns:
        return []
    threshold = -scipy.special.ndtri(fdr / 2 / (len(pruned) + len(effects.tested)) / len(effects.conditions))
    pieces = effects.pieces([f"z.{condition}" for condition in effects.conditions], pruned)
    size = np.concatenate(
        [np.fmax.reduce(np.abs(as_matrix(z) - null.centre) / null.sd, axis=1) for z in pieces]
    )
    hits, size = pruned[size > threshold], size[size > threshold]
    places, _ = places_in(effects)
    found = np.concatenate([open_parquet(path).read(["row"])["row"].to_numpy() for path in tables])
    lost = Loci.around(places[found]).holding(places[hits], LOCUS_GAP) < 0
    if not lost.any():
        return []
    ids = effects.table(["id"], hits[lost])["id"].take(np.argsort(-size[lost])).to_pylist()
    return [
        f"Pruning set aside top hits that have no discovery nearby: {listing(ids, 3)}. They are in "
        "effects.parquet; a higher `prune: r2` keeps more markers."
    ]


def _against_truth(
    analysis: dict[str, Any], effects: Effects, discoveries: Mapping[str, Path]
) -> dict[str, Any]:
    from fdrflow.io.side_tables import read_truth

    ids = effects.table(["id"], effects.tested)["id"]
    truth = read_truth(analysis["truth"], effects.conditions, ids, analysis.get("encoding"))
    observed = ~np.isnan(effects.matrix("z", effects.tested))
    scored = {}
    for name, path in discoveries.items():
        found, entry = open_parquet(path).read(), CATALOGUE[name]
        calls = np.zeros(truth.shape if entry.per_condition else (len(truth), 1))
        condition = pc.index_in(found["condition"], pa.array(effects.conditions)).fill_null(0).to_numpy()
        sign = np.sign(found["posterior_mean"].to_numpy()) if entry.test == "sign" else 1
        calls[np.searchsorted(effects.tested, found["row"].to_numpy()), condition] = sign
        scored[name] = asdict(accuracy(entry.test, calls, truth, observed))
    return scored
