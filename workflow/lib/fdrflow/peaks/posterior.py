"""A signal's effects under the learned prior. These are free of the winner's curse."""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.peaks.found import Columns
from fdrflow.peaks.prior import Prior, effect_variances, log_total


@dataclass(frozen=True, kw_only=True)
class Posterior(Columns):
    """Signals x conditions. All but `true` take it as given that the signal is true."""

    true: Matrix  # its chance, in one column
    mean: Matrix
    square: Matrix  # the mean of the effect's square
    positive: Matrix  # the chance that it is, unless it is 0
    zero_factor: Matrix  # the Bayes factor for an effect of exactly 0 in this condition

    def moments(self) -> tuple[Matrix, Matrix]:
        """The mean and the standard deviation, with the chance that the signal is false."""
        mean = self.true * self.mean
        return mean, np.sqrt(np.maximum(self.true * self.square - mean**2, 0))

    def lfsr(self, local_fdr: Vector) -> Matrix:
        """The chance that the effect is 0 or has the other sign.

        A signal is no surer than the null genomes' `local_fdr` allows.
        Of several conditions, each has even odds of being untouched: the data cannot tell 0 from small.
        """
        zero = self.zero_factor / (1 + self.zero_factor) * (self.mean.shape[1] > 1)
        true = np.minimum(self.true, 1 - local_fdr[:, None])
        right = true * (1 - zero) * np.where(self.mean > 0, self.positive, 1 - self.positive)
        return np.clip(1 - right, 0, 1)


def posterior_of(
    prior: Prior, colouring: Matrix, white: Matrix, pip: Vector, loadings: Matrix, log_odds: float
) -> Posterior:
    """One signal's, averaged over the markers that may be causal, since its lead is the luckiest of them.

    `white` has their z-scores, and `colouring` turns those back into conditions. An effect of 1 in a marker's
    z-score is one of `loadings` at the lead.
    """
    variances = effect_variances(prior.shapes)
    kept, axes = variances / (1 + variances), prior.shapes.directions.transpose(0, 2, 1) @ colouring
    # Markers x shapes x sizes x conditions.
    mean = ((white @ prior.shapes.directions).transpose(1, 0, 2)[:, :, None] * kept) @ axes
    variance, logs = kept @ axes**2, prior.log_odds(white)
    weights = np.exp(logs - log_total(logs)[:, None, None]) * (pip / pip.sum())[:, None, None]
    loadings, score = loadings[:, None, None], mean / np.sqrt(variance)

    def averaged(values: np.ndarray) -> Matrix:
        return np.tensordot(weights, values + 0 * loadings, 3)[None]

    return Posterior(
        true=np.full((1, 1), scipy.special.expit(log_odds)),
        mean=averaged(loadings * mean),
        square=averaged(loadings**2 * (mean**2 + variance)),
        positive=averaged(scipy.special.ndtr(np.sign(loadings) * score)),
        # Savage and Dickey's ratio of the posterior's density at 0 to the prior's.
        zero_factor=averaged(np.sqrt(variances @ axes**2 / variance) * np.exp(-(score**2) / 2)),
    )
