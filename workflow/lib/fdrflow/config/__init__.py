"""The config: read, checked against workflow/schemas, with defaults filled in and paths made absolute."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from yaml.nodes import MappingNode, Node

from fdrflow.config.document import document_of, read_document
from fdrflow.config.schema import analysis_schema, common_schema
from fdrflow.config.values import Location, entries, value_of
from fdrflow.locations.results import DEMO_DATA
from fdrflow.locations.schemas import schema

RESERVED_NAMES = ("index.html", DEMO_DATA)
LONGEST_NAME_BYTES = 200


@dataclass(frozen=True)
class Config:
    source: str
    results: Path
    analyses: dict[str, dict[str, Any]]  # each with its own name, fdr, seed and calibrate


def load_config(
    path: str | Path, *, overrides: Mapping[str, Any] | None = None, folder: Path | None = None
) -> Config:
    """`overrides` replace top-level keys. Paths are relative to `folder`, by default the file's own."""
    path = Path(path)
    where = Location(str(path), folder or path.absolute().parent)
    document = read_document(path)
    if overrides:
        given = entries(document_of(overrides, "--config"), where)
        document.value = [*(entries(document, where) | given).values()]
    return _checked(document, where)


def config_of(values: Mapping[str, Any], folder: Path) -> Config:
    """A config that is already parsed, as a Snakemake module gets it."""
    return _checked(document_of(values, "config"), Location("config", folder))


def _checked(document: MappingNode, where: Location) -> Config:
    top = schema("config.yaml")
    nodes = entries(document, where)
    listed = nodes.pop("analyses", None)
    rest = MappingNode("", list(nodes.values()), document.start_mark)
    settings = value_of(rest, {**top, "required": []}, where)
    results = Path(settings["results"])
    inner = replace(where, demo_data=results / DEMO_DATA).inside("analyses")
    if listed is None or not listed[1].value:
        raise where.error(document, "has no `analyses`. `fdrflow init KIND` prints one to edit.")

    analyses: dict[str, dict[str, Any]] = {}
    folders: set[str] = set()
    for name, (key, node) in entries(listed[1], inner).items():
        if fault := _fault_of_name(name, folders):
            raise inner.error(key, f"cannot hold the name {name!r:.60}: {fault}. Choose another.")
        folders.add(_as_folder(name))
        analyses[name] = {"name": name, **_analysis(node, settings, inner.inside(name))}
    return Config(where.source, results, analyses)


def _analysis(node: Node, settings: dict[str, Any], where: Location) -> dict[str, Any]:
    kinds = common_schema()["properties"]["kind"]
    given = entries(node, where)
    if "kind" not in given:
        raise where.error(node, f"lacks the key 'kind'. Choose from: {', '.join(kinds['enum'])}.")
    kind = value_of(given["kind"][1], kinds, where.inside("kind"))
    return value_of(node, analysis_schema(kind, settings), where)


def _fault_of_name(name: str, taken: set[str]) -> str | None:
    if not name.strip() or len(name.encode(errors="replace")) > LONGEST_NAME_BYTES:
        return f"it names a folder, so it takes 1 to {LONGEST_NAME_BYTES} characters"
    if name.startswith(".") or any(
        sign in "/\\" or unicodedata.category(sign) in ("Cc", "Cs") for sign in name
    ):
        return "it names a folder, so it cannot start with a dot, or hold a slash or a control character"
    if _as_folder(name) in RESERVED_NAMES:
        return "fdrflow writes a file of that name itself"
    if _as_folder(name) in taken:
        return "on some disks it would share a folder with an earlier analysis"
    return None


def _as_folder(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
