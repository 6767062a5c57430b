"""What BONuS learned: the directions in which the effects lie, and its choice among statistics."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdrflow.report.figures import canvas, marks
from fdrflow.report.figures.canvas import BLUE, GREY, Drawing
from fdrflow.report.findings import Findings
from fdrflow.report.words import count

_MOST_DIRECTIONS = 6


def draw(findings: Findings, method: str) -> Iterator[Drawing]:
    fit = findings.fits[method]
    # Without a discovery, the directions are those of noise.
    if not findings.summary["methods"][method]["discoveries"]:
        return
    if fit.get("directions"):
        yield _directions(fit, findings.conditions)
    if fit.get("candidates"):
        yield _choice(fit)


def _directions(fit: dict[str, Any], conditions: list[str]) -> Drawing:
    order = np.argsort(np.negative(fit["strengths"]))[:_MOST_DIRECTIONS]
    names = [f"{number} (strength {fit['strengths'][at]:,.1f})" for number, at in enumerate(order, 1)]
    directions = np.array(fit["directions"])[order]
    figure, axes = canvas.single(height=1.2 + 0.35 * len(order))
    limit = 1 if len(conditions) <= 8 else np.abs(directions).max()
    marks.colour_key(marks.heatmap(axes, directions, names, conditions, (-limit, limit)))
    axes.set_ylabel("Direction")
    caption = (
        "Each row is a mix of conditions in which markers tend to have their effects, on the scale of z. "
        "Within a row, equal signs move together. A stronger direction gets more weight."
    )
    if len(order) < len(fit["directions"]):
        caption += f" Shown: the strongest {len(order)} of {len(fit['directions'])}."
    return Drawing("directions", "Learned directions", caption, figure)


def _choice(fit: dict[str, Any]) -> Drawing:
    names = [candidate["name"] for candidate in fit["candidates"]]
    values = [candidate["discoveries"] for candidate in fit["candidates"]]
    chosen = [name == fit["chosen"] for name in names]
    texts = [count(value) + (" (chosen)" if won else "") for value, won in zip(values, chosen, strict=True)]
    colours = [BLUE if won else GREY for won in chosen]
    figure = marks.bars(names, values, texts, colours, "Discoveries expected in the trial")
    caption = (
        "A rank is a number of directions. "
        "Each statistic is tried before it is revealed which rows are real, so the choice cannot raise the "
        "error rate. The first stands unless another leads it clearly."
    )
    if not fit["directions"]:
        caption += " No direction stood out here."
    return Drawing("choice", "Model choice", caption, figure)
