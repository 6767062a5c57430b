"""The first screen's content, from summary.json alone."""

from dataclasses import dataclass
from typing import Any

from fdrflow.report.wording import reworded, unit_of
from fdrflow.report.words import CLAIMS, method_name


@dataclass(frozen=True)
class Comparison:
    """The methods that make one kind of claim, then the baselines to set them against."""

    test: str
    claim: str
    methods: list[str]
    most: int  # discoveries, for the length of the bars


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
