"""The markers' annotations, for the methods that need them."""

import numpy as np

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.io.effects import Effects
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Notice
from fdrflow.stages.settings import AnnotationSettings


def read_annotations_of(
    settings: AnnotationSettings, effects: Effects, rows: Indices | None = None
) -> dict[str, Vector]:
    """Of `rows`, by default all that are tested."""
    rows = effects.tested if rows is None else rows
    found = {name: _own(effects, name, rows) for name in settings.annotations}
    if settings.file_annotations:
        from fdrflow.io.side_tables import read_annotations

        ids = effects.table(["id"], rows)["id"]
        found |= read_annotations(settings.annotation_file, settings.file_annotations, ids, settings.encoding)
    return found


def coverage_warnings(annotations: dict[str, Vector]) -> list[Notice]:
    absent = {name: np.isnan(values).mean() for name, values in annotations.items()}
    return [
        Notice(
            "missing_annotation",
            f"{share:.0%} of the tested markers lack the annotation {name}, and get a prior of their own.",
        )
        for name, share in absent.items()
        if share >= 0.01
    ]


def _own(effects: Effects, name: str, rows: Indices) -> Vector:
    sources = effects.present([f"annotation.{name}", "eaf" if name == "maf" else name])
    if not sources:
        raise InputError(
            f"The input gives no values of the annotation '{name}'. Give it in `annotation_file`."
        )
    values = effects.table(sources[:1], rows).column(0).to_numpy().astype(float)
    return np.minimum(values, 1 - values) if name == "maf" and sources[0] == "eaf" else values
