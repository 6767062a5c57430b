"""MLFDR: local false discovery rates for the composite null of mediation (Roy and Zhang)."""

from fdrflow.methods.mlfdr.procedure import MlfdrResult, mlfdr

__all__ = ["MlfdrResult", "mlfdr"]
