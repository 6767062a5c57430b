"""What a run's last lines say of an analysis: its counts and its warnings, from summary.json alone."""

import re
import textwrap
from typing import Any

from fdrflow.report.headline import within_conditions
from fdrflow.report.wording import reworded, unit_of
from fdrflow.report.words import count, counted, joined, level, method_name

WIDTH = 110
# A marker's or sample's name in a warning must not be able to command the terminal.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def closing_lines(summary: dict[str, Any]) -> list[str]:
    tested = counted(summary["counts"]["tested"], reworded("marker", unit_of(summary)))
    lines = [f"{summary['name']}: {tested} tested, at FDR {level(summary['fdr'])}"]
    signals = summary.get("signals")
    rows = [["", *(["signals"] if signals else []), "discoveries", ""]]
    for name, method in summary["methods"].items():
        own = [count(signals["methods"].get(name, {}).get("signals"))] if signals else []
        note = "fallback" if method["fallback"] else "baseline" * (method["role"] == "baseline")
        rows.append([method_name(name), *own, count(method["discoveries"]), note])
    if signals:
        rows.append(["p < 5e-8", count(signals["genome_wide"]), "", ""])
    for name, *numbers, note in rows:
        lines.append(f"  {name:<10}{''.join(f'{number:>13}' for number in numbers)}  {note}".rstrip())
    if within := within_conditions(summary):
        lines.append(f"  A finding counts once in each condition for {joined(within)}.")
    for warning in summary["warnings"]:
        text = _CONTROL.sub(" ", f"Warning: {warning}")
        lines += textwrap.wrap(
            text,
            WIDTH,
            initial_indent="  ",
            subsequent_indent="    ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    return lines
