"""Discoveries at a stated false discovery rate. Names load on first use, so importing is quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fdrflow.io.stored import load
    from fdrflow.messages.errors import InputError
    from fdrflow.methods.bonus.procedure import bonus
    from fdrflow.methods.hart.procedure import hart
    from fdrflow.methods.mash.procedure import mash
    from fdrflow.methods.mlfdr.procedure import mlfdr
    from fdrflow.methods.npmle.procedure import npmle
    from fdrflow.peaks.procedure import signals
    from fdrflow.prep.null_model import null_covariance

__version__ = "0.1.0"
__all__ = ["InputError", "bonus", "hart", "load", "mash", "mlfdr", "npmle", "null_covariance", "signals"]

_MODULES = {"simulate": "simulate", "baselines": "methods.baselines"}
_HOMES = {
    "InputError": "messages.errors",
    "load": "io.stored",
    "signals": "peaks.procedure",
    "null_covariance": "prep.null_model",
    **{name: f"methods.{name}" for name in ("bonus", "hart", "mash", "mlfdr", "npmle")},
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"fdrflow.{_HOMES[name]}"), name)
    if name in _MODULES:
        return import_module(f"fdrflow.{_MODULES[name]}")
    raise AttributeError(f"module 'fdrflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOMES, *_MODULES])
