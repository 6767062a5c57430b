import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

from fdrflow.markers import calls
from fdrflow.prep.outcomes import guessed_type
from fdrflow.prep.outcomes.logistic import REFIT_Z
from fdrflow.prep.regression import fit_covariates, regress
from tests.genotype_files import linked_calls

# More samples and markers than one tile holds.
N, MARKERS = 1100, 53
RNG = np.random.default_rng(0)
DOSAGES = linked_calls(MARKERS, N, missing=0.03)
FILLED = np.where(np.isnan(DOSAGES), np.nanmean(DOSAGES.astype(float), axis=1, keepdims=True), DOSAGES)
COVARIATES = np.column_stack([np.ones(N), RNG.normal(2000, 5, N), RNG.random(N) < 0.5])
TRAITS = RNG.normal(size=(N, 5)) + (0.6 * FILLED[50] + COVARIATES[:, 2])[:, None]
TRAITS[:, 4] = RNG.random(N) < special.expit(0.8 * FILLED[50] + COVARIATES[:, 2] - 2)
TRAITS[RNG.random(N) < 0.2, 1] = TRAITS[RNG.random(N) < 0.1, 4] = np.nan
TRAITS[COVARIATES[:, 2] == 1, 3] = np.nan  # seen in one sex only, so that sex is aliased
BINARY = np.arange(5) == 4


def effects_of(dosages, traits=TRAITS):
    return regress(fit_covariates(traits, ["quantitative"] * 4 + ["binary"], COVARIATES), dosages)


@pytest.mark.parametrize("form", [calls.packed, np.asarray])
def test_quantitative_traits_equal_statsmodels(form):
    effects = effects_of(form(DOSAGES))
    for trait in range(4):
        for marker in range(0, MARKERS, 5):
            design = np.column_stack([COVARIATES[:, : 2 if trait == 3 else 3], FILLED[marker]])
            oracle = sm.OLS(TRAITS[:, trait], design, missing="drop").fit()
            z = np.sign(oracle.params[-1]) * stats.norm.isf(oracle.pvalues[-1] / 2)
            found = [getattr(effects, name)[marker, trait] for name in ("estimate", "se", "z", "n")]
            np.testing.assert_allclose(found, [oracle.params[-1], oracle.bse[-1], z, oracle.nobs], rtol=1e-7)


def test_a_binary_trait_has_the_score_test_or_the_exact_fit():
    effects, seen = effects_of(calls.packed(DOSAGES)), ~np.isnan(TRAITS[:, 4])
    null = sm.GLM(TRAITS[seen, 4], COVARIATES[seen], sm.families.Binomial()).fit()
    refitted = 0
    for marker in range(30, MARKERS):
        chi_square = null.score_test(exog_extra=FILLED[marker, seen, None])[0].item()
        if chi_square <= REFIT_Z**2:
            assert effects.z[marker, 4] ** 2 == pytest.approx(chi_square, abs=1e-6)
            continue
        oracle = sm.Logit(TRAITS[seen, 4], np.column_stack([COVARIATES, FILLED[marker]])[seen]).fit(disp=0)
        found = [effects.estimate[marker, 4], effects.se[marker, 4]]
        np.testing.assert_allclose(found, [oracle.params[-1], oracle.bse[-1]], rtol=1e-6)
        ratio = np.sqrt(2 * (oracle.llf - null.llf))
        assert effects.z[marker, 4] == pytest.approx(np.clip(oracle.tvalues[-1], -ratio, ratio), rel=1e-6)
        refitted += 1
    assert 0 < refitted < 20


def test_a_marker_is_nan_only_for_the_traits_in_which_it_says_nothing():
    in_one_sex = FILLED[0].round() * COVARIATES[:, 2]
    effects = effects_of(np.array([2 * COVARIATES[:, 2], in_one_sex], np.float32))
    assert np.isnan(effects.z).tolist() == [[True] * 5, [False, False, False, True, False]]


def test_units_do_not_matter():
    rescaled = np.where(BINARY, TRAITS, 1e-9 * TRAITS + 1e-4)
    np.testing.assert_allclose(effects_of(DOSAGES, rescaled).z, effects_of(DOSAGES).z, atol=1e-7)


def test_a_trait_that_is_the_marker_has_a_finite_score():
    traits = np.where(BINARY, FILLED[:1].T > 1.5, FILLED[:1].T)
    z = effects_of(DOSAGES[:1], traits).z
    assert np.isfinite(z).all()
    assert (z > 5).all()


def test_rare_alleles_and_few_cases_keep_the_tail_of_the_null():
    rng = np.random.default_rng(1)
    block = calls.packed(rng.binomial(2, 0.01, (4000, 1000)).astype(np.float32))
    traits = 1.0 * (rng.random((1000, 10)) < 0.03)
    z = regress(fit_covariates(traits, ["binary"] * 10, np.ones((1000, 1))), block).z
    assert np.sum(np.abs(z) > stats.norm.isf(0.0005)) <= stats.binom.isf(0.01, z.size, 0.001)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("dosages", [False, True])
def test_no_test_rests_on_filled_calls_alone(binary, dosages):
    rng = np.random.default_rng(0)
    lead, trait = rng.binomial(2, 0.3, 400).astype(float), rng.integers(2, size=400).astype(float)
    trait[300:] = np.nan
    # The lead's other allele; a marker that varies only where the trait is missing; and a near copy.
    markers = np.array([2 - lead, np.arange(400) >= 350, np.roll(lead, 1)], np.float32)
    markers[2, 40:] = lead[40:]
    markers[:, [3, 77]] = np.nan
    covariates = np.column_stack([np.ones(400), lead, rng.normal(size=400)])
    block = markers if dosages else calls.packed(markers)
    z = regress(fit_covariates(trait[:, None], [guessed_type(two_groups=binary)], covariates), block).z
    assert np.isnan(z[:, 0]).tolist() == [True, True, False]
