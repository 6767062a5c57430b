"""Every marker's evidence along the genome or, without positions, in the order of the input."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from fdrflow.compute.arrays import Mask, Vector
from fdrflow.report.figures import canvas, marks, scales
from fdrflow.report.figures.canvas import BLUE, DARK_GREY, GREY, INK, VERMILION, Drawing
from fdrflow.report.findings import Findings, categories, column
from fdrflow.report.tables import best_of_loci
from fdrflow.report.words import counted, joined, method_name

_PALE_BLUE = "#b3d4e8"
_CANDIDATES, _MOST_LABELS = 40, 10
# As shares of the plot's width or height: between chromosomes, and what a label needs.
_GAP, _TICK_WIDTH, _LETTER_WIDTH, _LINE_HEIGHT = 0.004, 0.018, 0.0075, 0.07


@dataclass(frozen=True)
class Layout:
    x: Vector  # of each marker; NaN without a position
    odd: Mask  # whether its chromosome takes the second shade
    spans: dict[str, tuple[float, float]]  # each chromosome's first and last x, in order
    shifts: dict[str, float]  # from a position to its x


def draw(findings: Findings) -> Iterator[Drawing]:
    layout = _layout(findings)
    x, y = layout.x, _heights(findings)
    figure, axes = canvas.single(canvas.FULL, 3.5)

    for name, members, colour, size, marker in (
        ("Set aside by pruning", ~findings.tested, _PALE_BLUE, 3, "o"),
        (
            "Kept by pruning" if findings.signals and findings.summary["pruned"] else "Tested",
            findings.tested & ~layout.odd,
            DARK_GREY,
            2.8,
            "o",
        ),
        (None, findings.tested & layout.odd, GREY, 2.8, "o"),
        *(_signal_groups(findings) if findings.signals else _groups(findings)),
    ):
        marks.cloud(axes, x[members], y[members], colour, size, marker, name)

    if _of_variants(findings):
        axes.axhline(scales.GENOME_WIDE, color=DARK_GREY, linestyle="--", linewidth=0.8)
    axes.margins(x=0.01, y=0.12)
    axes.set_ylim(bottom=0)
    scales.squeezed_ticks(axes.yaxis, scales.LOG_P)
    _name_chromosomes(axes, layout)
    _name_peaks(axes, _peaks(findings, layout, y), x, y)
    canvas.legend_above(figure, 5)
    title = "Manhattan plot" if layout.spans else "Evidence for each marker"
    yield Drawing("manhattan", title, _caption(findings, layout), figure)


def _of_variants(findings: Findings) -> bool:
    return findings.kind.usually_variants and findings.unit == "marker"


def _heights(findings: Findings) -> Vector:
    # A mediator is as strong as its weaker path.
    combine = np.minimum if findings.kind.paths else np.fmax
    size = np.abs(findings.numbers(f"z.{findings.conditions[0]}"))
    for condition in findings.conditions[1:]:
        combine(size, np.abs(findings.numbers(f"z.{condition}")), out=size)
    return scales.squeezed(scales.minus_log10_p(size))


def _layout(findings: Findings) -> Layout:
    markers = len(findings.tested)
    in_order = Layout(np.arange(1.0, markers + 1), np.zeros(markers, bool), {}, {})
    if not {"chrom", "pos"} <= set(findings.effects.schema_arrow.names):
        return in_order
    codes, names = categories(findings.effects, "chrom")
    position = column(findings.effects, "pos").to_numpy().astype(float)
    known = (codes >= 0) & (position > 0)
    if known.sum() < markers / 2:
        return in_order
    first, last = np.full(len(names), np.inf), np.zeros(len(names))
    np.minimum.at(first, codes[known], position[known])
    np.maximum.at(last, codes[known], position[known])

    order = sorted(np.flatnonzero(last), key=lambda code: karyotype_order(names[code]))
    lengths = (last - first)[order]
    steps = lengths + max(lengths.sum(), 1) * min(_GAP, 0.1 / len(order))
    starts = np.cumsum(steps) - steps if len(order) > 1 else first[order]
    shift, odd = np.zeros(len(names)), np.zeros(len(names), bool)
    shift[order], odd[order[1::2]] = starts - first[order], True
    position += shift[codes]
    position[~known] = np.nan
    spans = {names[code]: (first[code] + shift[code], last[code] + shift[code]) for code in order}
    return Layout(position, odd[codes], spans, dict(zip(names, shift, strict=True)))


def karyotype_order(name: str) -> tuple[float, int, str]:
    short = _short(name)
    number = re.match(r"\d+", short)
    return int(number[0]) if number else np.inf, {"X": 0, "Y": 1}.get(short, 2), short


def _short(chromosome: str) -> str:
    return re.sub("(?i)^chr", "", chromosome)


def _groups(findings: Findings) -> list[tuple[str, Mask, str, float, str]]:
    """The discovered markers, by who found them: each group's name, members, colour, size and symbol."""
    methods = findings.with_role("method")
    if not methods:
        return [("Discovery", findings.found(list(findings.fits)), BLUE, 4.4, "o")]
    baselines = list(dict.fromkeys(findings.summary["methods"][method]["baseline"] for method in methods))
    ours, theirs = findings.found(methods), findings.found(baselines)
    method = method_name(methods[0]) if len(methods) == 1 else "a method"
    baseline = method_name(baselines[0]) if len(baselines) == 1 else "a baseline"
    return [
        (f"Found by {method} and {baseline}", ours & theirs, BLUE, 4.4, "o"),
        (f"By {method} only", ours & ~theirs, VERMILION, 3.8, "D"),
        (f"By {baseline} only", theirs & ~ours, INK, 3.4, "s"),
    ]


