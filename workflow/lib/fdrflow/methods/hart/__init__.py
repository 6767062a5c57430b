"""HART: discoveries from estimates whose standard errors differ."""

from fdrflow.compute.exports import on_first_use

_HOMES = {"HartResult": "procedure", "hart": "procedure"}
__all__ = [*_HOMES]
__getattr__ = on_first_use(__name__, _HOMES)
