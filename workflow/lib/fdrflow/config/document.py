"""A config file as YAML nodes.

Nodes keep every value as the text that was written, with its line. The schema then says what is a number,
so a trait called `no` or `007` keeps its name.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from yaml.nodes import MappingNode, Node

from fdrflow.io.text import UNDECODED, chunks
from fdrflow.messages.errors import InputError

LARGEST_BYTES = 16 << 20
DEEPEST = 32
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_HINTS = {
    "```": "Remove the ``` lines that were copied with it.",
    "\t": "Indent with spaces, not tabs.",
    "\u00a0": "Replace its non-breaking spaces with plain ones.",
    "\\": "Write paths with /, or put them in single quotes.",
    "{chrom}": "Put a path that holds {chrom} in quotes.",
}
_ANY_HINT = "Check the indentation, and put text that holds : # [ ] { } or a comma in quotes."


def read_document(path: Path) -> MappingNode:
    """Text that is not Unicode is taken as Windows-1252. If that is wrong, a name will not be found."""
    text = _text(path, None)
    if UNDECODED in text and text.replace(UNDECODED, "").isascii():
        text = _text(path, "cp1252")
    return parse_document(text, str(path))


def _text(path: Path, encoding: str | None) -> str:
    content = bytearray()
    for chunk in chunks(path, encoding):
        content += chunk
        if len(content) > LARGEST_BYTES:
            raise InputError(f"{path}: is over {LARGEST_BYTES >> 20} MB, the limit for a config. Is it one?")
    return content.decode()


def document_of(values: Mapping[str, Any], source: str) -> MappingNode:
    """Values that Snakemake has already parsed."""
    return parse_document(yaml.safe_dump(_plain(values), sort_keys=False), source)


def parse_document(text: str, source: str) -> MappingNode:
    try:
        _check_depth(text, source)
        root = yaml.compose(text, _LOADER)
    except yaml.YAMLError as error:
        raise _not_yaml(error, text, source) from None
    if not isinstance(root, MappingNode):
        raise InputError(
            f"{source}: holds no `key: value` lines. `fdrflow init KIND` prints a config to edit."
        )
    return root


def line_of(node: Node) -> int:
    return int(node.start_mark.line) + 1


def _check_depth(text: str, source: str) -> None:
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > DEEPEST and event.start_mark:
            raise _too_deep(source, event.start_mark.line)


def _too_deep(source: str, line: int) -> InputError:
    return InputError(
        f"{source}, line {line + 1}: is nested over {DEEPEST} levels deep, the limit for a config. "
        "Check its brackets and indentation."
    )


def _not_yaml(error: yaml.YAMLError, text: str, source: str) -> InputError:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return InputError(f"{source}: is not YAML ({str(error).splitlines()[0]}). Save it as plain text.")
    if "nesting depth" in str(error):
        return _too_deep(source, mark.line)
    near = "".join(text.split("\n")[max(mark.line - 1, 0) : mark.line + 1])
    hint = next((hint for sign, hint in _HINTS.items() if sign in near), _ANY_HINT)
    return InputError(
        f"{source}, line {mark.line + 1}: is not valid YAML ({getattr(error, 'problem', '')}). {hint}"
    )


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value
