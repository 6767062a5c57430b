"""How a step after the methods is described. Targets, resources, the summary and the report go by this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fdrflow.compute.costs import Cost
from fdrflow.methods.description import Method


@dataclass(frozen=True, kw_only=True)
class Step:
    """Code is named as `module:name`, so that planning need not load it. Its rules are in workflow/rules."""

    name: str  # of its entry in summary.json, which is null where it does not apply
    applies: Callable[[Mapping[str, Any]], bool]  # to a config, which also says if the run is `calibrated`
    outputs: Mapping[str, str] = field(default_factory=dict)  # in the analysis's folder; may hold {method}
    for_method: Callable[[Method], bool] = lambda method: True
    findings: str | None = None  # the output that lists a method's findings, each with its `row`
    costs: Mapping[str, Cost] = field(default_factory=dict)  # of each of its rules
    summarise: str  # takes a `Finished` and the outputs' paths; gives its entry, and notices
    figures: str | None = None  # takes the report's findings, and yields drawings
    # Templates. A "headline" leads the report; "trust" is a part of that section; "paragraph" has sentences.
    sections: Mapping[str, str] = field(default_factory=dict)

    def paths(self, methods: Iterable[Method]) -> list[str]:
        own = [method.name for method in methods if self.for_method(method)]
        return [
            path.format(method=name)
            for path in self.outputs.values()
            for name in (own if "{method}" in path else [None])
        ]
