"""Work on markers, a block at a time."""

from collections.abc import Callable

import numpy as np

from fdrflow.compute.arrays import Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.messages.progress import progress

_BLOCK = 1 << 13  # markers: a few dozen values for each stay in the processor's cache


def blocks(markers: int, size: int = _BLOCK) -> list[slice]:
    return [slice(start, start + size) for start in range(0, markers, size)]


def in_blocks(work: Callable[..., Vector], *arrays: np.ndarray, what: str, size: int = _BLOCK) -> Vector:
    """`work(*arrays)`, for work that gives each row a value of its own. `what` names it in the log."""
    cuts = blocks(len(arrays[0]), size)
    parts = map_blocks(lambda rows: work(*(array[rows] for array in arrays)), cuts)
    return np.concatenate([np.empty(0), *progress(parts, what, len(cuts))])
