import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from fdrflow.markers import calls
from fdrflow.prep.genotypes.products import centred
from fdrflow.prep.mixed import reml, systems
from fdrflow.prep.mixed.association import FoldTests
from fdrflow.prep.mixed.fit import fit_mixed_model
from fdrflow.prep.mixed.kinship import WHOLE, Kinship
from fdrflow.prep.regression import fit_covariates, regress
from tests.families import (
    kinship_of,
    plain_logistic,
    plain_reml,
    polygenic,
    projector,
    regressed,
    relationships,
    sibships,
    standardised,
)

BINARY = np.array([False, False, True])
ONE = np.array([False])


@pytest.fixture(scope="module")
def study():
    """Missing calls, and three traits on different samples. A covariate is constant in the second's."""
    rng, (dosages, chrom) = np.random.default_rng(1), sibships()
    traits = polygenic(rng, dosages, 0.6, 3)
    covariates = np.column_stack([np.ones(400), rng.normal(size=400), np.arange(400) < 40])
    traits += 0.4 * covariates[:, 1:2]
    traits[:, 2] = traits[:, 2] > 0.7
    traits[:40, 1] = traits[rng.random(400) < 0.1, 2] = np.nan
    dosages = np.where(rng.random(dosages.shape) < 0.01, np.nan, dosages)
    return dosages, chrom, traits, covariates


def fitted(study, exact):
    dosages, chrom, traits, covariates = study
    return fit_mixed_model(kinship_of(dosages, chrom), traits, BINARY, covariates, exact=exact)


@pytest.fixture(scope="module")
def exact(study):
    return fitted(study, True)


@pytest.fixture(scope="module")
def iterative(study):
    return fitted(study, False)


def filled(dosages):
    return np.where(np.isnan(dosages), np.nanmean(dosages, axis=1, keepdims=True), dosages)


@pytest.mark.parametrize(("trait", "columns"), [(0, 3), (1, 2)])
def test_the_exact_fit_is_generalised_least_squares_without_the_chromosome(study, exact, trait, columns):
    dosages, chrom, traits, covariates = study
    seen = ~np.isnan(traits[:, trait])
    kinship = relationships(dosages[chrom != 2])[np.ix_(seen, seen)]
    y, fixed = traits[seen, trait], covariates[seen, :columns]
    ratio = plain_reml(kinship, y, fixed)
    assert exact.fits.ratio[2, trait] == pytest.approx(ratio, rel=2e-3)
    estimate, se = regressed(exact, "estimate"), regressed(exact, "se")
    for row in np.flatnonzero(chrom == 2)[::100]:
        design = np.column_stack([fixed, filled(dosages)[row, seen]])
        fit = sm.GLS(y, design, sigma=ratio * kinship + np.eye(len(y))).fit()
        found = [estimate[row, trait], se[row, trait]]
        np.testing.assert_allclose(found, [fit.params[-1], fit.bse[-1]], atol=2e-3 * fit.bse[-1])


def test_a_binary_trait_gets_the_score_test_of_penalised_quasi_likelihood(study, exact):
    dosages, chrom, traits, covariates = study
    seen = ~np.isnan(traits[:, 2])
    y, fixed, ratio = traits[seen, 2], covariates[seen], exact.fits.ratio[WHOLE, 2]
    whole = relationships(dosages)[np.ix_(seen, seen)]
    risk, working = plain_logistic(whole, y, fixed, ratio)
    assert ratio == pytest.approx(plain_reml(whole, working, fixed, 1 / (risk * (1 - risk))), rel=0.03)

    kinship = relationships(dosages[chrom != 3])[np.ix_(seen, seen)]
    risk, _ = plain_logistic(kinship, y, fixed, ratio)
    inverse = projector(ratio * kinship + np.diag(1 / (risk * (1 - risk))), fixed)
    markers = filled(dosages)[chrom == 3][:, seen]
    plain = markers @ (y - risk) / np.sqrt(np.vecdot(markers @ inverse, markers))
    z, near = regressed(exact)[chrom == 3, 2], np.abs(plain) < 1.99
    np.testing.assert_allclose(z[near], plain[near], atol=0.005)
    assert (np.abs(z) < np.abs(plain) + 0.005).all()


