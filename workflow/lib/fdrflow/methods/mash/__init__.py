"""Multivariate adaptive shrinkage, with the full-rank adjustment of its prior."""

from fdrflow.compute.exports import on_first_use

_HOMES = {
    "BLOCK": "subsets",
    "MashModel": "model",
    "MashResult": "procedure",
    "Model": "model",
    "Options": "options",
    "Scores": "scoring",
    "Tally": "scoring",
    "conclude": "conclusion",
    "fit_model": "model",
    "flat_model": "model",
    "mash": "procedure",
    "score": "scoring",
}
__all__ = [*_HOMES]
__getattr__ = on_first_use(__name__, _HOMES)
