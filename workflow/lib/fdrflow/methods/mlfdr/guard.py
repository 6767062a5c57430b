"""A guard against correlated mediators.

Mediators that share a factor (cell composition, a batch) move together. When the factor happens to
correlate with the exposure or the outcome, the bulk of that path's z-scores shifts, and the prior takes
the shift for many weak effects. Benjamini-Hochberg reads only the tail, and stays valid. Every mediator has
both effects, so a list of mediators should not be much longer than either path's own list.
"""

import numpy as np
from scipy import special

from fdrflow.arrays import Matrix, Vector
from fdrflow.methods.thresholds import bh_qvalue

# A path with r discoveries supports r + r^2 / this mediators. Chance shifts swamp a short list, and matter
# little beside a long one, where the prior is left free to find what BH cannot.
_DOUBLING = 100
_LEAST_WEIGHT = 1e-12


def guarded(qvalue: Vector, z: Matrix, non_null: Matrix) -> Vector:
    """Each q-value, raised to the level at which both paths support a list that reaches its marker.

    `z` and `non_null` are paths by markers; `non_null` is the chance of an effect, given that path alone.
    """
    order = np.argsort(qvalue)
    ranked = qvalue[order]
    length = np.searchsorted(ranked, ranked, side="right")
    needed = np.ceil(2 * length / (1 + np.sqrt(1 + 4 * length / _DOUBLING))).astype(np.intp)
    support = np.maximum(_path_levels(z[0], non_null[1]), _path_levels(z[1], non_null[0]))
    raised = np.empty_like(qvalue)
    raised[order] = np.maximum(ranked, support[needed - 1])
    return raised


def _path_levels(z: Vector, other_path: Vector) -> Vector:
    """The levels at which weighted BH finds 1, 2, ... effects, favouring markers that have the other one."""
    weight = other_path + _LEAST_WEIGHT
    return bh_qvalue(np.sort(2 * special.ndtr(-np.abs(z)) * weight.mean() / weight))
