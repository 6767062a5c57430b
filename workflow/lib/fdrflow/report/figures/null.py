"""How well the null model fits: QQ plots, and the null covariance before and after whitening."""

from collections.abc import Iterator

import numpy as np

from fdrflow.compute.arrays import Vector
from fdrflow.report.figures import canvas, marks, scales
from fdrflow.report.figures.canvas import DARK_GREY, GREY, SERIES, Drawing
from fdrflow.report.findings import Findings
from fdrflow.report.words import decimal

# Scores are counted in bins of log(1 + |z|), each 0.25% wide, which is quicker than sorting them.
_BINS_PER_UNIT = 400
_LARGEST_Z = 1e6
# The points of a curve that are also drawn one by one.
_TOP = 30
# The plot ends at this multiple of the largest expected value: it is the start of a curve that shows a fault.
_CEILING = 3
Curve = tuple[Vector, Vector]


def draw_qq(findings: Findings) -> Iterator[Drawing]:
    raw, standardised = {}, {}
    for condition in findings.conditions:
        z = findings.numbers(f"z.{condition}")[findings.tested]
        raw[condition] = quantiles(z)
        if findings.rescaled:
            standardised[condition] = quantiles(findings.standardised(condition, z))

    inflation = dict(zip(findings.conditions, findings.null["inflation"], strict=True))
    caption = (
        "The tested markers' p-values, with the genomic inflation factor λ. True effects lift the right "
        "end; a curve that leaves the diagonal from the start points to confounding or to very many effects."
    )
    yield _qq("qq", "QQ plot", caption, raw, inflation, factors=True)
    if findings.rescaled:
        caption = "The p-values that the methods worked from. Each curve should start along the diagonal."
        yield _qq("qq_null_model", "QQ plot under the null model", caption, standardised, inflation)


def quantiles(z: Vector) -> Curve:
    """Expected and observed -log10 p, at the first and the last rank in each occupied bin, best first."""
    size = np.minimum(np.abs(z[~np.isnan(z)]), _LARGEST_Z)
    counts = np.bincount((np.log1p(size) * _BINS_PER_UNIT).astype(np.intp))
    bins = np.flatnonzero(counts)[::-1]
    last = np.cumsum(counts[bins])
    ranks, at = np.unique(np.concatenate([last - counts[bins] + 1, last]), return_index=True)
    observed = scales.minus_log10_p(np.expm1((np.tile(bins, 2)[at] + 0.5) / _BINS_PER_UNIT))
    return -np.log10((ranks - 0.5) / max(len(size), 1)), observed


def _qq(
    name: str,
    title: str,
    caption: str,
    curves: dict[str, Curve],
    inflation: dict[str, float | None],
    factors: bool = False,
) -> Drawing:
    figure, axes = canvas.single(height=3.6)
    named = list(curves)
    if len(named) > len(SERIES):
        named = sorted(named, key=lambda condition: -(inflation[condition] or 0))[:3]
        caption += " The three most inflated conditions are in colour."
    ceiling = round(_CEILING * max(expected.max(initial=1) for expected, _ in curves.values()))
    highest = max(observed.max(initial=0) for _, observed in curves.values())
    if highest > ceiling:
        caption += f" The plot ends at {ceiling}; the highest value is {highest:,.0f}."
    entries = []
    for condition, (expected, observed) in curves.items():
        if condition not in named:
            axes.plot(expected, observed, color=GREY, linewidth=0.6, zorder=1, rasterized=True)
            continue
        top = slice(min(_TOP, len(expected)))
        colour = SERIES[named.index(condition)]
        (line,) = axes.plot(
            expected, observed, "o-", color=colour, linewidth=1.2, markersize=2.5, markevery=top
        )
        factor = f" (λ {decimal(inflation[condition])})" if factors else ""
        entries.append((line, canvas.label(condition, 18) + factor))
    axes.axline((0, 0), slope=1, color=DARK_GREY, linewidth=0.8, linestyle="--")
    axes.set(
        xlabel=f"Expected {scales.LOG_P}", xlim=(0, None), ylim=(0, ceiling if highest > ceiling else None)
    )
    axes.set_ylabel(f"Observed {scales.LOG_P}")
    scales.count_ticks(axes.yaxis)
    canvas.legend_above(figure, 3 if max(len(text) for _, text in entries) <= 18 else 2, entries)
    return Drawing(name, title, caption, figure)


def draw_covariances(findings: Findings) -> Iterator[Drawing]:
    names = findings.conditions
    # Bare p-values show no correlation, and nothing in a mediation is whitened.
    if len(names) == 1 or not findings.summary["signed"] or findings.kind.paths:
        return
    for name, title, caption, matrix in (
        (
            "null_covariance",
            "Null covariance",
            "Of the z-scores of markers without an effect. Shared samples correlate the conditions.",
            findings.null["covariance"],
        ),
        (
            "null_covariance_whitened",
            "After whitening",
            "That of the whitened scores. If the model fits, it is 1 on the diagonal and 0 elsewhere.",
            findings.null["whitened"],
        ),
    ):
        figure, axes = canvas.single(height=min(1.6 + 0.35 * len(names), 4.6))
        limit = np.nanmax(np.abs(np.array(matrix, dtype=float)), initial=1)
        marks.colour_key(marks.heatmap(axes, matrix, names, names, (-limit, limit)))
        yield Drawing(name, title, caption, figure)
