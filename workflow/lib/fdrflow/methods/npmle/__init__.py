"""npmle: the two-groups model with covariates."""

from fdrflow.methods.npmle.gate import distance_covariance_test
from fdrflow.methods.npmle.procedure import NpmleResult, npmle

__all__ = ["NpmleResult", "distance_covariance_test", "npmle"]
