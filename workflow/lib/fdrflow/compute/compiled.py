"""The decorator for numba kernels.

Compiled code is cached in a private folder on the node's own temporary disk: numba's default places
fail on a read-only install and collide on a shared file system. numba would miss a change in another
file, such as to a helper or a constant, so each version of a kernel's code has a folder of its own.
"""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fdrflow.compute.code import code_digest
from fdrflow.locations.cache import private_cache

Function = Callable[..., Any]

_CACHE = os.environ.get("NUMBA_CACHE_DIR") or str(private_cache() or "")
_SETTING_THE_FOLDER = threading.Lock()


class Deferred:
    """Stands for the numba function that `make` gives, so that a job which calls none never loads numba."""

    def __init__(self, make: Callable[[], Function]) -> None:
        self._make = make

    def __call__(self, *arguments: Any) -> Any:
        return self._function()(*arguments)

    def __getattr__(self, name: str) -> Any:
        """numba reads these when it compiles a kernel that calls this one."""
        if name not in ("_numba_type_", "targetoptions", "py_func"):
            raise AttributeError(name)
        return getattr(self._function(), name)

    def _function(self) -> Function:
        # Of threads that come at once, all get the same one.
        return vars(self).get("_made") or vars(self).setdefault("_made", self._make())


def kernel(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with the cache, without the GIL: run kernels side by side with `threads.map_blocks`."""

    def compiled(function: Function) -> Function:
        import numba

        folder = os.path.join(_CACHE, code_digest(Path(function.__code__.co_filename)))
        # Not through the environment, which a cluster would hand on to jobs on other nodes.
        with _SETTING_THE_FOLDER:
            numba.config.reload_config()
            numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
            return numba.njit(cache=bool(_CACHE), nogil=True, error_model="numpy", **options)(function)

    return lambda function: Deferred(lambda: compiled(function))
