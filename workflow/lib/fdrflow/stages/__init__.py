"""What the rules do: each stage reads files, calls `kinds`, `prep` or `methods`, and writes files.

A stage's `task` is its share of the config, which `planning.tasks` cuts out.
"""

from collections.abc import Mapping
from typing import Any

Task = Mapping[str, Any]
