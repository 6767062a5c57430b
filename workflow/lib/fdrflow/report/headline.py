"""The first screen's content, from summary.json alone."""

from dataclasses import dataclass
from typing import Any

from fdrflow.report.wording import reworded, unit_of
from fdrflow.report.words import CLAIMS, count, joined, level, method_name
from fdrflow.stages.steps.calibration import MOST_REPLICATES, undecided


@dataclass(frozen=True)
class Comparison:
    """The methods that make one kind of claim, then the baselines to set them against."""

    test: str
    claim: str
    methods: list[str]
    most: int  # discoveries, for the length of the bars


@dataclass(frozen=True)
class SignalGroup:
    """The methods that count signals in one way, and the yardstick that is counted as they are."""

    counted: str  # how; empty with one condition
    methods: list[str]
    stepwise: int  # the signals of stepwise conditioning at 5e-8


def signal_groups(summary: dict[str, Any]) -> list[SignalGroup]:
    counts, several = summary["signals"]["methods"], len(summary["conditions"]) > 1
    groups: dict[str, list[str]] = {"in any condition": [], "counted in each condition": [], "": []}
    for name, method in summary["methods"].items():
        if name in counts:
            counted = "counted in each condition" if method["test"] == "condition" else "in any condition"
            groups[counted * several].append(name)
    return [
        SignalGroup(counted, names, counts[names[0]]["genome_wide"])
        for counted, names in groups.items()
        if names
    ]


def comparisons(summary: dict[str, Any]) -> list[Comparison]:
    methods = summary["methods"]
    groups: dict[str, list[str]] = {}
    for name, method in sorted(methods.items(), key=lambda item: item[1]["role"] == "baseline"):
        # A sign call is counted as its baseline's discoveries are, so they stand together.
        groups.setdefault("condition" if method["test"] == "sign" else method["test"], []).append(name)
    claims = CLAIMS | ({"condition": "markers with an effect"} if len(summary["conditions"]) == 1 else {})
    return [
        Comparison(
            test,
            reworded(claims[test].capitalize(), unit_of(summary)),
            names,
            max(methods[name]["discoveries"] for name in names),
        )
        for test, names in groups.items()
    ]


def within_conditions(summary: dict[str, Any]) -> list[str]:
    """The names of the methods whose level applies to each of several conditions, and not to their total."""
    if len(summary["conditions"]) == 1:
        return []
    return [method_name(name) for name, method in summary["methods"].items() if method["test"] == "condition"]


def too_few_replicates(calibration: dict[str, Any] | None) -> str:
    """Which checks cannot tell, and how many replicates they need. Empty if all can."""
    if not calibration or not (checks := undecided(calibration)):
        return ""
    fdr, most = calibration["level"], max(needed or 0 for needed in checks.values())
    where = joined(
        [name + (f" (about {count(needed)} needed)" if needed else "") for name, needed in checks.items()]
    )
    if most > MOST_REPLICATES:
        advice = f"`calibrate: replicates` allows at most {count(MOST_REPLICATES)}."
    else:
        advice = f"Set `calibrate: {{replicates: {most}}}`." if most else "Raise `calibrate: replicates`."
    return (
        f"{count(calibration['replicates'])} replicates cannot tell an error rate of {level(fdr)} from "
        f"{level(2 * fdr)} for {where}. {advice}"
    )
