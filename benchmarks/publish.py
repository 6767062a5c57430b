"""python -m benchmarks.publish: put the last measured figures into the tables of the docs."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.calibration.table import table_of
from benchmarks.tables import SAVED, bold_if, markdown

HERE = Path(__file__).parent
PAGES = [HERE.parent / "docs" / name for name in ("speed.md", "calibration.md")]
_SLOT = re.compile(r"(<!-- table: (\w+) ([\w ]+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)
Row = dict[str, Any]


def main() -> None:
    for page in PAGES:
        page.write_text(_SLOT.sub(_filled, page.read_text(encoding="utf-8")), encoding="utf-8")


def _filled(slot: re.Match[str]) -> str:
    """A calibration table is renewed row by row; any other only if all of its parts have been measured."""
    start, kind, names, old, end = slot.groups()
    if kind == "calibration":
        return start + table_of(names.split(), old) + end
    paths = [SAVED / ("plain" if kind == "plain" else "speed") / f"{name}.json" for name in names.split()]
    if not all(path.exists() for path in paths):
        return f"{start}{old}{end}"
    saved = [json.loads(path.read_text()) for path in paths]
    if kind == "plain":
        return start + "\n".join(saved) + end
    return start + _speed(row for each in saved for row in each if _table_for(row) == kind) + end


def _table_for(row: Row) -> str:
    return "summary" if row["headline"] else "scaling" if row["peer_name"].startswith("a tenth") else "speed"


def _speed(rows: Iterable[Row]) -> str:
    def cells(row: Row) -> list[str]:
        ours, peer, most = row["ours"], row["peer"], row["most"]
        too_large = row["most_mb"] and ours["peak_mb"] > row["most_mb"]
        own = [row["work"], _seconds(ours), bold_if(f"{ours['peak_mb']:,.0f}", too_large)]
        if peer is None:
            return [*own, "", "", "", ""]
        ratio = ours["seconds"] / peer["seconds"]
        name = row["peer_name"] + " (recorded)" * peer["recorded"]
        return [
            *own,
            name,
            _seconds(peer),
            bold_if(_ratio(ratio), most and ratio > most),
            _ratio(most) if most else "",
        ]

    return markdown(
        ["Work", "Seconds", "Peak MB", "Against", "Its seconds", "Ratio", "Target"], map(cells, rows)
    )


def _seconds(cost: Row) -> str:
    return f"{cost['seconds']:,.0f}" if cost["seconds"] >= 100 else f"{cost['seconds']:.3g}"


def _ratio(ratio: float) -> str:
    return f"{ratio:.3g}" if ratio >= 0.2 else f"1/{1 / ratio:.0f}"


if __name__ == "__main__":
    main()
