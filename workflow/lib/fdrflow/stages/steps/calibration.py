"""`fdrflow calibrate`: each method's error rate, on data that are shaped like the user's."""

from dataclasses import replace
from typing import Any

from fdrflow.compute.costs import Cost, Size, bytes_per_cell, marker_table
from fdrflow.kinds.costs import MIXED_MODEL, REGRESSION, factor_bytes
from fdrflow.stages.steps.description import Step


def exceeding(record: dict[str, Any] | None) -> list[str]:
    """The methods whose error rate was above the level in any check of this calibration."""
    checks = filter(None, [record["planted"], record.get("signals"), *record["controls"]] if record else [])
    return [
        *dict.fromkeys(name for check in checks for name, row in check["methods"].items() if row["exceeds"])
    ]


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
