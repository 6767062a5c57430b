"""The lfdr from a fitted distribution of the effects: a null atom and narrow normals, by stratum of se."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.binning import Groups, even_codes, score_codes
from fdrflow.methods.blocks import in_blocks
from fdrflow.methods.hart.density import Density
from fdrflow.methods.two_groups import NULL_OBSERVATIONS
from fdrflow.methods.weights import mixture_weights

_SMALL_SE_QUANTILE = 0.02  # the grid starts at this quantile of the errors
_GRID_STEP = 0.18  # between the logarithms of neighbouring means
_SD_PER_STEP = 0.5  # a component's sd, in distances to its neighbour: just enough to leave no gaps
_MOST_MEANS = 80
_LOG_SE_WIDTH = 0.1
_MOST_SE_BINS = 200
_MOST_HALVINGS = 4
_SMALLEST_STRATUM = 200
# The penalty per component, in log-likelihood, when strata are compared. AIC's penalty of 1 is too small,
# since the components with weight were selected from many.
_COMPONENT_COST = 1.5


@dataclass(frozen=True)
class _Stratum:
    """The effect distribution from `log_se` up to the next stratum. The first component is the null."""

    log_se: float
    markers: int
    means: Vector
    sds: Vector
    weights: Vector
    merit: float  # the penalised log-likelihood
    converged: bool

    def lfdr(self, z: Vector, log_se: Vector) -> Vector:
        joint = _likelihood(z, log_se, self.means, self.sds)[0] * self.weights[:, None]
        return joint[0] / joint.sum(axis=0)

    def record(self, unit: float) -> dict[str, Any]:
        return {
            "from_se": np.exp(self.log_se) * unit,
            "markers": self.markers,
            "means": self.means * unit,
            "sds": self.sds * unit,
            "weights": self.weights,
        }


def mixture_density(z: Vector, log_se: Vector, *, local: bool, unit: float) -> Density:
    """With `local`, the errors are halved into strata wherever the likelihood asks for it."""
    se_bins = Groups.by(even_codes(log_se, max(_LOG_SE_WIDTH, float(np.ptp(log_se)) / _MOST_SE_BINS)))
    starts = np.full(len(se_bins.counts), np.inf)
    np.minimum.at(starts, se_bins.of, log_se)
    cells = Groups.by(se_bins.of, score_codes(z))
    table = np.stack([starts[cells.shared(se_bins.of)], cells.means(z), cells.means(log_se), cells.counts])
    strata = _best_strata(table, _MOST_HALVINGS if local else 0)
    edges = np.array([stratum.log_se for stratum in strata[1:]])
    null_shares = np.array([stratum.weights[0] for stratum in strata])

    def at(new_z: Vector, new_log_se: Vector) -> tuple[Vector, Vector]:
        lfdr, stratum_of = np.empty(len(new_z)), np.searchsorted(edges, new_log_se, side="right")
        for index, stratum in enumerate(strata):
            inside = np.flatnonzero(stratum_of == index)
            lfdr[inside] = stratum.lfdr(new_z[inside], new_log_se[inside])
        return lfdr, null_shares[stratum_of]

    return Density(
        lfdr=in_blocks(lambda *block: at(*block)[0], z, log_se, what="HART"),
        at=at,
        converged=all(stratum.converged for stratum in strata),
        record={
            "non_null_share": 1 - null_shares @ [stratum.markers for stratum in strata] / len(z),
            "strata": [stratum.record(unit) for stratum in strata],
        },
    )


def _best_strata(table: Matrix, halvings: int) -> list[_Stratum]:
    """One stratum for these cells, or the best strata of each half of them, whichever has more merit."""
    whole = _fit(table)
    starts, counts = table[0], table[3]
    cuts = np.flatnonzero(np.diff(starts)) + 1
    if not halvings or not len(cuts):
        return [whole]
    below = np.cumsum(counts)[cuts - 1]
    smaller = np.minimum(below, whole.markers - below)
    if smaller.max() < _SMALLEST_STRATUM:
        return [whole]
    halves = np.split(table, [cuts[smaller.argmax()]], axis=1)
    parts = [stratum for half in halves for stratum in _best_strata(half, halvings - 1)]
    return parts if sum(part.merit for part in parts) > whole.merit else [whole]


def _fit(table: Matrix) -> _Stratum:
    starts, z, log_se, counts = table
    small = log_se[np.searchsorted(np.cumsum(counts), _SMALL_SE_QUANTILE * counts.sum())]
    span = max(np.max(np.log(np.maximum(np.abs(z), 1)) + log_se) - small, 0)
    step = max(_GRID_STEP, span / _MOST_MEANS)
    sizes = np.exp(small + step * np.arange(int(span / step) + 2))
    means = np.concatenate([[0], -sizes[::-1], sizes])
    sds = _SD_PER_STEP * step * np.abs(means)

    likelihood, log_scale = _likelihood(z, log_se, means, sds)
    found = mixture_weights(likelihood.T, counts=counts, pseudo=NULL_OBSERVATIONS * (means == 0))
    used = np.flatnonzero(found.weights)
    log_likelihood = counts @ (np.log(found.weights @ likelihood) + log_scale)
    merit = log_likelihood - _COMPONENT_COST * len(used)
    return _Stratum(
        starts[0], int(counts.sum()), means[used], sds[used], found.weights[used], merit, found.converged
    )


def _likelihood(z: Vector, log_se: Vector, means: Vector, sds: Vector) -> tuple[Matrix, Vector]:
    """(components, points): the density of z over each point's largest; and the logarithm of that largest."""
    precision = np.exp(-log_se)
    variance = 1 + np.outer(sds, precision) ** 2
    exponent = (z - np.outer(means, precision)) ** 2 / variance / -2
    largest = exponent.max(axis=0)
    return np.exp(exponent - largest) / np.sqrt(variance), largest
