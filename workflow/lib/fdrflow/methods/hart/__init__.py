"""HART: discoveries from estimates whose standard errors differ."""

from fdrflow.methods.hart.procedure import HartResult, hart

__all__ = ["HartResult", "hart"]
