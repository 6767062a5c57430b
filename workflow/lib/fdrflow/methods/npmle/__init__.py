"""npmle: the two-groups model with covariates."""

from fdrflow.compute.exports import on_first_use

_HOMES = {"NpmleResult": "procedure", "distance_covariance_test": "gate", "npmle": "procedure"}
__all__ = [*_HOMES]
__getattr__ = on_first_use(__name__, _HOMES)
