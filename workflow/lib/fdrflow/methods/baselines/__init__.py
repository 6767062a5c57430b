"""The classical procedures that the five methods are measured against."""

from fdrflow.methods.baselines.joint import chi_square
from fdrflow.methods.baselines.mediation import dact, hdmt, max_p, sobel
from fdrflow.methods.baselines.pvalues import PValueResult, StatisticResult, bh, storey

__all__ = [
    "PValueResult",
    "StatisticResult",
    "bh",
    "chi_square",
    "dact",
    "hdmt",
    "max_p",
    "sobel",
    "storey",
]