def test_the_iterative_fit_agrees_with_the_exact_one(exact, iterative):
    assert np.abs(iterative.heritability - exact.heritability).max() < 0.5 * exact.heritability_se.min()
    for ours, theirs in zip(regressed(iterative).T, regressed(exact).T, strict=True):
        assert np.corrcoef(ours, theirs)[0, 1] > 0.995
        assert np.mean(ours**2) == pytest.approx(np.mean(theirs**2), rel=0.03)


@pytest.mark.parametrize("is_exact", [True, False])
def test_threads_change_no_bit(study, exact, iterative, two_threads, is_exact):
    assert np.array_equal(regressed(fitted(study, is_exact)), regressed(exact if is_exact else iterative))


def test_traits_fitted_in_batches_get_the_fits_of_all_together(study, iterative, monkeypatch):
    monkeypatch.setattr("fdrflow.prep.mixed.fit._MOST_CELLS", 1)
    np.testing.assert_allclose(regressed(fitted(study, False)), regressed(iterative), atol=0.02)


@pytest.mark.parametrize(("name", "tolerance"), [("exact", 1e-3), ("iterative", 0.06)])
def test_whitened_markers_have_the_correlation_of_their_z_scores(study, request, name, tolerance):
    dosages, chrom, _, covariates = study
    model, markers = request.getfixturevalue(name), standardised(dosages[chrom == 1])[:40]
    covariance = model.fits.ratio[1, 0] * relationships(dosages[chrom != 1]) + np.eye(400)
    plain = markers @ projector(covariance, covariates) @ markers.T
    whitened = model.whitenings(1)[0](markers.astype(np.float32))
    assert np.abs(whitened @ whitened.T - plain).mean() < tolerance * plain.diagonal().mean() / 3
    assert model.typical_whitening(1)(markers.astype(np.float32)).shape == markers.shape


@pytest.mark.parametrize("is_exact", [True, False])
def test_null_chromosomes_are_not_inflated_and_their_correlation_is_known(is_exact):
    """The traits share all of their genetic part and none of their noise, and a third of the samples."""
    rng, (dosages, chrom) = np.random.default_rng(2), sibships(600, 4000)
    causal = standardised(dosages[chrom % 2 == 1])
    traits = causal.T @ rng.normal(size=(2000, 1)) / np.sqrt(2000) + rng.normal(size=(600, 2))
    traits[:100, 0] = traits[500:, 1] = np.nan
    binary, intercept, null = np.zeros(2, bool), np.ones((600, 1)), chrom % 2 == 0
    model = fit_mixed_model(kinship_of(dosages, chrom), traits, binary, intercept, exact=is_exact)
    z = regressed(model)[null]
    plain = regress(
        fit_covariates(traits, ["quantitative"] * 2, intercept), dosages[null].astype(np.float32)
    ).z
    assert np.mean(plain**2) > 1.4
    assert np.mean(z**2) == pytest.approx(1, abs=0.07)  # three standard errors
    assert model.correlation[0, 1] == pytest.approx(np.corrcoef(z.T)[0, 1], abs=0.07)


def test_a_heritability_of_zero_gives_the_plain_regression():
    dosages, chrom = sibships()
    # Siblings differ more than strangers do.
    trait = np.random.default_rng(3).normal(size=(50, 8))
    trait = (trait - trait.mean(axis=1, keepdims=True)).reshape(-1, 1)
    plain = regress(fit_covariates(trait, ["quantitative"], np.ones((400, 1))), dosages.astype(np.float32)).z
    for is_exact in (True, False):
        model = fit_mixed_model(kinship_of(dosages, chrom), trait, ONE, np.ones((400, 1)), exact=is_exact)
        assert model.heritability[0] == 0
        np.testing.assert_allclose(regressed(model), plain, atol=1e-3)


