"""From YAML nodes to checked values, as a schema directs."""

import math
import operator
import os
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from fdrflow.config.document import DEEPEST, line_of
from fdrflow.locations.schemas import Schema
from fdrflow.messages.errors import InputError, suggestion

FILE_FORMATS = ("path", "json", "callable")
DEMO_PREFIX = "{demo}/"  # starts the path of a file of the simulated cohort
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NOTHING = ("", "~", "null", "Null", "NULL")
_BOUNDS = {
    "minimum": (operator.ge, "at least"),
    "exclusiveMinimum": (operator.gt, "above"),
    "maximum": (operator.le, "at most"),
    "exclusiveMaximum": (operator.lt, "below"),
}
_NOUNS = {
    "object": "a set of `key: value` lines",
    "array": "a list",
    "string": "text",
    "number": "a number",
    "integer": "a whole number",
    "boolean": "true or false",
}


class FileName(str):
    """A value of the config that names a file."""


class FunctionName(str):
    """A value of the config such as file.py:function."""


def files_named(value: Any) -> list[str]:
    """Every file that a checked value names, at any depth."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return [file for item in items for file in files_named(item)]
    if isinstance(value, FunctionName):
        return [value.rpartition(":")[0] or str(value)]
    return [str(value)] if isinstance(value, FileName) else []


@dataclass(frozen=True)
class Location:
    source: str
    folder: Path  # that paths are relative to
    demo_data: Path = Path()
    keys: tuple[str, ...] = ()

    def inside(self, key: str) -> "Location":
        return replace(self, keys=(*self.keys, key))

    def error(self, node: Node, problem: str) -> InputError:
        return InputError(
            f"{self.source}, line {line_of(node)}: {'.'.join(self.keys) or 'the config'} {problem}"
        )


def value_of(node: Node, rules: Schema, where: Location) -> Any:
    if "anyOf" in rules:
        return _any_of(node, rules, where)
    if rules.get("type") == "array" and not isinstance(node, MappingNode):
        return _list(node, rules, where)
    if rules.get("type") == "object" and isinstance(node, MappingNode):
        return _mapping(node, rules, where)
    if isinstance(node, ScalarNode):
        with suppress(ValueError):
            return _scalar(node.value, rules, where)
    raise _mismatch(node, rules, where)


def entries(node: Node, where: Location, depth: int = 0) -> dict[str, tuple[Node, Node]]:
    """The key and value nodes of a mapping, by key, with YAML's `<<` merges done."""
    if not isinstance(node, MappingNode) or depth > DEEPEST:
        raise _mismatch(node, {"type": "object"}, where)
    merged: dict[str, tuple[Node, Node]] = {}
    own: dict[str, tuple[Node, Node]] = {}
    for key, value in node.value:
        if not isinstance(key, ScalarNode):
            raise where.error(key, "has a list or braces where a key is due. Put the text in quotes.")
        if key.tag == "tag:yaml.org,2002:merge":
            for other in value.value if isinstance(value, SequenceNode) else [value]:
                merged = entries(other, where, depth + 1) | merged
        elif key.value in own:
            first = line_of(own[key.value][0])
            raise where.error(key, f"has '{key.value}' twice (also on line {first}). Remove or rename one.")
        else:
            own[key.value] = (key, value)
    return merged | own


def wanted(rules: Schema) -> str:
    """What the schema allows, in words."""
    if "anyOf" in rules:
        return " or ".join(dict.fromkeys(map(wanted, rules["anyOf"])))
    if "enum" in rules or "const" in rules:
        return ", ".join(f"`{str(choice).lower()}`" for choice in _choices(rules))
    if rules.get("format") in FILE_FORMATS:
        return "`file.py:function`" if rules["format"] == "callable" else "a path"
    bounds = " and ".join(f"{words} {rules[key]}" for key, (_, words) in _BOUNDS.items() if key in rules)
    return f"{_NOUNS[rules['type']]} {bounds}".strip()


