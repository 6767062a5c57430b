"""Telling a trait's own effects from what latent factors add to them.

A factor that lies along the trait adds to each feature's effect in proportion to the feature's loading. So
the effects are regressed on the loadings, with errors that are a mixture: noise alone for most features, and
noise plus an own effect for the rest. The mixture's shares are fitted by EM, so that the own effects may be
many, and may all have one sign.
"""

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector

# The mixture, in standard errors. The first component is the null; the last two take any large effect.
_MEANS = np.array([0, -2.5, 2.5, -4, 4, 0, 0], np.float32)[:, None]
_VARIANCES = np.array([1, 1.5, 1.5, 2, 2, 8**2, 64**2], np.float32)[:, None]
_PSEUDO_OBSERVATIONS = np.array([10, *[0.01] * 6], np.float32)
_FIRST_SHARES = np.array([0.9, *[0.1 / 6] * 6], np.float32)
# The loadings are noisy, so the regression fits a feature that is mostly factor worse than its noise says,
# and the misfit would pass for an own effect. Its variance gains this share of the variance that factors
# give by chance, and its standard error this share of the fitted value.
_CHANCE_MISFIT, _FITTED_MISFIT = 0.5, 0.3
# EM starts from a few steps of Huber's regression, which clips the errors at this size.
_HUBER_STEPS, _HUBER_CLIP, _EM_STEPS = 3, 2, 15
_LEAST_LOG_DENSITY = -60


def without_own_effects(effects: Vector, loadings: Matrix, noise: Vector, df: int) -> tuple[Vector, Vector]:
    """The posterior mean and variance of each feature's effect, less its own.

    The columns of `loadings` (features x factors) are orthogonal. `noise` is each feature's variance after
    the factors, and `df` the degrees of freedom of the residuals that gave the loadings.
    """
    sizes = np.maximum(np.sum(loadings**2, axis=0), np.finfo(np.float32).eps)
    variance = noise + _CHANCE_MISFIT * np.vecdot(loadings, loadings) / df

    def errors(cleaned: Vector) -> tuple[Vector, Vector]:
        fitted = loadings @ (cleaned @ loadings / sizes)
        scale = np.sqrt(variance + (_FITTED_MISFIT * fitted) ** 2)
        return (effects - fitted) / scale, scale

    cleaned, shares = effects, _FIRST_SHARES
    for _ in range(_HUBER_STEPS):
        error, scale = errors(cleaned)
        cleaned = effects - scale * (error - np.clip(error, -_HUBER_CLIP, _HUBER_CLIP))
    for _ in range(_EM_STEPS):
        error, scale = errors(cleaned)
        noise_in = (error - _MEANS) / _VARIANCES  # the noise's expectation, in each component
        posterior = np.exp(np.maximum(-0.5 * noise_in**2 * _VARIANCES, _LEAST_LOG_DENSITY))
        posterior *= shares[:, None] / np.sqrt(_VARIANCES)
        posterior /= posterior.sum(axis=0)
        counts = posterior.sum(axis=1) + _PSEUDO_OBSERVATIONS
        shares, expected = counts / counts.sum(), np.sum(posterior * noise_in, axis=0)
        cleaned = effects - scale * (error - expected)
    posterior_var = np.sum(posterior * ((noise_in - expected) ** 2 + 1 - 1 / _VARIANCES), axis=0)
    return cleaned, scale**2 * posterior_var
