"""Every figure of a report. A method's own are in the module of its name."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from fdrflow.compute.forks import map_forked
from fdrflow.report.figures import (
    bonus,
    calibration,
    counts,
    factors,
    hart,
    manhattan,
    mash,
    mlfdr,
    npmle,
    null,
    regions,
    values,
    volcano,
)
from fdrflow.report.figures.canvas import Drawing, Picture, house_style, save
from fdrflow.report.findings import Findings
from fdrflow.report.wording import reworded

Artist = Callable[[Findings], Iterator[Drawing]]

SECTIONS: dict[str, Artist] = {
    "manhattan": manhattan.draw,
    "regions": regions.draw,
    "values": values.draw,
    "volcano": volcano.draw,
    "counts": counts.draw,
    "calibration": calibration.draw,
    "factors": factors.draw,
    "qq": null.draw_qq,
    "covariances": null.draw_covariances,
}
METHODS: dict[str, Artist] = {
    "bonus": bonus.draw,
    "mash": mash.draw,
    "hart": hart.draw,
    "npmle": npmle.draw,
    "mlfdr": mlfdr.draw,
}


def draw_all(findings: Findings, folder: Path) -> dict[str, list[Picture]]:
    """The pictures of each section and of each method that ran, saved in `folder`."""
    artists = SECTIONS | {method: draw for method, draw in METHODS.items() if method in findings.fits}

    def pictures(draw: Artist) -> list[Picture]:
        return [save(_reworded(drawing, findings), folder) for drawing in draw(findings)]

    with house_style():
        return dict(zip(artists, map_forked(pictures, [*artists.values()]), strict=True))


def _reworded(drawing: Drawing, findings: Findings) -> Drawing:
    """A figure's sentences hold the user's names too, so they are kept if one of those says marker."""
    config, unit = findings.summary["config"], findings.unit
    names = [config.get(key) for key in ("annotations", "covariates", "exposure", "outcome")]
    if "marker" in str([findings.conditions, names]).casefold():
        return drawing
    # The axes of `values` have the features' own names.
    for axes in drawing.figure.axes if drawing.name != "values" else ():
        for label in (axes.xaxis.label, axes.yaxis.label):
            label.set_text(reworded(label.get_text(), unit))
    return replace(drawing, title=reworded(drawing.title, unit), caption=reworded(drawing.caption, unit))
