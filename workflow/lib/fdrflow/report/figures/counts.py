"""The number of discoveries: against the level, and shared between methods."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from fdrflow.report.figures import canvas, scales
from fdrflow.report.figures.canvas import BLUE, DARK_GREY, INK, LIGHT_GREY, METHOD_COLOURS, Drawing
from fdrflow.report.findings import Findings
from fdrflow.report.headline import comparisons
from fdrflow.report.words import count, level, method_name

_MOST_SETS = 9
_UNITS = {"joint": "Markers", "condition": "Effects, by marker and condition", "mediation": "Mediators"}
_DASHES = ("--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (10, 2)), (0, (1, 4)))


def draw(findings: Findings) -> Iterator[Drawing]:
    if any(any(fit["counts"]["curve"]["discoveries"]) for fit in findings.fits.values()):
        yield _curves(findings)
    if sum(method["discoveries"] > 0 for method in findings.summary["methods"].values()) > 1:
        yield _overlap(findings)


def _curves(findings: Findings) -> Drawing:
    """A panel for each kind of claim, since their counts cannot be compared."""
    groups, fdr = comparisons(findings.summary), findings.summary["fdr"]
    figure, dashes = canvas.blank(), cycle(_DASHES)
    for number, group in enumerate(groups, 1):
        axes = figure.add_subplot(1, len(groups), number)
        for method in group.methods:
            curve = findings.fits[method]["counts"]["curve"]
            baseline = method in findings.with_role("baseline")
            axes.plot(
                curve["levels"],
                curve["discoveries"],
                color=DARK_GREY if baseline else METHOD_COLOURS[method],
                linestyle=next(dashes) if baseline else "-",
                linewidth=1.2 if baseline else 1.8,
                label=method_name(method),
            )
        axes.axvline(fdr, color=LIGHT_GREY, zorder=0)
        axes.set(xlabel="FDR level", ylabel=_UNITS[group.test] if len(groups) > 1 else "Discoveries")
        axes.set(xlim=(0, None), ylim=(0, max(axes.get_ylim()[1], 2)))
        scales.percent_ticks(axes.xaxis)
        scales.count_ticks(axes.yaxis)
    canvas.legend_above(figure, 4 if len(groups) > 1 else 5)
    caption = f"The upright line is this run's level, {level(fdr)}. Baselines are grey."
    return Drawing("discoveries_by_level", "Discoveries against the FDR level", caption, figure)


def _overlap(findings: Findings) -> Drawing:
    methods = list(findings.fits)
    membership = np.zeros(len(findings.tested), np.uint16)
    for bit, method in enumerate(methods):
        membership[findings.found([method])] += 1 << bit
    sets, sizes = np.unique(membership[membership > 0], return_counts=True)
    order = np.argsort(-sizes, kind="stable")
    shown, rest = order[:_MOST_SETS], order[_MOST_SETS:]
    member = (sets[shown] >> np.arange(len(methods))[:, None]) & 1 == 1

    figure = canvas.blank()
    above, below = figure.subplots(2, height_ratios=[8, len(methods) + 1], sharex=True)
    drawn = above.bar(range(len(shown)), sizes[shown], color=BLUE, width=0.65)
    above.bar_label(drawn, [count(size) for size in sizes[shown]], padding=2, size=7.5)
    above.set(xlim=(-0.6, max(len(shown), 4) - 0.4), ylim=(0, 1.15 * sizes.max()), xticks=[], yticks=[])
    above.spines["left"].set_visible(False)
    for number, within in enumerate(member.T):
        below.plot(np.full(within.sum(), number), np.flatnonzero(within), "o-", color=INK, markersize=6)
    below.plot(*np.nonzero(~member.T), "o", color=LIGHT_GREY, markersize=6, zorder=0)
    below.set_yticks(range(len(methods)), [method_name(method) for method in methods])
    below.set_ylim(len(methods) - 0.5, -0.5)
    below.tick_params(length=0)
    below.spines[:].set_visible(False)

    caption = "Each bar counts the markers found by just the methods marked under it."
    if len(findings.conditions) > 1 and not findings.kind.paths:
        caption += " A discovery in any condition counts."
    if len(rest):
        caption += f" Rarer combinations hold {count(sizes[rest].sum())} more."
    return Drawing("overlap", "Overlap between methods", caption, figure)
