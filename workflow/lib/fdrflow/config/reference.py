"""python -m fdrflow.config.reference > docs/config.md: the config's reference page, from the schemas."""

import sys
from collections.abc import Iterator

import yaml

from fdrflow.config.document import DEEPEST, LARGEST_BYTES
from fdrflow.config.schema import common_schema, kind_schema, method_schemas
from fdrflow.config.values import wanted
from fdrflow.kinds.catalogue import KINDS
from fdrflow.locations.schemas import Schema, schema

_OPENING = f"""\
# Config reference

<!-- Generated from workflow/schemas by: python -m fdrflow.config.reference > docs/config.md -->

A config is a YAML file. `fdrflow init KIND` prints one to edit, and `fdrflow check FILE` checks it.

- Paths are relative to the config file. Put one that holds `{{chrom}}` in quotes.
- An unknown or repeated key is an error. A key with no value takes its default.
- Names stay as they are written: a trait may be called `no` or `007`. One value may stand for a list of one.
- An analysis's name is its folder's. It cannot hold a slash or start with a dot.
- A `file.py:function` option runs that file, with your rights. Read a config from elsewhere before use.
- A config may take {LARGEST_BYTES >> 20} MB and be nested {DEEPEST} levels deep.
"""


def reference() -> str:
    sections = {
        "Top level": schema("config.yaml"),
        "Every analysis": common_schema(),
        **{f"`kind: {kind}`": kind_schema(kind) for kind in KINDS},
        **{f"Options under `{method}`": rules for method, rules in method_schemas().items()},
    }
    header = "| Key | Value | Default | Meaning |\n|---|---|---|---|\n"
    return _OPENING + "".join(
        f"\n## {title}\n\n{rules['description']}\n\n{header}{''.join(_rows(rules))}"
        for title, rules in sections.items()
    )


def _rows(rules: Schema, prefix: str = "") -> Iterator[str]:
    for branch in rules.get("anyOf", []):
        yield from _rows(branch, prefix)
    if isinstance(rules.get("additionalProperties"), dict) and prefix != "analyses.":
        yield from _rows(rules["additionalProperties"], f"{prefix}NAME.")
    for key, own in rules.get("properties", {}).items():
        default = "required" if key in rules.get("required", ()) else _default(own)
        meaning = " ".join(own.get("description", "").split()).replace("|", "\\|")
        yield f"| `{prefix}{key}` | {_value(own)} | {default} | {meaning} |\n"
        yield from _rows(own, f"{prefix}{key}.")


def _value(rules: Schema) -> str:
    if rules.get("type") == "array":
        return f"a list, each {wanted(rules['items'])}"
    return wanted(rules).replace("a set of `key: value` lines", "keys")


def _default(rules: Schema) -> str:
    if rules.get("default") in (None, {}, []):
        return ""
    return f"`{yaml.safe_dump(rules['default'], default_flow_style=True).splitlines()[0]}`"


if __name__ == "__main__":
    sys.stdout.write(reference())
