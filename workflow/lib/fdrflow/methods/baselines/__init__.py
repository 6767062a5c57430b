"""The classical procedures that the five methods are measured against."""

from fdrflow.compute.exports import on_first_use

_HOMES = {
    "PValueResult": "pvalues",
    "StatisticResult": "pvalues",
    "bh": "pvalues",
    "chi_square": "joint",
    "dact": "mediation",
    "hdmt": "mediation",
    "max_p": "mediation",
    "sobel": "mediation",
    "storey": "pvalues",
}
__all__ = [*_HOMES]
__getattr__ = on_first_use(__name__, _HOMES)
