"""MLFDR's two paths against each other, and the shares of its four hypotheses."""

from collections.abc import Iterator

from fdrflow.report.figures import canvas, marks, scales
from fdrflow.report.figures.canvas import BLUE, GREY, LIGHT_GREY, VERMILION, Drawing
from fdrflow.report.findings import Findings
from fdrflow.report.words import method_name, percent

_HYPOTHESES = {
    "none": "Neither path",
    "alpha_only": "Alpha only",
    "beta_only": "Beta only",
    "both": "Both: a mediator",
}


def draw(findings: Findings, method: str) -> Iterator[Drawing]:
    yield _paths(findings, method)
    if proportions := findings.fits[method].get("proportions"):
        shares = [proportions[name] for name in _HYPOTHESES]
        texts, colours = [percent(share) for share in shares], [GREY, GREY, GREY, BLUE]
        figure = marks.bars(
            list(_HYPOTHESES.values()), shares, texts, colours, "Estimated share of the markers"
        )
        caption = (
            "The first three are all null. Max-p takes each for the hardest kind; here the mix is learned."
        )
        yield Drawing("proportions", "The four proportions", caption, figure)


def _paths(findings: Findings, method: str) -> Drawing:
    figure, axes = canvas.single()
    alpha, beta = (scales.squeezed(findings.scores(path)) for path in findings.conditions)
    found, baseline = findings.found([method]), findings.found(["max_p"])
    for members, colour, marker, size, name in (
        (findings.tested & ~found, GREY, "o", 3, "Tested"),
        (found & baseline, BLUE, "o", 4.5, f"{method_name(method)} and max-p"),
        (found & ~baseline, VERMILION, "D", 4, f"{method_name(method)} only"),
    ):
        marks.cloud(axes, alpha[members], beta[members], colour, size, marker, name)
    axes.axhline(0, color=LIGHT_GREY, linewidth=0.8, zorder=0)
    axes.axvline(0, color=LIGHT_GREY, linewidth=0.8, zorder=0)
    for axis, path in zip((axes.xaxis, axes.yaxis), findings.conditions, strict=True):
        scales.squeezed_ticks(axis, f"z of {canvas.label(path)}")
    canvas.legend_above(figure, 3)
    caption = (
        "Alpha is the exposure's effect on the mediator, and beta the mediator's on the outcome. "
        "A mediator lies away from both axes."
    )
    return Drawing("paths", "Alpha against beta", caption, figure)
