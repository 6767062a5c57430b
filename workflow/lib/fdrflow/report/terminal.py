"""What a run's last lines say of an analysis: its counts, calibration and warnings, from summary.json."""

import re
import textwrap
from typing import Any

from fdrflow.report.headline import signal_groups, too_few_replicates, within_conditions
from fdrflow.report.wording import reworded, unit_of
from fdrflow.report.words import about, count, counted, joined, level, method_name, percent
from fdrflow.stages.steps.calibration import cannot_tell, exceeding, expected_coverage

WIDTH = 110
# A marker's or sample's name in a warning must not be able to command the terminal.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def closing_lines(summary: dict[str, Any]) -> list[str]:
    tested = counted(summary["counts"]["tested"], reworded("marker", unit_of(summary)))
    lines = [f"{summary['name']}: {tested} tested, at FDR {level(summary['fdr'])}", *_counts(summary)]
    if within := within_conditions(summary):
        lines.append(f"  A finding counts once in each condition for {joined(within)}.")
    if summary.get("calibration"):
        lines += _calibration(summary)
    for warning in summary["warnings"]:
        lines += _wrapped(f"Warning: {warning}")
    return lines


def _counts(summary: dict[str, Any]) -> list[str]:
    signals = summary.get("signals")
    rows = [["", *(["signals", "below 5e-8"] if signals else []), "discoveries", ""]]
    for name, method in summary["methods"].items():
        own = (
            [count(signals["methods"].get(name, {}).get(key)) for key in ("signals", "new")]
            if signals
            else []
        )
        note = "fallback" if method["fallback"] else "baseline" * (method["role"] == "baseline")
        rows.append([method_name(name), *own, count(method["discoveries"]), note])
    if not signals:
        return _aligned(rows)
    yardsticks = [
        [
            "p < 5e-8",
            count(group.stepwise),
            "",
            "",
            ", ".join(filter(None, ["stepwise conditioning", group.counted])),
        ]
        for group in signal_groups(summary)
    ]
    return [
        *_aligned(rows + yardsticks),
        "  A signal is below 5e-8 if it falls short of that threshold.",
    ]


def _calibration(summary: dict[str, Any]) -> list[str]:
    record = summary["calibration"]
    fdr, lines = record["level"], ["", f"  Calibration, from {count(record['replicates'])} replicates"]

    def judged(name: str, row: dict[str, Any], *others: str) -> list[str]:
        note = "above the level" if row["exceeds"] else "cannot tell" * cannot_tell(row, fdr)
        return [method_name(name), _with_interval(row["fdp"], row), *others, note]

    if signals := record.get("signals"):
        rows = [["Signals", "false share", "power", "coverage", "mean set", ""]]
        for name, row in signals["methods"].items():
            sets = row.get("coverage")
            of_sets = (
                [_with_interval(sets["share"], sets), f"{sets['mean_size']:.1f}"] if sets else ["–", "–"]
            )
            rows.append(judged(name, row, percent(row["power"]), *of_sets))
        usual = signals["genome_wide"]
        rows.append(["p < 5e-8", _with_interval(usual["fdp"], usual), percent(usual["power"]), "", "", ""])
        lines += _aligned(rows)
        expected = about(expected_coverage(summary["config"]))
        lines += [
            f"  Coverage is the share of credible sets with a causal variant; {expected} is expected.",
            "",
        ]
    planted = [judged(name, row, percent(row["power"])) for name, row in record["planted"]["methods"].items()]
    lines += _aligned([[reworded("Planted markers", unit_of(summary)), "false share", "power", ""], *planted])
    for control in record["controls"]:
        title = f"Control, no {control['path']}" if control["path"] else "Negative control"
        rows = [judged(name, row) for name, row in control["methods"].items()]
        lines += ["", *_aligned([[title, "error rate", ""], *rows])]

    lines.append("")
    if too_few := too_few_replicates(record):
        lines += _wrapped(f"Too few replicates to tell: {too_few}")
    elif not exceeding(record):
        lines.append("  No method was flagged, and each one's interval rules out twice the level.")
    return lines


def _with_interval(share: float, interval: dict[str, Any]) -> str:
    return f"{percent(share)} ({percent(interval['low'])} to {percent(interval['high'])})"


def _aligned(rows: list[list[str]]) -> list[str]:
    """Each row has a name, numbers and a note."""
    first, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for name, *numbers, note in rows:
        cells = "".join(number.rjust(width + 3) for number, width in zip(numbers, widths, strict=True))
        lines.append(f"  {name:<{max(first, 10)}}{cells}  {note}".rstrip())
    return lines


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(
        _CONTROL.sub(" ", text),
        WIDTH,
        initial_indent="  ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
