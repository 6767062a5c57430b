"""HART's rejection region over z and the standard error."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from fdrflow.prep.tails import z_from_log_p
from fdrflow.report.figures import canvas, marks, scales
from fdrflow.report.figures.canvas import DARK_GREY, GREY, INK, VERMILION, Drawing
from fdrflow.report.findings import Findings
from fdrflow.report.words import method_name

_MOST_PANELS = 4


def draw(findings: Findings, method: str) -> Iterator[Drawing]:
    fits = findings.fits[method]["by_condition"]
    fitted = [name for name in findings.busiest(method, _MOST_PANELS) if fits[name].get("region")]
    if not fitted:
        return
    figure, panels = canvas.panels(len(fitted))
    for axes, condition in zip(panels, fitted, strict=True):
        _region(axes, findings, method, condition)
    for axes in panels[1:]:
        if axes.get_ylabel() == panels[0].get_ylabel():
            axes.set_ylabel("")
    canvas.legend_above(figure, 4)
    caption = (
        f"BH asks the same z of every marker. {method_name(method)} learns how large the true effects are, "
        "so the z that it asks for depends on the marker's standard error."
    )
    if len(fitted) < len(fits):
        caption += f" Shown: the {len(fitted)} of {len(fits):,} conditions with most discoveries."
    yield Drawing("region", "Rejection region", caption, figure)


def _region(axes: Axes, findings: Findings, method: str, condition: str) -> None:
    z, se = findings.scores(condition), findings.numbers(f"se.{condition}")
    found, fit = findings.found([method], condition), findings.fits[method]["by_condition"][condition]
    axes.set(xscale="log", xlabel="Standard error", title=canvas.label(condition))
    for name, members, colour in (
        ("Tested", findings.tested & ~found, GREY),
        ("Discovery", found, VERMILION),
    ):
        marks.cloud(axes, se[members], scales.squeezed(z[members]), colour, name=name)

    # HART was given errors that the null model had widened.
    region_se = np.array(fit["region"]["se"]) / findings.null_sd(condition)
    for side in ("lower_z", "upper_z") if found.any() else ():
        boundary = scales.squeezed(np.array(fit["region"][side], dtype=float))
        axes.plot(region_se, boundary, color=INK, linewidth=1.2, label=f"{method_name(method)}'s boundary")
    # The p-value up to which BH rejects; without a discovery, the one that would have been its first.
    discoveries = max(findings.summary["methods"]["bh"]["by_condition"][condition], 1)
    cutoff = z_from_log_p(np.log(findings.summary["fdr"] * discoveries / fit["tests"]))
    for height in scales.squeezed([-cutoff, cutoff]):
        axes.axhline(height, color=DARK_GREY, linestyle="--", linewidth=0.9, label="BH's boundary")
    scales.log_ticks(axes.xaxis)
    scales.squeezed_ticks(axes.yaxis, "z")
