"""npmle's covariates, and the p-value histograms that show what they are worth."""

from typing import Any

import numpy as np
from scipy import special

from fdrflow.arrays import Vector
from fdrflow.errors import InputError
from fdrflow.io.effects import Effects
from fdrflow.stages import Task

STRATA, BINS = 3, 20


def read_annotations_of(task: Task, effects: Effects) -> dict[str, Vector]:
    """For the tested markers. `task` names those of the input itself (`own`) and those `from_file`."""
    found = {name: _own(effects, name) for name in task["own"]}
    if task["from_file"]:
        from fdrflow.io.side_tables import read_annotations

        ids = effects.table(["id"], effects.tested)["id"]
        found |= read_annotations(task["file"], task["from_file"], ids, task["encoding"])
    return found


def coverage_warnings(annotations: dict[str, Vector]) -> list[str]:
    absent = {name: np.isnan(values).mean() for name, values in annotations.items()}
    return [
        f"{share:.0%} of the tested markers lack the annotation {name}, and get a prior of their own."
        for name, share in absent.items()
        if share >= 0.01
    ]


class Strata:
    """Each annotation's thirds."""

    def __init__(self, annotations: dict[str, Vector]) -> None:
        self._strata = {name: _thirds(values) for name, values in annotations.items()}

    def histograms(self, z: Vector) -> dict[str, list[dict[str, Any]]]:
        edges = -special.ndtri(np.arange(BINS - 1, 0, -1) / BINS / 2)
        bins = np.where(np.isnan(z), BINS, BINS - 1 - np.searchsorted(edges, np.abs(z)))
        return {
            name: [
                {
                    "low": low,
                    "high": high,
                    "histogram": np.bincount(bins[inside], minlength=BINS)[:BINS].tolist(),
                }
                for inside, low, high in strata
            ]
            for name, strata in self._strata.items()
        }


def _thirds(values: Vector) -> list[tuple[np.ndarray, float, float]]:
    known = values[~np.isnan(values)]
    if not len(known):
        return []
    cuts = np.quantile(known, np.arange(1, STRATA) / STRATA, method="lower")
    # An indicator that is mostly 1 would otherwise give one stratum.
    cuts = np.minimum(cuts, np.nextafter(known.max(), -np.inf))
    stratum = np.where(np.isnan(values), -1, np.searchsorted(cuts, values))
    members = (stratum == each for each in range(STRATA))
    return [(each, float(values[each].min()), float(values[each].max())) for each in members if each.any()]


def _own(effects: Effects, name: str) -> Vector:
    sources = effects.present([f"annotation.{name}", "eaf" if name == "maf" else name])
    if not sources:
        raise InputError(
            f"The input gives no values of the annotation '{name}'. Give it in `annotation_file`."
        )
    values = effects.table(sources[:1], effects.tested).column(0).to_numpy().astype(float)
    return np.minimum(values, 1 - values) if name == "maf" and sources[0] == "eaf" else values
