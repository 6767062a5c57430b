"""What is known of an analysis before a job starts. The Snakefile loads this, so it imports no reader."""

from dataclasses import dataclass
from typing import Any

from fdrflow.kinds.catalogue import kind_of
from fdrflow.kinds.contract import Overview
from fdrflow.messages.errors import listing
from fdrflow.messages.notices import Notice
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.planning.methods import chosen_methods


@dataclass(frozen=True, kw_only=True)
class Inspection:
    overview: Overview
    methods: list[str]  # with their baselines
    own_annotations: list[str]  # those that the input itself gives, as it spells them
    file_annotations: list[str]
    warnings: list[Notice]  # about the config
    expected: bool = False  # a rule has yet to make an input, so this is what the config alone tells
    basis: str | None = None  # a digest of all that this follows from, for `recall`

    def settings(self, analysis: dict[str, Any]) -> dict[str, Any]:
        """The config as the settings classes read it.

        Its `annotations` lack those that the kind always has, so that asking for one reads nothing again.
        """
        built_in = kind_of(analysis).annotations
        return analysis | {
            "annotations": [name for name in self.own_annotations if name not in built_in],
            "own_annotations": self.own_annotations,
            "file_annotations": self.file_annotations,
        }

    def lines(self, analysis: dict[str, Any]) -> list[str]:
        """What was understood, for the user."""
        overview = self.overview
        baselines = [name for name in self.methods if not CATALOGUE[name].baseline]
        methods = [name for name in self.methods if name not in baselines]
        markers = f"Markers: {'' if overview.markers_counted else 'about '}{overview.markers:,}"
        said = [
            *overview.understood,
            "The run will make its input first." if self.expected else markers,
            f"Conditions: {listing(overview.conditions, 20)}",
            f"Null model: {analysis['null_model']}",
            f"Methods: {listing(methods) or 'none'}, at FDR {analysis['fdr']}",
            f"Baselines: {listing(baselines)}",
            *(f"Warning: {warning}" for warning in self.warnings + overview.warnings),
        ]
        return [f"{analysis['name']} ({analysis['kind']})", *(f"  {line}" for line in said)]


def expect_analysis(analysis: dict[str, Any], source: str) -> Inspection:
    """In place of an inspection, while a rule has yet to make an input. Each job checks what it reads."""
    kind, names = kind_of(analysis), analysis["annotations"]
    conditions = [*(analysis.get("traits") or analysis.get("files") or ("alpha", "beta"))]
    overview = Overview(conditions=conditions, markers=0, markers_counted=False)
    built_in = kind.annotations or ("maf", "eaf")
    from_file = [name for name in names if "annotation_file" in analysis and name not in built_in]
    methods = chosen_methods(analysis, overview, f"{source}: analyses.{analysis['name']}")
    return Inspection(
        overview=overview,
        methods=methods,
        own_annotations=[name for name in names if name not in from_file],
        file_annotations=from_file,
        warnings=unused_keys(analysis, methods, annotation_file_used=True),
        expected=True,
    )


def unused_keys(analysis: dict[str, Any], methods: list[str], annotation_file_used: bool) -> list[Notice]:
    users = [name for name, method in CATALOGUE.items() if "annotations" in method.needs]
    if analysis["annotations"] and not {*users} & {*methods}:
        text = (
            f"Only {listing(users)} uses `annotations`, and it does not run. To run it, list it in `methods`."
        )
    elif "annotation_file" in analysis and not annotation_file_used:
        text = "`annotation_file` is not used: it gives no position, gene or listed annotation."
    elif "ld_scores" in analysis and analysis["null_model"] != "auto":
        text = "`ld_scores` is not used, since `null_model` is not `auto`."
    else:
        return []
    return [Notice("unused_key", text)]
