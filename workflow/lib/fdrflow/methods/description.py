"""How a method or baseline is described. All that lies outside its package goes by this."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from fdrflow.compute.costs import Cost, bytes_per_cell, marker_table

if TYPE_CHECKING:
    from fdrflow.methods.scores import Scores

# joint: the marker has an effect in some condition. condition: it has one in this condition.
# sign: the effect in this condition has the sign called. mediation: it has one in both conditions.
Test = Literal["joint", "condition", "sign", "mediation"]
Need = Literal["conditions", "signs", "se", "annotations"]
# Every prior over signals learns the sizes of effects. patterns: and how conditions share them. canonical:
# with the usual patterns to start from. annotations, errors: and how a marker's odds depend on these.
Learned = Literal["patterns", "canonical", "annotations", "errors"]
Options = Mapping[str, Any]


def conditions_at_once(markers: int) -> int:
    """How many a method may test side by side. At 200 bytes a marker, this is about 1.2 GB."""
    return max(6_000_000 // max(markers, 1), 1)


_BY_CONDITION = Cost(
    memory=(marker_table, bytes_per_cell(8)), most_threads=lambda size: conditions_at_once(size.markers)
)


@dataclass(frozen=True, kw_only=True)
class Method:
    """Code is named as `module:name`, so that planning and the report need not load it.

    The options, if there are any, are in workflow/schemas/methods/NAME.yaml.
    """

    name: str
    title: str
    test: Test
    baseline: str | None = None  # what it is compared with; None for a baseline itself
    needs: Collection[Need] = ()  # "conditions" means several

    # Running it.
    function: str  # takes the `arguments`, `fdr`, the options and any `seed`, and returns a `Result`
    arguments: Callable[["Scores"], dict[str, Any]]
    reads_se: bool = False
    seeded: bool = False
    model: str | None = None  # the class of its results' `model`
    check_options: str | None = None  # takes the options and the conditions' names, before any job starts

    # Its guards against correlated markers: see `running`.
    learns: Callable[[Options], bool] = lambda options: True
    needs_confirming: Callable[[Options], bool] = lambda options: False
    columns: tuple[str, ...] = ()  # beside `qvalue` and `discovery`, which its stand-in must have too
    stand_in: str | None = None  # as `function`, and with the `fallback`. Only a test of signs needs its own

    # Its signals.
    signals: Collection[Learned] | None = None  # what its prior learns from the peaks; None if it has none

    # Its rules. By default the workflow gives it one, of its name.
    own_rules: Mapping[str, Cost] = field(default_factory=dict)
    cost: Cost | None = None
    further_files: Mapping[str, str] = field(default_factory=dict)  # in its folder of the results

    # Its part of the report.
    purpose: str = ""
    sentence: str = ""  # Jinja, for the methods paragraph: see `report.paragraph`. A baseline's is a phrase
    options_in_words: Collection[str] = ()  # any other is named if it is not at its default
    references: Mapping[str, str] = field(default_factory=dict)  # its own is under its name
    figures: str | None = None  # takes the findings and the method's name, and yields drawings

    @property
    def module(self) -> str:
        return self.function.partition(":")[0]

    @property
    def per_condition(self) -> bool:
        return self.test in ("condition", "sign")

    @property
    def has_signals(self) -> bool:
        return self.signals is not None

    @property
    def costs(self) -> Mapping[str, Cost]:
        """Of each of its rules."""
        return self.own_rules or {
            self.name: self.cost or (_BY_CONDITION if self.test == "condition" else Cost())
        }
