"""Settings of the interpreter for fdrflow's own processes, most of which live for under a second."""

import atexit
import gc
import os
import sys
from contextlib import suppress
from importlib.util import LazyLoader, find_spec, module_from_spec

# Python's default of 700 spends a third of the time to load Snakemake, or to read a large sample sheet, on
# finding no garbage.
_OBJECTS_PER_COLLECTION = 100_000
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as malloc.h numbers them


def collect_garbage_seldom() -> None:
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)  # spares the interpreter a last search through every library's objects


def reuse_freed_memory() -> None:
    """glibc hands each block's arrays back to the system, which must then clear fresh pages for the next."""
    import ctypes

    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow then shares that memory with numpy
    with suppress(AttributeError, OSError):  # another C library
        ctypes.CDLL(None).mallopt(_MMAP_THRESHOLD, 32 << 20)
        ctypes.CDLL(None).mallopt(_TRIM_THRESHOLD, 128 << 20)


def put_off_numpys_tools() -> None:
    """scipy, and numba through it, copy all of numpy's names, which loads these two. No job uses them."""
    import numpy

    for name in {"f2py", "testing"} - vars(numpy).keys():
        if (spec := find_spec(f"numpy.{name}")) and spec.loader:
            vars(numpy)[name] = sys.modules[spec.name] = module = module_from_spec(spec)
            LazyLoader(spec.loader).exec_module(module)


def load_arrow_without_pandas() -> None:
    """Arrow loads pandas at its first array, only to learn its types. That is a third of a job's start.

    Arrow has no setting for it, but does not look again once told that pandas is absent. pandas can still be
    imported afterwards, and `to_pandas` still works. tests/test_startup.py holds Arrow to all three.
    """
    import pyarrow

    sys.meta_path.insert(0, finder := _WithoutPandas())
    try:
        pyarrow.array([0])
    finally:
        sys.meta_path.remove(finder)


class _WithoutPandas:
    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)
