"""The schema files, with their references resolved."""

from functools import cache
from typing import Any

from fdrflow.locations.bundled import SCHEMAS

Schema = dict[str, Any]


@cache
def schema(file: str) -> Schema:
    return _resolved(_raw(file))


@cache
def options_schema(method: str) -> Schema:
    """A method without a schema has no options."""
    return (
        schema(f"methods/{method}.yaml")
        if (SCHEMAS / "methods" / f"{method}.yaml").exists()
        else {"properties": {}}
    )


def defaults(rules: Schema) -> dict[str, Any]:
    return {name: own["default"] for name, own in rules["properties"].items() if "default" in own}


def _resolved(node: Any) -> Any:
    if isinstance(node, list):
        return [_resolved(item) for item in node]
    if not isinstance(node, dict):
        return node
    own = {key: _resolved(value) for key, value in node.items() if key != "$ref"}
    if "$ref" not in node:
        return own
    file, _, pointer = node["$ref"].partition("#")
    target = _raw(file)
    for step in filter(None, pointer.split("/")):
        target = target[step]
    return {**_resolved(target), **own}


@cache
def _raw(file: str) -> Schema:
    import yaml  # which most jobs are spared

    return yaml.load(
        (SCHEMAS / file).read_text(encoding="utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    )
