"""Each method's error rate on planted truth."""

from collections.abc import Iterator

from fdrflow.report.figures import canvas, scales
from fdrflow.report.figures.canvas import BLUE, DARK_GREY, VERMILION, Drawing
from fdrflow.report.findings import Findings
from fdrflow.report.words import level, method_name
from fdrflow.stages.steps.calibration import cannot_tell


def draw(findings: Findings) -> Iterator[Drawing]:
    calibration = findings.summary["calibration"]
    if not calibration:
        return
    results, fdr = calibration["planted"]["methods"], calibration["level"]
    names, baselines = [method_name(method) for method in results], findings.with_role("baseline")
    figure, axes = canvas.single(height=0.7 + 0.24 * len(names))
    for row, (method, result) in enumerate(results.items()):
        colour = VERMILION if result["exceeds"] else DARK_GREY if method in baselines else BLUE
        axes.plot([result["low"], result["high"]], [row, row], color=colour)
        shape, fill = "X" if result["exceeds"] else "o", "white" if cannot_tell(result, fdr) else colour
        axes.plot(result["fdp"], row, shape, color=colour, markerfacecolor=fill, clip_on=False)
    axes.axvline(fdr, color=DARK_GREY, linestyle="--", linewidth=0.8)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="False discoveries, as a share of all", ylim=(len(names) - 0.4, -0.6))
    axes.set_xlim(0, max(axes.get_xlim()[1], 2 * fdr))
    scales.percent_ticks(axes.xaxis)
    caption = f"The mean over the replicates, with its interval. The dashed line is the level, {level(fdr)}."
    if any(cannot_tell(result, fdr) for result in results.values()):
        caption += " A hollow dot has too few replicates to tell."
    yield Drawing("calibration_fdp", "Error rate on planted truth", caption, figure)
