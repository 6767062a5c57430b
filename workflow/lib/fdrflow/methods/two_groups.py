"""What the methods share that split markers into null and non-null: checks, and their results' arrays."""

from typing import Any

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.methods.binning import Groups

# A component with small effects fits null markers as well as the null does. These pseudo-observations on the
# null make the fit count such ambiguous markers as null.
NULL_OBSERVATIONS = 9
UNREMARKABLE = 1  # two thirds of the nulls have a smaller |z|
_LEAST_MINORITY = 0.01  # the rarer sign's least share: half of the nulls have it, so 98% may be signal
# A marker above this lfdr is not discovered at any usual level, so it is binned instead of sorted.
_RANKED_BELOW = 0.8
_LFDR_BINS = 2000


def one_signed(z: Vector) -> bool:
    """Whether the signs were taken off, as by turning each allele to the one that raises the trait."""
    return bool(min(np.count_nonzero(z < 0), np.count_nonzero(z > 0)) < _LEAST_MINORITY * np.count_nonzero(z))


def with_own_evidence(lfdr: Vector, z: Vector) -> Vector:
    """The lfdr for ranking: 1 for a marker whose own z-score is unremarkable.

    Correlated markers can persuade a fit that a whole class of markers has no nulls. Its members would then
    be called on the prior alone.
    """
    return np.where(np.abs(z) < UNREMARKABLE, 1.0, lfdr)


def result_columns(observed: Mask, fdr: float, **columns: Vector | float) -> dict[str, Any]:
    """A result's arrays, from the observed markers' `qvalue` and other columns. Other markers get NaN."""
    full = {name: _scatter_to_observed(observed, values) for name, values in columns.items()}
    return {"discovery": full["qvalue"] <= fdr, **full}


def _scatter_to_observed(observed: Mask, values: Vector | float) -> Vector:
    if np.shape(values) == observed.shape:
        return np.asarray(values)
    full = np.full(len(observed), np.nan)
    full[observed] = values
    return full


def checked_qvalue(lfdr: Vector, surface: Matrix, null_mass: Matrix) -> Vector:
    """The step-up q-value, or the tail-area q-value of the same region if that is larger.

    `surface` is the fitted lfdr on a grid over the space of the data, and `null_mass` is the chance that a
    marker is null and falls at each node. The nulls expected where the lfdr is at most t, over the markers
    found there, estimate the FDR without trusting the fitted density: a chance cluster cannot lower it.
    """
    ranks = Groups.by(_rank_codes(lfdr))
    levels, found = ranks.means(lfdr), np.cumsum(ranks.counts)
    nodes = np.argsort(surface, axis=None)
    mass = null_mass.ravel()[nodes]
    expected = len(lfdr) * np.interp(levels, surface.ravel()[nodes], np.cumsum(mass) - mass / 2, left=0)
    tail = np.minimum.accumulate((expected / found)[::-1])[::-1]
    return np.minimum(np.maximum(np.cumsum(levels * ranks.counts) / found, tail), 1)[ranks.of]


def _rank_codes(lfdr: Vector) -> Indices:
    """Codes in the order of the lfdr. Most markers are likely nulls, which are binned and not sorted."""
    likely = np.flatnonzero(lfdr < _RANKED_BELOW)
    codes = (lfdr * _LFDR_BINS).astype(np.intp) + len(likely)
    codes[likely] = np.unique(lfdr[likely], return_inverse=True)[1]
    return codes
