"""A method's options, with the files that they name loaded."""

import json
import runpy
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fdrflow.locations.schemas import options_schema
from fdrflow.messages.errors import InputError, suggestion


def loaded_options(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The method's schema says which options are a `json` file, and which a `callable`."""
    if not options:
        return {}
    known = options_schema(method)["properties"]
    formats = {key: rules["format"] for key, rules in known.items() if "format" in rules}
    loaders: dict[str, Callable[[str], Any]] = {"json": _json, "callable": _function}
    return {key: loaders[formats[key]](value) if key in formats else value for key, value in options.items()}


def _json(path: str) -> Any:
    try:
        return json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}). Save it again.") from None


def _function(value: str) -> Callable[..., Any]:
    path, _, name = value.rpartition(":")
    if not path or not name.isidentifier():
        raise InputError(f"{value}: names no function. Write it as file.py:function.")
    try:
        defined = runpy.run_path(path)
    except Exception as error:
        raise InputError(f"{path}: fails when Python runs it ({error!r}). Correct the file.") from None
    if not callable(defined.get(name)):
        functions = [key for key, each in defined.items() if callable(each)]
        raise InputError(f"{path}: defines no function '{name}'. {suggestion(name, functions)}")
    return defined[name]
