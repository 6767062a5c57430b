"""Every figure of a report. Those of a method or a step are named by its description."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

from fdrflow.compute.forks import map_forked
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.report.figures import counts, factors, manhattan, null, values, volcano
from fdrflow.report.figures.canvas import Drawing, Picture, house_style, save
from fdrflow.report.findings import Findings
from fdrflow.report.wording import reworded
from fdrflow.stages.steps import STEPS

Artist = Callable[[Findings], Iterator[Drawing]]

SECTIONS: dict[str, Artist] = {
    "manhattan": manhattan.draw,
    "values": values.draw,
    "volcano": volcano.draw,
    "counts": counts.draw,
    "factors": factors.draw,
    "qq": null.draw_qq,
    "covariances": null.draw_covariances,
}


def draw_all(findings: Findings, folder: Path) -> dict[str, list[Picture]]:
    """The pictures of each section and of each method that ran, saved in `folder`."""
    artists = SECTIONS | {step.name: resolve_name(step.figures) for step in STEPS if step.figures}
    artists |= {name: partial(_of_method, name) for name in findings.fits if CATALOGUE[name].figures}

    def pictures(draw: Artist) -> list[Picture]:
        return [save(_reworded(drawing, findings), folder) for drawing in draw(findings)]

    with house_style():
        return dict(zip(artists, map_forked(pictures, [*artists.values()]), strict=True))


def _of_method(name: str, findings: Findings) -> Iterator[Drawing]:
    for drawing in resolve_name(CATALOGUE[name].figures or "")(findings, name):
        yield replace(drawing, name=f"{name}_{drawing.name}")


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
