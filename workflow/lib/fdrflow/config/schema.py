"""An analysis's schema, with the choices that the catalogues give."""

from copy import deepcopy
from functools import cache
from typing import Any

from fdrflow.kinds.catalogue import KINDS
from fdrflow.locations.schemas import Schema, options_schema, schema
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.prep.outcomes import OUTCOMES

# Keys of the top level that an analysis can set for itself.
INHERITED = ("fdr", "seed", "shards", "calibrate")


@cache
def common_schema() -> Schema:
    rules = deepcopy(schema("analysis.yaml"))
    rules["properties"]["kind"]["enum"] = [*KINDS]
    rules["properties"]["methods"]["items"]["enum"] = [*CATALOGUE]
    return rules


@cache
def kind_schema(kind: str) -> Schema:
    rules = deepcopy(schema(f"kinds/{kind}.yaml"))
    if variables := rules["properties"].get("variables"):
        variables["additionalProperties"]["properties"]["type"]["enum"] = [*OUTCOMES, "categorical"]
    return rules


def method_schemas() -> dict[str, Schema]:
    """Of those that have options."""
    return {name: rules for name in sorted(CATALOGUE) if (rules := options_schema(name))["properties"]}


def analysis_schema(kind: str, inherited: dict[str, Any]) -> Schema:
    """Every key of an analysis of this kind. `inherited` holds the top level's values, as its defaults."""
    common, own, top = common_schema(), kind_schema(kind), schema("config.yaml")
    options = {name: {**rules, "type": "object", "default": {}} for name, rules in method_schemas().items()}
    passed_down = {key: _with_default(top["properties"][key], inherited.get(key)) for key in INHERITED}
    return {
        "type": "object",
        "required": own.get("required", []),
        "properties": {**common["properties"], **own["properties"], **passed_down, **options},
    }


def _with_default(rules: Schema, value: Any) -> Schema:
    if "properties" in rules:
        inner = {key: _with_default(each, value.get(key)) for key, each in rules["properties"].items()}
        return {**rules, "properties": inner}
    return rules if value is None else {**rules, "default": value}