def _mapping(node: MappingNode, rules: Schema, where: Location) -> dict[str, Any]:
    known, other = rules.get("properties", {}), rules.get("additionalProperties")
    found = {}
    for name, (key, value) in entries(node, where).items():
        if name not in known and not other:
            raise where.error(key, f"has the unknown key '{name}'. {suggestion(name, known)}")
        if not (
            name in known and isinstance(value, ScalarNode) and not value.style and value.value in _NOTHING
        ):
            found[name] = value_of(value, known.get(name, other), where.inside(name))
    for name in rules.get("required", ()):
        if name not in found:
            raise where.error(node, f"lacks the key '{name}'. {known[name].get('description', 'Add it.')}")
    if len(found) < rules.get("minProperties", 0):
        raise where.error(node, "is empty. Give it at least one entry.")
    # In the schema's order, so that moving a line of the config reruns nothing.
    filled = (name for name, each in known.items() if name in found or "default" in each)
    return {
        name: found[name] if name in found else _default(known[name], node, where) for name in filled
    } | found


def _default(rules: Schema, near: Node, where: Location) -> Any:
    if rules["default"] == {}:
        return value_of(MappingNode("", [], near.start_mark), rules, where)
    if rules.get("format") == "path":
        return _scalar(rules["default"], rules, where)
    return deepcopy(rules["default"])


def _list(node: Node, rules: Schema, where: Location) -> list[Any]:
    """A lone value is a list of one."""
    nodes = node.value if isinstance(node, SequenceNode) else [node]
    items = [value_of(item, rules["items"], where) for item in nodes]
    least, most = rules.get("minItems", 0), rules.get("maxItems", math.inf)
    if not least <= len(items) <= most:
        needed = f"at least {least}" if len(items) < least else f"at most {most}"
        raise where.error(node, f"has {len(items)} item(s), but needs {needed}. Write a list as [a, b].")
    if rules.get("uniqueItems"):
        seen = set()
        for item, item_node in zip(items, nodes, strict=True):
            if item in seen:
                raise where.error(item_node, f"lists '{item}' twice. Remove one.")
            seen.add(item)
    return items


def _any_of(node: Node, rules: Schema, where: Location) -> Any:
    for branch in rules["anyOf"]:
        if (branch.get("type"), type(node)) in (("object", MappingNode), ("array", SequenceNode)):
            return value_of(node, branch, where)
    for branch in rules["anyOf"]:
        with suppress(InputError):
            value = value_of(node, branch, where)
            # Where a step's default is a mapping of its keys' defaults, `true` asks for that.
            return _default(rules, node, where) if value is True and rules.get("default") == {} else value
    raise _mismatch(node, rules, where)


def _scalar(text: str, rules: Schema, where: Location) -> Any:
    """Raises ValueError where the text does not fit."""
    word, kind = text.strip().casefold(), rules.get("type")
    for choice in _choices(rules):
        if word == str(choice).casefold() or _BOOLEANS.get(word) is choice:
            return choice
    if kind == "boolean" and word in _BOOLEANS:
        return _BOOLEANS[word]
    if kind in ("number", "integer"):
        return _number(word, rules)
    if kind == "string" and word and "\0" not in text:
        if rules.get("format") not in FILE_FORMATS:
            return text.strip()
        return (FunctionName if rules["format"] == "callable" else FileName)(_absolute(text, where))
    raise ValueError(text)


def _number(word: str, rules: Schema) -> float:
    number = int(word) if word.isdecimal() and len(word) < 100 else float(word)
    if not math.isfinite(number) or (rules["type"] == "integer" and number != int(number)):
        raise ValueError(word)
    if not all(holds(number, rules[key]) for key, (holds, _) in _BOUNDS.items() if key in rules):
        raise ValueError(word)
    return (
        int(number)
        if number == int(number) and (rules["type"] == "integer" or abs(number) < 1e15)
        else number
    )


def _absolute(text: str, where: Location) -> str:
    if text.startswith(DEMO_PREFIX):
        return str(where.demo_data / text.removeprefix(DEMO_PREFIX))
    path = where.folder / os.path.expanduser(text)
    # `..` is resolved on disk, since the folder before it may be a link.
    return str(path.parent.resolve() / path.name if ".." in path.parent.parts else path)


def _choices(rules: Schema) -> list[Any]:
    return rules.get("enum", [rules["const"]] if "const" in rules else [])


def _mismatch(node: Node, rules: Schema, where: Location) -> InputError:
    if not isinstance(node, ScalarNode):
        shown = "a list" if isinstance(node, SequenceNode) else "a set of keys"
        return where.error(node, f"is {shown}, but must be {wanted(rules)}. Quote text that holds {{ or [.")
    if "enum" in rules:
        return where.error(
            node, f"cannot be '{node.value:.60}'. {suggestion(node.value, map(str, rules['enum']))}"
        )
    return where.error(node, f"is '{node.value:.60}', but must be {wanted(rules)}.")
