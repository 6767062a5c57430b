"""Regional plots: the markers around the strongest signals, with their LD, credible sets and genes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fdrflow.compute.arrays import Indices, Mask, Vector
from fdrflow.io.parquet import record_of
from fdrflow.report.figures import canvas, scales
from fdrflow.report.figures.canvas import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, Drawing
from fdrflow.report.findings import Findings
from fdrflow.report.words import count, level, method_name

_COLUMNS = 3
_R2_STEPS = (0.2, 0.4, 0.6, 0.8)
_SHADES = {
    "r² under 0.2": BLUE,
    "0.2–0.4": SKY,
    "0.4–0.6": GREEN,
    "0.6–0.8": ORANGE,
    "over 0.8": VERMILION,
    "LD unknown": GREY,
}
# Rows of genes; and as shares of the plot's height or width, a row and a letter of a gene's name.
_GENE_ROWS, _ROW_HEIGHT, _LETTER_WIDTH = 3, 0.15, 0.024
# Of the region's own set, and then of the others in the window, best first. Any further ones share the last.
_SET_SHAPES = ("o", "s", "^", "v", "P", "X")
_KEY_COLUMNS, _KEY_ROW_HEIGHT = 2, 0.11


@dataclass(frozen=True)
class SetInView:
    name: str
    shape: str
    members: Mask  # of the region's markers


def draw(findings: Findings) -> Iterator[Drawing]:
    if not (findings.regions and findings.sets) or not (regions := record_of(findings.regions)["regions"]):
        return
    table = findings.regions.read(use_threads=False)
    number, row, pos, height, r2 = (
        table[name].to_numpy() for name in ("region", "row", "pos", "minus_log10_p", "r2")
    )
    members = findings.sets.read(["signal", "condition", "row"], use_threads=False)
    columns = min(len(regions), _COLUMNS)
    rows = -(-len(regions) // columns)
    figure = canvas.blank(canvas.FULL, 0.3 + 2.8 * rows)
    for at, region in enumerate(regions):
        axes, own = figure.add_subplot(rows, columns, at + 1), number == at
        sets = sets_in_view(members, region, row[own])
        _markers(axes, pos[own] / 1e6, height[own], r2[own], row[own] == region["row"], sets)
        _name_sets(axes, sets)
        _genes(axes, region)
        condition = f", {canvas.label(region['condition'])}" * (len(findings.conditions) > 1)
        axes.set(
            title=canvas.label(region["id"]) + condition, xlim=(region["start"] / 1e6, region["end"] / 1e6)
        )
        axes.set(
            xlabel=f"Chromosome {canvas.label(region['chrom'], 10)} (Mb)",
            ylabel=scales.LOG_P * (at % columns == 0),
        )
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter("{x:g}")
    symbols = [("Lead", "D", PURPLE), *((name, "o", colour) for name, colour in _SHADES.items())]
    canvas.legend_above(
        figure,
        7,
        [(Line2D([], [], ls="", marker=shape, color=colour), name) for name, shape, colour in symbols],
    )
    caption = (
        f"The regions of {method_name(findings.summary['signals']['leading'])}'s signals with the smallest "
        "p-values. Colour is r² with the lead, and the dashed line is 5×10⁻⁸. "
    )
    coverage = level(findings.summary["config"]["signals"]["coverage"])
    caption += (
        f"Outlined markers are in a {coverage} credible set: circles in the lead's, and other shapes in "
        "those of other signals. Each panel names the sets' leads, with the number of members in view. "
    )
    caption += (
        "Set the key genes to show genes."
        if regions[0]["genes"] is None
        else "The genes nearest the lead are drawn first, as many as fit."
    )
    yield Drawing("regions", "The strongest signals", caption, figure)


def sets_in_view(members: pa.Table, region: dict[str, Any], rows: Indices) -> list[SetInView]:
    """Those of the region's condition with a member among its `rows`. The region's own comes first."""
    members = members.filter(pc.equal(members["condition"], region["condition"]).fill_null(True))
    signal, row = members["signal"].to_numpy(), members["row"].to_numpy()
    leads = sorted(dict.fromkeys(signal[np.isin(row, rows)]), key=lambda lead: lead != region["id"])
    named = leads if len(leads) <= len(_SET_SHAPES) else leads[: len(_SET_SHAPES) - 1]
    sets = []
    for lead, shape in zip(named, _SET_SHAPES, strict=False):
        own = row[signal == lead]
        shown = np.isin(rows, own)
        size = count(len(own)) if shown.sum() == len(own) else f"{count(shown.sum())} of {count(len(own))}"
        sets.append(SetInView(f"{canvas.label(lead, 14)} ({size})", shape, shown))
    if rest := leads[len(named) :]:
        shown = np.isin(rows, row[np.isin(signal, rest)])
        sets.append(SetInView(f"{len(rest)} other sets", _SET_SHAPES[-1], shown))
    return sets


def _markers(axes: Axes, x: Vector, y: Vector, r2: Vector, lead: Mask, sets: list[SetInView]) -> None:
    shade, colours = np.where(np.isnan(r2), -1, np.digitize(r2, _R2_STEPS)), list(_SHADES.values())
    for step in np.unique(shade):
        shown = (shade == step) & ~lead
        axes.plot(
            x[shown],
            y[shown],
            "o",
            color=colours[step],
            markersize=3.6,
            markeredgewidth=0,
            rasterized=len(x) > 500,
        )
    for each in reversed(sets):
        shown = each.members & ~lead
        fill = [colours[step] for step in shade[shown]]
        axes.scatter(
            x[shown], y[shown], 26, fill, marker=each.shape, edgecolors=INK, linewidths=0.8, zorder=2
        )
    axes.plot(x[lead], y[lead], "D", color=PURPLE, markersize=6, markeredgecolor=INK, markeredgewidth=0.5)
    axes.axhline(scales.GENOME_WIDE, color=GREY, linestyle="--", linewidth=0.8)
    top = 1.1 * np.fmax.reduce(y, initial=scales.GENOME_WIDE)
    axes.set_yticks([tick for tick in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, top) if tick <= top])
    axes.set_ylim(0, top)


def _name_sets(axes: Axes, sets: list[SetInView]) -> None:
    """In room that is made above the markers."""
    if not sets:
        return
    style: dict[str, Any] = {"ls": "", "markersize": 5, "color": INK, "markerfacecolor": "none", "mew": 0.8}
    axes.legend(
        [Line2D([], [], marker=each.shape, **style) for each in sets],
        [each.name for each in sets],
        loc="upper left",
        ncols=_KEY_COLUMNS,
        fontsize=7,
        handlelength=1,
        columnspacing=0.8,
        labelspacing=0.25,
        borderaxespad=0.1,
    ).set_in_layout(False)
    axes.set_ylim(top=axes.get_ylim()[1] * (1 + _KEY_ROW_HEIGHT * -(-len(sets) // _KEY_COLUMNS)))


def _genes(axes: Axes, region: dict[str, Any]) -> None:
    """Below the markers, each in the first row that has room for it and its name."""
    if not (genes := region["genes"]) or not genes["name"]:
        return
    top, width = axes.get_ylim()[1], (region["end"] - region["start"]) / 1e6
    starts, ends = (np.clip(genes[edge], region["start"], region["end"]) / 1e6 for edge in ("start", "end"))
    taken: list[list[tuple[float, float]]] = [[] for _ in range(_GENE_ROWS)]
    for at in np.argsort(np.maximum(starts - region["pos"] / 1e6, region["pos"] / 1e6 - ends), kind="stable"):
        name = {"+": "{}→", "-": "←{}"}.get(genes["strand"][at], "{}").format(
            canvas.label(genes["name"][at], 14)
        )
        half = _LETTER_WIDTH * width * len(name) / 2
        middle = np.clip(
            (starts[at] + ends[at]) / 2, region["start"] / 1e6 + half, region["end"] / 1e6 - half
        )
        low, high = min(starts[at], middle - half), max(ends[at], middle + half)
        for row, spans in enumerate(taken):
            if all(high < start or end < low for start, end in spans):
                spans.append((low, high))
                y = -top * _ROW_HEIGHT * (row + 1)
                axes.plot([starts[at], ends[at]], [y, y], color=INK, linewidth=2)
                axes.text(
                    middle,
                    y + 0.015 * top,
                    name,
                    ha="center",
                    va="bottom",
                    size=6.5,
                    style="italic",
                    in_layout=False,
                )
                break
    axes.set_ylim(-top * _ROW_HEIGHT * (sum(map(bool, taken)) + 0.3), top)
