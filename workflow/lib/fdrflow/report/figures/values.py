"""The samples' own values for the best discoveries, which show an effect that rests on a few outliers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
from matplotlib.axes import Axes

from fdrflow.compute.arrays import Vector
from fdrflow.io.scratch.feature_store import FeatureStore
from fdrflow.kinds.catalogue import kind_of
from fdrflow.kinds.ewas import STORE
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.report.figures import canvas, marks
from fdrflow.report.figures.canvas import DARK_GREY, VERMILION, Drawing
from fdrflow.report.findings import Findings
from fdrflow.report.words import method_name

_SHOWN = 4
_JITTER = 0.22
_SCALES = {"mvalue": "M-value", "log": "log", "rank_normal": "normal score"}


@dataclass(frozen=True)
class Variable:
    name: str
    values: Vector
    levels: list[str] = field(default_factory=list)  # for groups, which `values` numbers from 0


def draw(findings: Findings) -> Iterator[Drawing]:
    method, folder = findings.leading_method("condition", "sign", "mediation"), findings.prepared
    if not folder or not method or not findings.summary["methods"][method]["discoveries"]:
        return
    cohort, config = Cohort.load(folder), findings.summary["config"]
    best = next(findings.discoveries[method].iter_batches(_SHOWN)).to_pylist()
    plots = [_plots(row, cohort, folder, config) for row in best]
    figure = canvas.blank(canvas.FULL if len(best) > 1 else canvas.HALF, 2.7 * len(plots[0]))
    grid = figure.subplots(len(plots[0]), len(best), squeeze=False)
    for row, own, column in zip(best, plots, grid.T, strict=True):
        for axes, (x, y) in zip(column, own, strict=True):
            _scatter(axes, x, y)
        name = row.get("mediator", row["id"])
        gene = f" ({canvas.label(row['gene'], 14)})" if row.get("gene") not in (None, name) else ""
        column[0].set_title(canvas.label(name, 18) + gene)
    caption = (
        f"The best discoveries of {method_name(method)}, a dot for each sample. The values are not adjusted "
        "for covariates, so the line, through the means of groups or by least squares, is not the estimate."
    )
    yield Drawing("values", "The top markers in the samples", caption, figure)


def _plots(
    row: dict[str, Any], cohort: Cohort, folder: Path, config: dict[str, Any]
) -> list[tuple[Variable, Variable]]:
    """What goes across and up in each panel of one discovery."""

    def feature(store: str, name: str, transform: str) -> Variable:
        values = _stored_values(FeatureStore(folder, store, len(cohort.ids)), name)
        scale = _SCALES.get(config.get(transform, ""))
        return Variable(canvas.label(name, 18) + (f" ({scale})" if scale else ""), values)

    if not kind_of(config).paths:
        return [(_trait(cohort, row["condition"]), feature(STORE, row["id"], "transform"))]
    mediator = feature("mediators", row.get("mediator", row["id"]), "transform")
    exposure, outcome = (
        feature(f"{role}s", row[role], f"{role}s_transform") if role in row else _trait(cohort, config[role])
        for role in ("exposure", "outcome")
    )
    return [(exposure, mediator), (outcome, mediator) if outcome.levels else (mediator, outcome)]


def _stored_values(store: FeatureStore, name: str) -> Vector:
    labels = store.labels()
    row = pc.index(labels["id"], name).as_py()
    return store.values(np.array([row]))[0] * labels["spread"][row].as_py() + labels["centre"][row].as_py()


def _trait(cohort: Cohort, condition: str) -> Variable:
    """The sheet's column that a condition comes from, with all its categories."""
    column, records = (
        cohort.sheet_columns[cohort.trait_names.index(condition)],
        cohort.account.details["traits"],
    )
    own = [at for at, each in enumerate(cohort.sheet_columns) if each == column]
    cases = [records[cohort.trait_names[at]].get("case") for at in own]
    levels = [records[condition]["reference"], *cases] if cases[0] else []
    return Variable(canvas.label(column), cohort.traits[:, own] @ np.arange(1, len(own) + 1), levels)


def _scatter(axes: Axes, x: Variable, y: Variable) -> None:
    seen = ~np.isnan(x.values + y.values)
    across, up = x.values[seen], y.values[seen]
    if x.levels:
        positions = np.unique(across)
        line = np.array([up[across == position].mean() for position in positions])
        across = across + np.random.default_rng(0).uniform(-_JITTER, _JITTER, len(across))
        names = [canvas.label(level, 12) for level in x.levels]
        axes.set_xticks(range(len(names)), names, rotation=45 * (len(names) > 3))
        axes.set_xlim(-0.5, len(names) - 0.5)
    else:
        positions = np.array([across.min(), across.max()])
        line = np.polynomial.Polynomial.fit(across, up, 1)(positions)
    marks.cloud(axes, across, up, DARK_GREY, 2.5 if len(up) > 100 else 4)
    axes.plot(positions, line, color=VERMILION, linewidth=1.5)
    axes.set(xlabel=x.name, ylabel=y.name)
