"""A dataclass that holds arrays, as one file, to pass from one job to the next."""

import json
from pathlib import Path
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np

from fdrflow.compute.records import plain, restored
from fdrflow.io.atomic import damaged, whole

Shape = TypeVar("Shape")


def save_npz(path: Path, value: Any) -> None:
    arrays: list[np.ndarray] = []
    text = json.dumps(plain(value, arrays)).encode()
    with whole(path) as partial, partial.open("wb") as file:
        np.savez(file, *arrays, np.frombuffer(text, np.uint8))


def load_npz(path: Path, shape: type[Shape]) -> Shape:
    try:
        with path.open("rb") as file:
            *arrays, text = np.load(file).values()
    except (BadZipFile, EOFError, ValueError, FileNotFoundError):
        raise damaged(path, "it is absent or cut short") from None
    return restored(shape, json.loads(text.tobytes()), arrays)