@pytest.mark.parametrize("is_exact", [True, False])
def test_samples_entered_twice_put_the_heritability_at_its_limit(is_exact):
    dosages, chrom = sibships()
    twice = np.tile(np.arange(200), 2)
    trait = polygenic(np.random.default_rng(4), dosages, 0.3)[twice]
    kinship = kinship_of(dosages[:, twice], chrom)
    model = fit_mixed_model(kinship, trait, ONE, np.ones((400, 1)), exact=is_exact)
    assert model.heritability[0] == pytest.approx(reml.MOST_HERITABILITY)
    assert np.isfinite(regressed(model)).all()


@pytest.mark.parametrize("name", ["exact", "iterative"])
def test_a_marker_that_is_constant_or_a_covariate_in_a_traits_samples_has_no_test(study, request, name):
    markers = np.array([study[3][:, 2], np.arange(400) < 20, study[3][:, 2]], np.float32)
    markers[2, 100:110] = np.nan
    z = FoldTests.of(request.getfixturevalue(name), 1).regress(markers).z
    assert np.isnan(z).tolist() == [[True, True, True], [False, True, False], [True, True, True]]


def test_cases_that_a_covariate_rules_out_and_a_chromosome_without_information_do_no_harm(study):
    dosages, chrom, traits, covariates = (each.copy() for each in study)
    traits[:40, 2] = 0
    dosages[0], chrom[0] = covariates[:, 2], 5
    exact, iterative = (
        regressed(fitted((dosages, chrom, traits, covariates), each)) for each in (True, False)
    )
    assert np.isnan(iterative[0]).all()
    np.testing.assert_allclose(iterative[1:], exact[1:], atol=0.3, equal_nan=False)


def test_a_solver_that_runs_out_of_steps_says_so(study, monkeypatch):
    monkeypatch.setattr(systems, "MOST_STEPS", 2)
    with pytest.raises(systems.NotConvergedError, match="2 steps"):
        fitted(study, False)


@settings(max_examples=5)
@given(st.integers(0, 1000), st.floats(-1e6, 1e6), st.floats(1e-3, 1e3), st.booleans())
def test_z_depends_on_neither_the_traits_units_nor_the_allele_counted(seed, shift, unit, is_exact):
    dosages, chrom = sibships(80, 200)
    trait, intercept = polygenic(np.random.default_rng(seed), dosages, 0.5), np.ones((80, 1))
    z = regressed(fit_mixed_model(kinship_of(dosages, chrom), trait, ONE, intercept, exact=is_exact))
    other = fit_mixed_model(
        kinship_of(2 - dosages, chrom), shift + unit * trait, ONE, intercept, exact=is_exact
    )
    np.testing.assert_allclose(regressed(other), -z, atol=0.02)


@given(st.integers(0, 1000), st.integers(2, 70), st.integers(1, 600), st.integers(1, 40), st.booleans())
def test_products_with_the_relationship_matrix_equal_plain_ones(seed, samples, markers, count, fractions):
    rng = np.random.default_rng(seed)
    dosages = rng.choice([0, 1, 2, np.nan], (markers + 2, samples), p=[0.5, 0.3, 0.15, 0.05]).astype(
        np.float32
    )
    dosages[:, :2] = 0, 2
    dosages[0, 0] = 0.3 * fractions  # one piece of a block then holds dosages, and the others calls
    fold = np.r_[1, 2, rng.choice([1, 2], markers, p=[0.9, 0.1])]
    kinship = Kinship(lambda rows: calls.packed(dosages[rows]), np.arange(len(fold)), fold)
    vectors, folds = rng.normal(size=(count, samples)), rng.integers(3, size=count)
    matrices = [relationships(dosages[fold != each]) for each in range(3)]
    plain = [vector @ matrices[each] for vector, each in zip(vectors, folds, strict=True)]
    np.testing.assert_allclose(kinship.times(vectors, folds), plain, atol=1e-4)


def test_calls_and_dosages_are_centred_alike(study):
    dosages = study[0][:9, :45].astype(np.float32)
    mean, block = np.nanmean(dosages, axis=1), kinship_of(dosages, np.ones(9, int)).read(np.arange(9))
    assert np.array_equal(centred(block, mean, 2, np.float32), centred(dosages, mean, 2, np.float32))
    np.testing.assert_allclose(
        centred(block, mean, 1, np.float32), np.nan_to_num(dosages - mean[:, None]), atol=1e-6
    )
