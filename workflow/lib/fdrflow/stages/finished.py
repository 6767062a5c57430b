"""An analysis whose methods have all run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fdrflow.io.effects import Effects
from fdrflow.prep.null_model import NullModel


@dataclass(frozen=True)
class Finished:
    config: dict[str, Any]
    effects: Effects
    null: NullModel
    discoveries: Mapping[str, Path]  # by method
