"""BONuS's last refit: on the peaks, which show the effects' directions far better than pruned markers do.

A chromosome's peaks, real and null, are scored by a model of the real peaks on the other chromosomes. So no
peak's own z-scores are among those of the model that ranks it.
"""

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.peaks.found import Peaks, local_fdr
from fdrflow.prep.loci import chromosome_and_position

_ROUNDS = 2  # the second tells true peaks from false ones better, and so learns more from them
_FEWEST_SIGNALS = 4  # expected on the other chromosomes; with fewer, the first fit stands
# The summed variance of the effects that matter: those near the threshold. Larger ones are pulled in to a
# few times this, so that one huge locus cannot set the directions.
_EFFECT_VARIANCE, _FARTHEST = 16, 4
_SHAPELESS_SHARE = 0.03  # of effects, which are taken to lie in any direction


def refitted_scores(real: Peaks, null: Peaks, genomes: int, correlation: Matrix) -> tuple[Vector, Vector]:
    """The real and the null peaks' scores, as log Bayes factors."""
    scores = real.score, null.score
    real_chrom, null_chrom = (chromosome_and_position(peaks.coordinate)[0] for peaks in (real, null))
    real_z, null_z = real.whitened(correlation), null.whitened(correlation)
    for _ in range(_ROUNDS):
        weights = 1 - local_fdr(*scores, genomes)
        if weights.sum() - np.bincount(real_chrom, weights).max(initial=0) < _FEWEST_SIGNALS:
            break
        scores = real.support.copy(), null.support.copy()
        for chromosome in np.union1d(real_chrom, null_chrom):
            others = real_chrom != chromosome
            effects = _effects(real_z[others], weights[others])
            scores[0][~others] += _log_bayes_factor(real_z[~others], *effects)
            scores[1][null_chrom == chromosome] += _log_bayes_factor(
                null_z[null_chrom == chromosome], *effects
            )
    return scores


def _effects(z: Matrix, weights: Vector) -> tuple[Vector, Matrix]:
    """The effects' variances along their principal directions, from whitened z-scores."""
    conditions, count = z.shape[1], weights.sum()
    farthest = _FARTHEST * _EFFECT_VARIANCE + conditions
    pulled = weights * np.minimum(farthest / np.maximum(np.sum(z**2, axis=1), 1), 1)
    values, directions = np.linalg.eigh(z.T @ (z * pulled[:, None]) / count)
    # Noise alone reaches Marchenko and Pastur's edge. One shapeless effect is added to those seen.
    excess = np.maximum(values - (1 + np.sqrt(conditions / count)) ** 2, 0)
    shares = (count * excess / max(excess.sum(), 1) + 1 / conditions) / (count + 1)
    return _EFFECT_VARIANCE * shares, directions


def _log_bayes_factor(z: Matrix, variances: Vector, directions: Matrix) -> Vector:
    squares, shapeless = (z @ directions) ** 2, np.full(len(variances), _EFFECT_VARIANCE / len(variances))
    learned, any_way = (
        (squares @ (own / (1 + own)) - np.log1p(own).sum()) / 2 for own in (variances, shapeless)
    )
    return np.logaddexp(learned, any_way + np.log(_SHAPELESS_SHARE))
