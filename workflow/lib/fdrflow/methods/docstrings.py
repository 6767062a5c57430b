"""A method's options are described once, in its config schema. This puts them into its docstring."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from fdrflow.locations.schemas import options_schema

Method = TypeVar("Method", bound=Callable[..., Any])

_TYPES = {
    "boolean": "bool",
    "integer": "int",
    "number": "float",
    "array": "sequence",
    "object": "mapping",
    "json": "mapping",
    "callable": "callable",
}
_WIDTH = 100


def with_options(method: Method) -> Method:
    """Replace the line ``{options}`` of the docstring with a numpydoc entry for each option."""
    if method.__doc__:
        schema = options_schema(method.__name__)
        entries = (_entry(name, rules) for name, rules in schema["properties"].items())
        method.__doc__ = inspect.cleandoc(method.__doc__).replace("{options}", "\n".join(entries))
    return method


def _entry(name: str, rules: dict[str, Any]) -> str:
    default = f"default {rules['default']!r}" if "default" in rules else "optional"
    description = textwrap.fill(rules["description"], _WIDTH, break_on_hyphens=False)
    return f"{name} : {_type(rules)}, {default}\n{textwrap.indent(description, '    ')}"


def _type(rules: dict[str, Any]) -> str:
    if "anyOf" in rules:
        return " or ".join(map(_type, rules["anyOf"]))
    if "enum" in rules:
        return "{" + ", ".join(map(repr, rules["enum"])) + "}"
    return repr(rules["const"]) if "const" in rules else _TYPES[rules.get("format", rules["type"])]
