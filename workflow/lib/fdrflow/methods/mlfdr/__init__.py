"""MLFDR: local false discovery rates for the composite null of mediation (Roy and Zhang)."""

from fdrflow.compute.exports import on_first_use

_HOMES = {"MlfdrResult": "procedure", "mlfdr": "procedure"}
__all__ = [*_HOMES]
__getattr__ = on_first_use(__name__, _HOMES)
