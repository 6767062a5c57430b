"""The figures of signals: their regions, and their effects in each condition."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from fdrflow.compute.arrays import Matrix
from fdrflow.report.figures import canvas, marks, regions
from fdrflow.report.figures.canvas import INK, LIGHT_GREY, Drawing
from fdrflow.report.figures.manhattan import karyotype_order
from fdrflow.report.findings import Findings, column
from fdrflow.report.words import count, level, method_name

MOST_SIGNALS, MOST_CONDITIONS = 50, 30
# In standard errors. A stronger effect takes the darkest colour, so that it does not bleach the rest.
_DARKEST = 10
_MOST_IN_HALF_WIDTH = 12
# Inches: a condition's row, and a letter of a signal's name.
_ROW_HEIGHT, _LETTER = 0.22, 0.055


@dataclass(frozen=True)
class Grid:
    """The leading method's best leads, in genome order. The matrices are conditions x leads."""

    leads: list[dict[str, Any]]
    effect: Matrix  # shrunken, in the lead's standard errors; NaN where the method reports none
    lfsr: Matrix
    all_leads: int


def draw(findings: Findings) -> Iterator[Drawing]:
    yield from regions.draw(findings)
    if findings.sets and len(findings.conditions) > 1:
        grid = grid_of(findings)
        if np.isfinite(grid.effect).any():  # p-values alone give no effects
            yield _by_condition(findings, grid)


def grid_of(findings: Findings) -> Grid:
    file, conditions = findings.signals[findings.summary["signals"]["leading"]], findings.conditions
    rows = column(file, "row").to_numpy()
    first = np.sort(np.unique(rows, return_index=True)[1])
    entries = file.read(use_threads=False).filter(np.isin(rows, rows[first[:MOST_SIGNALS]])).to_pylist()
    entries.sort(key=lambda entry: (karyotype_order(entry["chrom"]), entry["pos"]))
    leads = {entry["row"]: entry for entry in entries}
    place = {row: at for at, row in enumerate(leads)}

    mean, se, lfsr = np.full((3, len(conditions), len(leads)), np.nan)
    for entry in entries:
        # A joint test's row has every condition, and another method's has one.
        own = entry["condition"]
        suffixes = {name: f".{name}" for name in conditions} if own is None else {own: ""}
        for name, suffix in suffixes.items():
            cell = conditions.index(name), place[entry["row"]]
            mean[cell], se[cell], lfsr[cell] = (
                entry[each + suffix] for each in ("posterior_mean", "se", "lfsr")
            )
    return Grid([*leads.values()], mean / se if findings.summary["has_se"] else mean, lfsr, len(first))


def _by_condition(findings: Findings, grid: Grid) -> Drawing:
    sure = grid.lfsr <= findings.summary["fdr"]
    shown = np.sort(np.argsort(-sure.sum(axis=1), kind="stable")[:MOST_CONDITIONS])
    names, largest = [*map(_name, grid.leads)], np.nanmax(np.abs(grid.effect))
    figure, axes = canvas.single(
        canvas.HALF if len(names) <= _MOST_IN_HALF_WIDTH else canvas.FULL,
        0.4 + _ROW_HEIGHT * max(len(shown), 5) + _LETTER * max(map(len, names)),
    )
    limit = min(largest, _DARKEST)
    cells = axes.pcolormesh(
        np.arange(len(names) + 1) - 0.5,
        np.arange(len(shown) + 1) - 0.5,
        grid.effect[shown],
        cmap=marks.shades(signed=True).with_extremes(bad="none"),
        vmin=-limit,
        vmax=limit,
        edgecolors="white",
        linewidth=0.5,
    )
    axes.patch.set(hatch="////", edgecolor=LIGHT_GREY)  # grey would look like a small negative effect
    axes.plot(*np.nonzero(sure[shown].T), "o", color=INK, markersize=3.5, markeredgewidth=0)
    axes.set_xticks(range(len(names)), names, rotation=90, size=7.5)
    axes.set_yticks(range(len(shown)), [canvas.label(findings.conditions[at]) for at in shown], size=8.5)
    axes.set(xlim=(-0.5, len(names) - 0.5), ylim=(len(shown) - 0.5, -0.5))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    key = figure.colorbar(
        cells,
        pad=0.015,
        aspect=2.5 * max(len(shown), 5),
        ticks=MaxNLocator(4, steps=[1, 2, 5, 10], symmetric=True),
        extend="both" if largest > limit else "neither",
        label="Effect / SE",
    )
    key.ax.spines[:].set_visible(False)
    return Drawing("signals_by_condition", "Signals by condition", _caption(findings, grid), figure)


def _name(lead: dict[str, Any]) -> str:
    allele = f"-{canvas.label(lead['effect_allele'], 5)}" if lead.get("effect_allele") else ""
    gene = f" {canvas.label(lead['gene'], 12)}" if lead.get("gene") else ""
    return canvas.label(lead["id"], 18) + allele + gene


def _caption(findings: Findings, grid: Grid) -> str:
    method = findings.summary["signals"]["leading"]
    name, test = method_name(method), findings.summary["methods"][method]["test"]
    which = f"The leads of {name}'s signals"
    if grid.all_leads > len(grid.leads):
        which = f"The best {len(grid.leads)} of the {count(grid.all_leads)} leads of {name}'s signals"
    sentences = [
        f"{which}, in genome order.",
        "Colour is the shrunken effect of the allele named, in standard errors, so that units do not matter.",
        f"A dot marks an lfsr of {level(findings.summary['fdr'])} or less.",
    ]
    if test == "condition":
        sentences.append(
            f"{name} searches each condition alone, so one variant may have a column for each of its leads. "
            "Hatching means no signal with that lead, which does not show that there is no effect."
        )
    elif test == "sign":
        sentences.append(
            f"Hatching means that {name} calls no sign, which does not show that there is no effect."
        )
    elif np.isnan(grid.effect).any():
        sentences.append("Hatching means that the lead was not measured.")
    if len(findings.conditions) > MOST_CONDITIONS:
        sentences.append(
            f"Shown are the {MOST_CONDITIONS} of {count(len(findings.conditions))} conditions with most dots."
        )
    return " ".join(sentences)
