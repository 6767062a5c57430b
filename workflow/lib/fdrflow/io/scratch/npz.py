"""A few arrays and a JSON record in one file, to pass from one job to the next."""

import json
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from fdrflow.io.atomic import FORMAT_VERSION, check_version, damaged, whole


def save_arrays(path: Path, arrays: dict[str, Any], record: dict[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **record}).encode()
    with whole(path) as partial, partial.open("wb") as file:
        np.savez(file, record=np.frombuffer(text, np.uint8), **arrays)


def load_arrays(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        with path.open("rb") as file:
            arrays = dict(np.load(file))
    except (BadZipFile, EOFError, ValueError, FileNotFoundError):
        raise damaged(path, "it is absent or cut short") from None
    record = json.loads(arrays.pop("record").tobytes())
    check_version(path, record)
    del record["format_version"]
    return arrays, record
