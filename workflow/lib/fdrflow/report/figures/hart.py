"""HART's rejection region over z and the standard error."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from fdrflow.report.figures import canvas
from fdrflow.report.figures.canvas import DARK_GREY, GREY, INK, VERMILION, Drawing
from fdrflow.report.findings import Findings

_MOST_PANELS = 4


def draw(findings: Findings) -> Iterator[Drawing]:
    fits = findings.fits["hart"]["by_condition"]
    fitted = [name for name in findings.busiest("hart", _MOST_PANELS) if fits[name].get("region")]
    if not fitted:
        return
    figure, panels = canvas.panels(len(fitted))
    for axes, condition in zip(panels, fitted, strict=True):
        _region(axes, findings, condition)
    for axes in panels[1:]:
        if axes.get_ylabel() == panels[0].get_ylabel():
            axes.set_ylabel("")
    canvas.legend_above(figure, 4)
    caption = (
        "BH asks the same z of every marker. HART learns how large the true effects are, so the z that it "
        "asks for depends on the marker's standard error."
    )
    if len(fitted) < len(fits):
        caption += f" Shown: the {len(fitted)} of {len(fits):,} conditions with most discoveries."
    yield Drawing("hart_region", "Rejection region", caption, figure)


def _region(axes: Axes, findings: Findings, condition: str) -> None:
    z, se = findings.scores(condition), findings.numbers(f"se.{condition}")
    found, baseline = findings.found(["hart"], condition), findings.found(["bh"], condition)
    axes.set(xscale="log", xlabel="Standard error", title=canvas.label(condition))
    for name, members, colour in (
        ("Tested", findings.tested & ~found, GREY),
        ("Discovery", found, VERMILION),
    ):
        canvas.cloud(axes, se[members], canvas.squeezed(z[members]), colour, name=name)

    region = findings.fits["hart"]["by_condition"][condition]["region"]
    # HART was given errors that the null model had widened.
    region_se = np.array(region["se"]) / findings.null_sd(condition)
    for side in ("lower_z", "upper_z") if found.any() else ():
        boundary = canvas.squeezed(np.array(region[side], dtype=float))
        axes.plot(region_se, boundary, color=INK, linewidth=1.2, label="HART's boundary")
    if baseline.any():
        cutoff = canvas.squeezed(np.abs(z[baseline]).min()).item()
        for height in (-cutoff, cutoff):
            axes.axhline(height, color=DARK_GREY, linestyle="--", linewidth=0.9, label="BH's boundary")
    canvas.log_ticks(axes.xaxis)
    canvas.squeezed_ticks(axes.yaxis, "z")
