import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from fdrflow import mlfdr
from fdrflow.methods.thresholds import step_up
from fdrflow.prep.tails import z_from_t

PUBLISHED = {"components": (1, 1), "pseudo_observations": 0, "separation": 0, "error_dependence": False}
NNT, TMEM68 = "ENSMUSP00000096753", "ENSMUSP00000029891"


def reference(shared, setting):
    folder = shared / "reference" / "mediation"
    given, output = (pd.read_table(folder / f"{setting}_{part}.tsv") for part in ("input", "output"))
    fit = json.loads((folder / f"{setting}_params.json").read_text())["mlfdr_eps1e8"]
    inputs = np.array([given.alpha_hat, given.var_alpha**0.5, given.beta_hat, given.var_beta**0.5])
    return inputs, output.mlfdr_lfdr_eps1e8.to_numpy(), fit


def joint_density(inputs, pi, mu, theta, kappa, psi):
    """Equation 9, with a row for each of 00, 10, 01 and 11."""
    alpha, alpha_se, beta, beta_se = inputs
    first = stats.norm.pdf(alpha, [[0], [mu]] * 2, np.sqrt(alpha_se**2 + [[0], [kappa]] * 2))
    second = stats.norm.pdf(
        beta, [[0], [0], [theta], [theta]], np.sqrt(beta_se**2 + [[0], [0], [psi], [psi]])
    )
    return np.reshape(pi, (4, 1)) * first * second


# The package's variances come from R's `optimize`, which stops within 1e-4 of the maximum. In the dense
# setting that leaves kappa 0.5% short, and its own lfdr 0.003 from the maximum's: see the next test.
@pytest.mark.parametrize(("setting", "tolerance"), [("sparse", 1e-3), ("dense", 4e-3)])
def test_lfdr_and_discoveries_are_the_r_packages(shared, setting, tolerance):
    inputs, lfdr, _ = reference(shared, setting)
    found = mlfdr(*inputs, **PUBLISHED)
    np.testing.assert_allclose(found.lfdr, lfdr, atol=tolerance, rtol=0)
    np.testing.assert_array_equal(found.discovery, step_up(lfdr) <= 0.05)


@pytest.mark.parametrize("setting", ["sparse", "dense"])
def test_the_r_packages_fit_climbs_to_ours(shared, setting):
    inputs, lfdr, fit = reference(shared, setting)
    start = np.array([*fit["pi_00_10_01_11"][1:], *(fit[key] for key in ("mu", "theta", "kappa", "psi"))])

    def joint(factors):
        point = start * factors
        return joint_density(inputs, [1 - point[:3].sum(), *point[:3]], *point[3:])

    def loss(factors):
        return -np.log(joint(factors).sum(axis=0)).sum()

    theirs = joint(1)
    np.testing.assert_allclose(1 - theirs[3] / theirs.sum(axis=0), lfdr, atol=1e-12)
    best = joint(optimize.minimize(loss, np.ones(7), jac="3-point", bounds=[(0.9, 1.1)] * 7, tol=1e-14).x)
    np.testing.assert_allclose(mlfdr(*inputs, **PUBLISHED).lfdr, 1 - best[3] / best.sum(axis=0), atol=1e-4)


@pytest.fixture(scope="module")
def liver(shared):
    folder = shared / "data" / "do_mouse_liver"
    mediators = pd.read_table(folder / "mediators.tsv.gz", index_col=0).drop(TMEM68)
    samples = pd.read_table(folder / "samples.tsv.gz", index_col=0).loc[mediators.columns]
    return mediators.div(mediators.std(axis=1), axis=0), samples


def regression(response, predictors, seen):
    """The first predictor's estimate and error for every mediator, on its own observed samples."""
    design = np.stack([np.where(seen, each, 0) for each in predictors], axis=1)
    response = np.where(seen, response, 0)[..., None]
    inverse = np.linalg.pinv(design @ design.mT, hermitian=True)
    estimates, df = inverse @ (design @ response), seen.sum(axis=1) - len(predictors)
    variance = ((response - design.mT @ estimates) ** 2).sum(axis=(1, 2)) / df
    estimate = estimates[:, 0, 0]
    return estimate, estimate / z_from_t(estimate / np.sqrt(variance * inverse[:, 0, 0]), df)


def mediation(mediators, samples, exposure):
    values, given = mediators.to_numpy(), [exposure, 1, samples.SexM, samples.DietHF]
    seen = ~np.isnan(values)
    return mlfdr(*regression(values, given, seen), *regression(samples.Tmem68, [values, *given], seen))


def test_nnt_mediates_the_liver_locus(liver):
    mediators, samples = liver
    found = mediation(mediators, samples, samples.founder_B)
    assert found.fit["fallback"] is None
    assert mediators.index[np.nanargmin(found.lfdr)] == NNT
    assert mediators.index[found.discovery].tolist() == [NNT]


def test_a_permuted_exposure_rarely_has_mediators_although_proteins_are_correlated(liver):
    mediators, samples = liver
    rng, complete = np.random.default_rng(0), mediators.dropna()
    fits = (mediation(complete, samples, rng.permutation(samples.founder_B)) for _ in range(15))
    assert sum(found.discovery.any() for found in fits) <= stats.binom.ppf(0.99, 15, 0.05)
