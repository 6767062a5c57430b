"""What BONuS learned: the directions in which the effects lie, and its choice among statistics."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdrflow.report.figures import canvas
from fdrflow.report.figures.canvas import BLUE, GREY, Drawing
from fdrflow.report.findings import Findings
from fdrflow.report.words import count

_MOST_DIRECTIONS = 6


def draw(findings: Findings) -> Iterator[Drawing]:
    fit = findings.fits["bonus"]
    # Without a discovery, the directions are those of noise.
    if not findings.summary["methods"]["bonus"]["discoveries"]:
        return
    if fit["directions"]:
        yield _directions(fit, findings.conditions)
    if fit["candidates"]:
        yield _choice(fit)


def _directions(fit: dict[str, Any], conditions: list[str]) -> Drawing:
    order = np.argsort(fit["strengths"])[::-1][:_MOST_DIRECTIONS]
    names = [f"{place} (strength {fit['strengths'][at]:,.1f})" for place, at in enumerate(order, 1)]
    directions = np.array(fit["directions"])[order]
    figure, axes = canvas.single(height=canvas.HEIGHT if len(order) > 2 else 2.4)
    limit = 1 if len(conditions) <= 8 else np.abs(directions).max()
    canvas.colour_key(canvas.heatmap(axes, directions, names, conditions, (-limit, limit)))
    axes.set_ylabel("Direction")
    caption = (
        "Each row is a mix of conditions in which markers tend to have their effects, on the scale of z. "
        "Within a row, equal signs move together. BONuS gives a stronger direction more weight."
    )
    if len(order) < len(fit["directions"]):
        caption += f" Shown: the strongest {len(order)} of {len(fit['directions'])}."
    return Drawing("bonus_directions", "Learned directions", caption, figure)


def _choice(fit: dict[str, Any]) -> Drawing:
    figure, axes = canvas.single()
    names = [candidate["name"] for candidate in fit["candidates"]]
    values = [candidate["discoveries"] for candidate in fit["candidates"]]
    chosen = [name == fit["chosen"] for name in names]
    texts = [count(value) + (" (chosen)" if won else "") for value, won in zip(values, chosen, strict=True)]
    canvas.bars(axes, names, values, texts, [BLUE if won else GREY for won in chosen])
    axes.set(xlabel="Discoveries expected in the trial", xlim=(0, 1.45 * max(*values, 1)))
    caption = (
        "Each statistic is tried before BONuS sees which rows are real, so the choice cannot raise the "
        "error rate. The first stands unless another leads it clearly."
    )
    return Drawing("bonus_choice", "Model choice", caption, figure)
