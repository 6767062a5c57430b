"""What each annotation says: npmle's prior along it, and the p-values in its strata."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdrflow.report.figures import canvas, scales
from fdrflow.report.figures.canvas import DARK_GREY, SERIES, Drawing
from fdrflow.report.findings import Findings

_MOST_ANNOTATIONS = 4
Fits = dict[str, dict[str, Any]]


def draw(findings: Findings, method: str) -> Iterator[Drawing]:
    by_condition = findings.fits[method]["by_condition"]
    fits = {name: by_condition[name] for name in findings.busiest(method, len(SERIES))}
    (busiest,) = findings.busiest(method, 1)
    annotations = [curve["name"] for curve in fits[busiest].get("prior_curves", [])]
    for number, annotation in enumerate(annotations[:_MOST_ANNOTATIONS], 1):
        notes = ""
        if len(fits) < len(by_condition):
            notes += f" Shown: the {len(fits)} of {len(by_condition):,} conditions with most discoveries."
        if number == _MOST_ANNOTATIONS < len(annotations):
            notes += f" The further annotations are in {method}/fit.json."
        yield _prior(fits, annotation, number, notes)
        yield _histograms(fits[busiest]["histograms"][number - 1], busiest, number)


def _prior(fits: Fits, annotation: str, number: int, notes: str) -> Drawing:
    figure, axes = canvas.single()
    entries = []
    for colour, (condition, fit) in zip(SERIES, fits.items(), strict=False):
        for curve in fit.get("prior_curves", []):
            if curve["name"] == annotation:
                style = "--" if fit["fallback"] else "o-"
                (line,) = axes.plot(curve["values"], curve["prior"], style, color=colour, markersize=2.5)
                entries.append((line, canvas.label(condition, 16)))
    axes.set(xlabel=canvas.label(annotation, 40), ylabel="Prior chance of an effect")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    scales.percent_ticks(axes.yaxis)
    canvas.legend_above(figure, 3, entries)
    caption = "A marker needs less evidence where the prior is high."
    if any(fit["fallback"] for fit in fits.values()):
        caption += " A dashed line is a condition in which one prior served all markers."
    return Drawing(f"prior_{number}", f"The prior against “{annotation}”", caption + notes, figure)


def _histograms(record: dict[str, Any], condition: str, number: int) -> Drawing:
    figure, axes = canvas.single()
    strata = record["strata"]
    for colour, stratum, following in zip(SERIES, strata, [*strata[1:], {"from": None}], strict=False):
        counts = np.array(stratum["counts"])
        edges = np.linspace(0, 1, len(counts) + 1)
        name = _stratum_name(stratum["from"], following["from"])
        axes.stairs(
            counts / (counts.mean() or 1), edges, baseline=None, color=colour, linewidth=1.4, label=name
        )
    axes.axhline(1, color=DARK_GREY, linestyle="--", linewidth=0.8)
    axes.set(xlabel="p-value", ylabel="Density", xlim=(0, 1), ylim=(0, 1.1 * axes.get_ylim()[1]))
    canvas.legend_above(figure, 2 if len(strata) == 4 else 3)
    caption = (
        f"In {condition}. A useful annotation changes the peak at 0. Each histogram should be flat on the "
        "right: if not, the annotation bears on the null markers too, which the method does not allow for."
    )
    return Drawing(f"histograms_{number}", f"p-values by stratum of “{record['name']}”", caption, figure)


def _stratum_name(low: float | None, high: float | None) -> str:
    if low is None:
        return "Missing"
    return f"From {low:.3g}" if high is None else f"{low:.3g} to {high:.3g}"
