"""How strongly a fitted prior speaks for an effect: in a row, or in each of its cells."""

import numpy as np
from scipy import special

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.blocks import blocks
from fdrflow.methods.fitted import outlier_log_odds, with_outliers
from fdrflow.methods.mash.likelihood import Markers
from fdrflow.methods.mash.posterior import Membership, cell_posterior, joint_log_densities, log_sum
from fdrflow.methods.mash.prior import Prior
from fdrflow.methods.mash.subsets import BLOCK
from fdrflow.methods.missing import with_conditional_means

# A row's errors are rounded to the typical ones times a power of 2^(1 / this).
_LEVELS_PER_DOUBLING = 4
_LEAST_LFSR = 1e-300


def row_evidence(prior: Prior, null_cor: Matrix, typical_se: Vector, z: Matrix, se: Matrix) -> Vector:
    """The log posterior odds of an effect in some condition, to an approximation that is quick.

    Rows are treated as complete, and as having errors in proportion to the typical ones. All rows at one
    level of error then share their matrix factorisations.
    """
    seen = ~np.isnan(z)
    doublings = np.log2(np.where(seen & (prior.scale == "effect"), se / typical_se, 1)).sum(axis=1)
    levels = np.rint(_LEVELS_PER_DOUBLING * doublings / np.maximum(seen.sum(axis=1), 1))
    filled, log_odds = with_conditional_means(z, null_cor), np.empty(len(z))
    for level in np.unique(levels):
        to_z = 2 ** (-level / _LEVELS_PER_DOUBLING) / typical_se
        alike = np.flatnonzero(levels == level)
        for block in blocks(len(alike), BLOCK):
            rows = alike[block]
            log_odds[rows] = _log_odds(Markers.of(filled[rows], to_z, null_cor), prior)
    return with_outliers(log_odds, np.fmax.reduce(np.abs(z), axis=1))


def _log_odds(markers: Markers, prior: Prior) -> Vector:
    """Against the point mass. A prior without one gives its Bayes factor."""
    if not prior.families:
        return np.full(len(markers), -np.inf)
    signal = log_sum(joint_log_densities(markers, prior))
    return signal - markers.null_log_density - np.log(prior.null_weight or 1)


def cell_evidence(prior: Prior, null_cor: Matrix, z: Matrix, se: Matrix) -> tuple[Matrix, Matrix]:
    """The log odds that the sign called in each cell is right, and the posterior mean."""
    lfsr, mean = np.empty((2, *z.shape))
    for rows in blocks(len(z), BLOCK):
        markers = Markers.of(z[rows], 1 / se[rows] if prior.scale == "effect" else np.ones(1), null_cor)
        cells = cell_posterior(markers, prior, Membership.of(markers, prior))
        lfsr[rows], mean[rows] = cells.lfsr(prior.zero_odds).T, cells.mean().T
    lfsr = np.clip(lfsr, _LEAST_LFSR, 1)
    # An outlier is not shrunk, so the mean moves to the estimate as far as that explanation takes over.
    outlying = special.expit(outlier_log_odds(z) + np.log(lfsr))
    return with_outliers(-special.logit(lfsr), z), (mean + outlying * (z - mean)) * se
