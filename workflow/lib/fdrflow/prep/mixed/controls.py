"""Negative controls among relatives, whom a permutation would make unrelated: traits drawn from the model."""

import numpy as np
import scipy

from fdrflow.compute.arrays import Matrix
from fdrflow.prep.design import orthonormal
from fdrflow.prep.logistic.fits import NullFit
from fdrflow.prep.mixed.fit import fit_traits
from fdrflow.prep.mixed.kinship import WHOLE
from fdrflow.prep.mixed.model import MixedModel
from fdrflow.prep.mixed.reml import heritability_of


def drawn_from(model: MixedModel, traits: Matrix, seed: int) -> MixedModel:
    """The model fitted again, to new traits that no tested marker affects.

    Every marker of the relationship matrix gets a random effect, and each fold's traits take those of the
    other chromosomes only. The noise has the shape of the real residuals. The traits keep their missing
    samples and their correlation, and a binary one keeps its dependence on the covariates.
    """
    rng, kinship, count = np.random.default_rng(seed), model.kinship, len(model.binary)
    values, axes = np.linalg.eigh(model.correlation)
    mixing = axes * np.sqrt(np.maximum(values, 0))
    own = kinship.weighted_sums(mixing @ rng.standard_normal((count, len(kinship.rows))))
    total = own.sum(axis=0)
    own[WHOLE] = 0
    noise = mixing @ rng.standard_normal((count, kinship.samples))

    risks = [NullFit.of(trait, model.covariates).risk for trait in traits.T[model.binary]]
    thresholds = scipy.special.ndtri(np.reshape(risks, (-1, kinship.samples)))
    for trait in np.flatnonzero(~model.binary):
        seen = model.seen[trait]
        basis, observed = orthonormal(model.covariates[seen])[0], traits[seen, trait]
        residuals = observed - basis @ (observed @ basis)
        noise[trait] = np.quantile(residuals / residuals.std(), scipy.special.ndtr(noise[trait]))

    def traits_of(fold: int) -> Matrix:
        share = heritability_of(model.fits.ratio[fold], model.binary)[:, None]
        drawn = np.sqrt(share / kinship.kept[fold]) * (total - own[fold]) + np.sqrt(1 - share) * noise
        drawn[model.binary] = drawn[model.binary] < thresholds
        return np.where(model.seen, drawn, np.nan)

    # A binary trait's test is calibrated by its estimated ratio, which is below the true one.
    ratio = np.where(model.binary, np.nan, model.fits.ratio)
    return fit_traits(kinship, model.relationships, model.covariates, model.binary, ratio, traits_of)
