"""python -m benchmarks.publish: put the last measured figures into the tables of the docs."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
PAGES = [HERE.parent / "docs" / name for name in ("speed.md", "calibration.md")]
_SLOT = re.compile(r"(<!-- table: (\w+) ([\w ]+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)
Row = dict[str, Any]


def main() -> None:
    for page in PAGES:
        page.write_text(_SLOT.sub(_filled, page.read_text(encoding="utf-8")), encoding="utf-8")


def _filled(slot: re.Match[str]) -> str:
    """A table is left as it is unless all of its parts have been measured."""
    start, kind, names, old, end = slot.groups()
    paths = [
        HERE / ".out" / ("calibration" if kind == "calibration" else "speed") / f"{name}.json"
        for name in names.split()
    ]
    if not all(path.exists() for path in paths):
        return f"{start}{old}{end}"
    saved = [json.loads(path.read_text()) for path in paths]
    if kind == "calibration":
        return start + _calibration(case for each in saved for case in each.values()) + end
    rows = (
        row for each in saved for row in each if row["peer_name"].startswith("a tenth") == (kind == "scaling")
    )
    return start + _speed(rows) + end


def _speed(rows: Iterable[Row]) -> str:
    def cells(row: Row) -> list[str]:
        ours, peer, most = row["ours"], row["peer"], row["most"]
        too_large = row["most_mb"] and ours["peak_mb"] > row["most_mb"]
        own = [row["work"], _seconds(ours), _marked(f"{ours['peak_mb']:,.0f}", too_large)]
        if peer is None:
            return [*own, "", "", "", ""]
        ratio = ours["seconds"] / peer["seconds"]
        name = row["peer_name"] + " (recorded)" * peer["recorded"]
        return [
            *own,
            name,
            _seconds(peer),
            _marked(_ratio(ratio), most and ratio > most),
            _ratio(most) if most else "",
        ]

    return _table(
        ["Work", "Seconds", "Peak MB", "Against", "Its seconds", "Ratio", "Target"], map(cells, rows)
    )


def _calibration(cases: Iterable[list[Row]]) -> str:
    def cells(levels: list[Row]) -> list[str]:
        first = levels[0]
        setting = first["setting"] + ("" if first["must_hold"] else " †")
        fdp = [_marked(f"{row['fdp']:.3f} ({row['fdp_se']:.3f})", not row["holds"]) for row in levels]
        powers = [
            " / ".join(f"{row[key]:.2f}" for row in levels)
            for key in ("power", "oracle_power", "baseline_power")
        ]
        shares = [
            "-"
            if row["share"] is None
            else _marked(f"{row['share']:.0%}", row["share"] < (row["power_target"] or 0))
            for row in levels
        ]
        return [first["case"], setting, *fdp, *powers, " / ".join(shares)]

    names = [
        "Scenario",
        "Setting",
        "FDP at 0.05",
        "FDP at 0.1",
        "Power",
        "Oracle",
        "Baseline",
        "Share of oracle",
    ]
    return _table(names, map(cells, cases))


def _seconds(cost: Row) -> str:
    return f"{cost['seconds']:,.0f}" if cost["seconds"] >= 100 else f"{cost['seconds']:.3g}"


def _ratio(ratio: float) -> str:
    return f"{ratio:.3g}" if ratio >= 0.2 else f"1/{1 / ratio:.0f}"


def _marked(text: str, missed: object) -> str:
    return f"**{text}**" if missed else text


def _table(names: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [names, ["---"] * len(names), *rows])


if __name__ == "__main__":
    main()
