"""summary.json: what was found, what to beware of, and what it came from."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from fdrflow.io.atomic import read_json
from fdrflow.kinds.catalogue import kind_of
from fdrflow.messages.notices import Notice, notice_from_record, notices_record, said_once
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.stages.finished import Finished
from fdrflow.stages.flags import list_warnings, lost_hits, unadjusted_counts
from fdrflow.stages.steps import STEPS

_COUNTS = ("tests", "discoveries", "markers", "loci", "by_condition")
_PACKAGES = ("snakemake", "numpy", "scipy", "pandas", "pyarrow", "numba", "pgenlib", "pysam", "bgen")
_UNPRUNED = Notice(
    "not_pruned",
    "No LD pruning was done. Markers in LD repeat one signal, so there are fewer findings than discoveries, "
    "and the error rate among loci can be far above the level.",
)


def summarise(
    finished: Finished,
    *,
    version: str,
    config_warnings: Sequence[Notice],
    account: Path,
    checksums: Sequence[Path],
    fits: Mapping[str, Path],
    steps: Mapping[str, Sequence[Path]],
) -> dict[str, Any]:
    """`steps` has the outputs of each step that applies."""
    effects, null, fdr = finished.effects, finished.null, finished.config["fdr"]
    unused = CATALOGUE.keys() - fits.keys()
    analysis = {key: value for key, value in finished.config.items() if key not in unused} | {
        "methods": [*fits]
    }
    read, records = read_json(account), {name: read_json(path) for name, path in fits.items()}
    own_genotypes = kind_of(analysis).values == "genotypes"
    pruned = analysis["prune"] is not False if own_genotypes else read["details"].get("pruned")

    of_steps, notices, findings = (
        dict.fromkeys(step.name for step in STEPS),
        [],
        [*finished.discoveries.values()],
    )
    for step in (step for step in STEPS if step.name in steps):
        of_steps[step.name], own = resolve_name(step.summarise)(finished, steps[step.name])
        notices += own
        findings += [path for path in steps[step.name] if path.name == step.findings]
    notices += [
        *null.warnings,
        *list_warnings(effects, null, finished.discoveries, fdr),
        *_of_methods(records, fdr, null.warnings),
        *lost_hits(effects, null, findings, fdr),
        *([_UNPRUNED] if own_genotypes and not pruned else []),
        *map(notice_from_record, read["warnings"]),
        *config_warnings,
    ]
    return {
        **{key: analysis[key] for key in ("name", "kind", "fdr", "seed")},
        "conditions": effects.conditions,
        "signed": effects.signed,
        "has_se": effects.has_se,
        "pruned": pruned,
        **{key: read[key] for key in ("counts", "samples", "understood", "details")},
        **notices_record([*dict.fromkeys(notices)]),
        "methods": {name: _method_summary(name, record) for name, record in records.items()},
        "widening": unadjusted_counts(effects, null, fdr),
        **of_steps,
        "versions": {"fdrflow": version, "python": platform.python_version(), **_versions()},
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
    method = CATALOGUE[name]
    return {
        "role": "method" if method.baseline else "baseline",
        "test": method.test,
        "baseline": method.baseline,
        "fallback": fit["fallback"],
        **{key: fit["counts"][key] for key in _COUNTS},
    }


def _of_methods(fits: dict[str, dict[str, Any]], fdr: float, said: list[Notice]) -> Iterator[Notice]:
    """What several methods say is said once, and what the null model has `said` is not repeated."""
    for name, fit in fits.items():
        if fit["fdr"] != fdr:  # another workflow may give one rule a level of its own
            yield Notice("other_level", f"{name} was run at FDR {fit['fdr']}, not {fdr}.")
    for names, notice in said_once(
        {name: map(notice_from_record, fit["notices"]) for name, fit in fits.items()}
    ):
        if notice not in said:
            yield notice.about(", ".join(names))
