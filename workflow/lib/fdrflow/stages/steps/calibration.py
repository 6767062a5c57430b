"""`fdrflow calibrate`: each method's error rate, on data that are shaped like the user's."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fdrflow.compute.costs import Cost, Size, bytes_per_cell, marker_table
from fdrflow.kinds.costs import MIXED_MODEL, REGRESSION, factor_bytes
from fdrflow.stages.steps.description import Step

MOST_REPLICATES = 1000  # as the schema has it


def exceeding(record: dict[str, Any] | None) -> list[str]:
    """The methods whose error rate was above the level in any check of this calibration."""
    rows = _rows(record) if record else ()
    return [*dict.fromkeys(method for _, method, row in rows if row["exceeds"])]


def cannot_tell(row: Mapping[str, Any], level: float) -> bool:
    """Whether a method's interval neither flags it nor rules out twice the level."""
    return not row["exceeds"] and row["high"] > 2 * level


def undecided(record: dict[str, Any]) -> dict[str, int | None]:
    """The checks that cannot tell for some method, with the replicates needed if the record has them."""
    needed: dict[str, int | None] = {}
    for check, _, row in _rows(record):
        if cannot_tell(row, record["level"]):
            needed[check] = max(needed.get(check) or 0, row.get("replicates_needed") or 0) or None
    return needed


def expected_coverage(config: Mapping[str, Any]) -> float:
    """The share of listed sets that hold a causal variant: the signal must be true, and its set right."""
    return (1 - config["fdr"]) * config["signals"]["coverage"]


def _rows(record: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    checks = [("the signals", record.get("signals")), ("the planted truth", record["planted"])]
    for name, check in checks + [("the negative control", each) for each in record["controls"]]:
        for method, row in check["methods"].items() if check else ():
            yield name, method, row


def _runs(size: Size) -> int:
    """Each replicate of a batch has its controls and a planting."""
    return size.replicates * (size.controls + 1)


CALIBRATION = Step(
    name="calibration",
    applies=lambda config: config["calibrated"],
    outputs={"calibration": "calibration.json"},
    costs={
        "draw_controls": replace(
            MIXED_MODEL, seconds=lambda size: MIXED_MODEL.seconds(size) * size.replicates, alone=False
        ),
        "permute": replace(
            REGRESSION,
            seconds=lambda size: REGRESSION.seconds(size) * _runs(size),
            memory=(*REGRESSION.memory, factor_bytes),
            alone=False,
        ),
        # Its work is split by replicate, so each job has all the markers.
        "trial": Cost(
            seconds=lambda size: _runs(size) * (1 + size.cells * 1e-5 * size.width**1.5),
            memory=(marker_table, bytes_per_cell(250)),
        ),
    },
    summarise="fdrflow.stages.calibration:summarise",
    figures="fdrflow.report.figures.calibration:draw",
    sections={"trust": "steps/calibration.html", "paragraph": "steps/calibration.txt"},
)