def _signal_groups(findings: Findings) -> list[tuple[str, Mask, str, float, str]]:
    """As `_groups`, for the leads of the leading method's signals."""
    past, below = np.zeros((2, len(findings.tested)), bool)
    for signal in findings.leading_signals():
        (below if signal["new"] else past)[signal["row"]] = True
    name = method_name(findings.summary["signals"]["leading"])
    return [
        (f"{name}'s signal, also found at 5×10⁻⁸", past, BLUE, 5, "o"),
        (f"{name}'s signal, below 5×10⁻⁸", below & ~past, VERMILION, 4.4, "D"),
    ]


def _name_chromosomes(axes: Axes, layout: Layout) -> None:
    if not layout.spans:
        axes.set_xlabel("Marker, in the order of the input")
        scales.count_ticks(axes.xaxis)
    elif len(layout.spans) == 1:
        axes.set_xlabel(f"Position on chromosome {canvas.label(_short(next(iter(layout.spans))))} (Mb)")
        axes.xaxis.set_major_formatter(lambda position, _: f"{position / 1e6:g}")
    else:
        room, ticks, last = _TICK_WIDTH * np.ptp(axes.get_xlim()), {}, -np.inf
        for name, span in layout.spans.items():
            middle, text = sum(span) / 2, canvas.label(_short(name), 10)
            reach = room * max(len(text), 2) / 4
            if middle - reach >= last:
                ticks[middle], last = text, middle + reach
        axes.set_xticks(list(ticks), list(ticks.values()))
        axes.set_xlabel("Chromosome")


def _peaks(findings: Findings, layout: Layout, y: Vector) -> list[tuple[float, float, str]]:
    """The best signals' leads; or else the strongest marker of the best loci; or the best discoveries."""
    methods = findings.summary["methods"]
    method = max(findings.with_role("method") or methods, key=lambda name: methods[name]["markers"])
    file, peaks = findings.discoveries[method], dict[str, tuple[float, float]]()
    if findings.signals:
        for row in findings.leading_signals()[:_CANDIDATES]:
            peaks.setdefault(row.get("gene") or row["id"], (layout.x[row["row"]], y[row["row"]]))
    elif methods[method]["loci"] and layout.spans:
        best = best_of_loci(file, ["lead", "chrom", "lead_pos"], _CANDIDATES)
        for name, chromosome, position in zip(*best.values(), strict=True):
            x = position + layout.shifts[chromosome]
            peaks[name] = x, np.fmax.reduce(y[layout.x == x], initial=-np.inf)
    elif methods[method]["discoveries"]:
        best = next(
            file.iter_batches(
                _CANDIDATES,
            )
        ).to_pylist()
        for row in best:
            name = (row.get("gene") or row["id"]) if findings.unit != "marker" else row["id"]
            peaks.setdefault(name, (layout.x[row["row"]], y[row["row"]]))
    known = [(*at, canvas.label(name, 40)) for name, at in peaks.items() if np.isfinite(at).all()]
    return sorted(known, key=lambda peak: -peak[1])


def _name_peaks(axes: Axes, peaks: list[tuple[float, float, str]], x: Vector, y: Vector) -> None:
    """Label from the top down, passing over a peak whose label would cover a point or another label."""
    (left, right), top = axes.get_xlim(), axes.get_ylim()[1]
    high = y > min((peak[1] for peak in peaks), default=np.inf)
    points_across, points_up = (x[high] - left) / (right - left), y[high] / top
    taken: list[tuple[float, float, float]] = []
    for at, height, name in peaks:
        half = _LETTER_WIDTH * len(name) / 2
        across, up = (
            np.clip((at - left) / (right - left), half, 1 - half),
            height / top + _LINE_HEIGHT * 0.6,
        )
        covers = (np.abs(points_across - across) < half) & (np.abs(points_up - up) < _LINE_HEIGHT / 2)
        if not covers.any() and all(
            abs(across - a) > half + h or abs(up - u) > _LINE_HEIGHT for a, u, h in taken
        ):
            axes.text(across, up, name, transform=axes.transAxes, ha="center", va="center", size=7.5)
            taken.append((across, up, half))
        if len(taken) == _MOST_LABELS:
            break


def _caption(findings: Findings, layout: Layout) -> str:
    if findings.kind.paths:
        height = "The larger of each marker's two p-values, for alpha and for beta"
    elif len(findings.conditions) > 1:
        height = f"Each marker's smallest p-value over the {len(findings.conditions):,} conditions"
    else:
        height = "Each marker's p-value"
    sentences = [height + (", before the null model." if findings.rescaled else ".")]
    sentences += ["The dashed line is 5×10⁻⁸."] * _of_variants(findings)
    if findings.signals:
        sentences.append(
            "Signals are judged given their neighbours, so a lead above the line may still count as below "
            "it, and the reverse."
        )
    records = findings.summary["methods"]
    if methods := [
        name
        for name in findings.with_role("method")
        if records[name]["discoveries"] and not records[name]["fallback"]
    ]:
        names = joined([method_name(method) for method in methods])
        verb = "weighs" if len(methods) == 1 else "weigh"
        sentences.append(
            f"{names} {verb} more than this p-value, so no one height divides the discoveries from the rest."
        )
    if unplaced := int(np.isnan(layout.x).sum()):
        sentences.append(f"Not shown: {counted(unplaced, 'marker')} without a position.")
    return " ".join(sentences)
