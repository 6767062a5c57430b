"""All that can be checked before a job starts: headers, sample overlap, and the files that options name."""

import os
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from fdrflow.compute.settings import from_config
from fdrflow.io.ld_scores import open_ld_scores
from fdrflow.io.side_tables import annotations_in
from fdrflow.io.tables import open_table
from fdrflow.io.tables.cells import folded
from fdrflow.io.text import first_bytes
from fdrflow.kinds.catalogue import kind_of
from fdrflow.kinds.contract import Overview
from fdrflow.kinds.positions import PositionFiles
from fdrflow.kinds.settings import CompletionSettings
from fdrflow.messages.errors import InputError, suggestion
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.planning.inspection import Inspection, unused_keys
from fdrflow.planning.methods import chosen_methods
from fdrflow.stages.options import loaded_options


def inspect_analysis(analysis: dict[str, Any], files: dict[str, list[str]], source: str) -> Inspection:
    """`files` has the paths that each key of the config names."""
    where, from_file = f"{source}: analyses.{analysis['name']}", _annotations_in_file(analysis)
    own = [name for name in analysis["annotations"] if name not in from_file]
    kind = kind_of(analysis)
    overview = kind.module.inspect({**analysis, "annotations": own})
    overview = replace(overview, annotations=[*kind.annotations, *overview.annotations])
    positions = PositionFiles(from_config(CompletionSettings, analysis))
    overview = replace(overview, understood=[*overview.understood, *positions.understood()])
    own = _as_offered(own, analysis, overview, where)
    methods = chosen_methods(analysis, overview, where)

    for method in methods:
        _check_options(method, analysis.get(method, {}), files.get(method, []), overview)
    if "truth" in analysis:
        open_table(analysis["truth"], encoding=analysis.get("encoding")).preview().read(
            [], overview.conditions
        )
    open_ld_scores(files.get("ld_scores", []), analysis.get("encoding"))
    if "null_model" in files:
        _check_covariance(analysis, overview, where)
    return Inspection(
        overview=overview,
        methods=methods,
        own_annotations=own,
        file_annotations=from_file,
        warnings=unused_keys(analysis, methods, bool(from_file or positions.manifest_columns))
        + positions.header_warnings(),
    )


def _annotations_in_file(analysis: dict[str, Any]) -> list[str]:
    if "annotation_file" not in analysis:
        return []
    return annotations_in(analysis["annotation_file"], analysis["annotations"], analysis.get("encoding"))


def _as_offered(own: list[str], analysis: dict[str, Any], overview: Overview, where: str) -> list[str]:
    """The names as the input spells them."""
    offered = [*overview.annotations, *(["maf"] if "eaf" in overview.annotations else [])]
    for name in own:
        if folded(name) not in map(folded, offered):
            if path := analysis.get("annotation_file"):
                offered += open_table(path, encoding=analysis.get("encoding")).columns[1:]
            remedy = suggestion(name, offered) if offered else "Give it as a column of `annotation_file`."
            raise InputError(f"{where}.annotations: the input has no '{name}'. {remedy}")
    spelling = {folded(name): name for name in reversed(offered)}
    return list(dict.fromkeys(name if name in offered else spelling[folded(name)] for name in own))


def _check_options(method: str, options: dict[str, Any], paths: list[str], overview: Overview) -> None:
    for path in paths:
        first_bytes(path)
    loaded_options(method, options)
    if check := CATALOGUE[method].check_options:
        resolve_name(check)(options, overview.conditions)


def _check_covariance(analysis: dict[str, Any], overview: Overview, where: str) -> None:
    from fdrflow.prep.null_model import MODELS
    from fdrflow.stages.null import given_covariance

    if not os.path.exists(path := analysis["null_model"]):
        remedy = suggestion(Path(path).name, MODELS)
        raise InputError(f"{where}.null_model: is neither a model's name nor a file ({path}). {remedy}")
    given_covariance(path, overview.conditions, analysis.get("encoding"))
