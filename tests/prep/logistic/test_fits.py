import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from fdrflow.prep.logistic.fits import refit

N = 200
RNG = np.random.default_rng(0)
COVARIATES = np.column_stack([np.ones(N), RNG.normal(50, 10, N), RNG.random(N) < 0.5])
TERMS = RNG.normal(size=(6, 2, N))
OUTCOME = 1.0 * (RNG.random(N) < special.expit(2 * TERMS[0, 0] + COVARIATES[:, 2] - 1))


def se_of(fits):
    return np.sqrt(np.diagonal(fits.covariance, axis1=1, axis2=2))


@pytest.mark.parametrize("own_outcomes", [False, True])
def test_fits_equal_statsmodels_on_each_models_own_samples(own_outcomes):
    rng = np.random.default_rng(1)
    terms = np.where(rng.random(TERMS.shape) < 0.1, np.nan, TERMS)
    outcomes = np.where(rng.random((6, N) if own_outcomes else N) < 0.1, np.nan, OUTCOME)
    fits = refit(outcomes, COVARIATES, terms)
    for model, outcome in enumerate(np.broadcast_to(outcomes, (6, N))):
        oracle = sm.Logit(outcome, np.column_stack([COVARIATES, terms[model].T]), missing="drop").fit(disp=0)
        np.testing.assert_allclose(fits.estimate[model], oracle.params[-2:], atol=1e-8)
        np.testing.assert_allclose(fits.covariance[model], oracle.cov_params()[-2:, -2:], atol=1e-7)
        assert fits.n[model] == oracle.nobs
    assert not fits.firth.any()


def test_units_do_not_matter():
    plain, scaled = (refit(OUTCOME, COVARIATES, terms) for terms in (TERMS, 1e-8 * TERMS + 1e-3))
    np.testing.assert_allclose(scaled.estimate / se_of(scaled), plain.estimate / se_of(plain), atol=1e-7)


@pytest.mark.parametrize(
    "term",
    [
        OUTCOME * (np.arange(N) < 12),
        2 - (1 - OUTCOME) * (np.arange(N) < 12),
        1.0 * (np.arange(N) == 0),
        OUTCOME + 0.1 * TERMS[1, 0],
    ],
    ids=["only cases carry it", "only controls lack it", "one carrier", "complete"],
)
def test_separation_gives_the_maximum_of_firths_penalised_likelihood(term):
    design = np.column_stack([np.linalg.qr(COVARIATES)[0] * np.sqrt(N), term])

    def loss(coefficients):
        log_odds = design @ coefficients
        weight = special.expit(log_odds) * special.expit(-log_odds)
        penalty = np.linalg.slogdet(design.T * weight @ design)[1] / 2
        return np.sum(np.logaddexp(0, log_odds) - OUTCOME * log_odds) - penalty

    fits = refit(OUTCOME, COVARIATES, term[None])
    assert fits.firth[0]
    assert fits.estimate[0, 0] == pytest.approx(
        optimize.minimize(loss, np.zeros(4), tol=1e-9).x[-1], abs=1e-3
    )


def test_a_batch_without_cases_is_as_if_it_were_absent():
    batch = (OUTCOME == 0) & (np.arange(N) < 40)
    fits = refit(OUTCOME, np.column_stack([COVARIATES, batch]), TERMS)
    without = refit(OUTCOME[~batch], COVARIATES[~batch], TERMS[:, :, ~batch])
    np.testing.assert_allclose([fits.estimate, se_of(fits)], [without.estimate, se_of(without)], atol=1e-6)
    assert not fits.firth.any()


def test_terms_that_cannot_be_estimated_are_nan():
    only_cases = np.where(OUTCOME == 1, TERMS[0, 0], np.nan)
    terms = np.array([np.ones(N), 3 * COVARIATES[:, 1], np.full(N, np.nan), only_cases, TERMS[0, 0]])
    assert np.isnan(se_of(refit(OUTCOME, COVARIATES, terms))[:, 0]).tolist() == [True] * 4 + [False]


@given(st.integers(0, 10_000), st.sampled_from([20, 50, 300]), st.sampled_from([0.05, 0.5]))
def test_any_term_that_is_not_aliased_has_a_fit(seed, n, share):
    rng = np.random.default_rng(seed)
    covariates = np.column_stack([np.ones(n), rng.normal(size=(n, 2)), rng.random((n, 2)) < 0.1])
    outcome = np.append([0.0, 1.0], rng.random(n - 2) < share)
    terms = np.array([rng.binomial(2, 0.03, n), rng.standard_cauchy(n), rng.normal(8 * outcome)])
    ranks = np.array([np.linalg.matrix_rank(np.column_stack([covariates, term])) for term in terms])
    fitted = np.isfinite(se_of(refit(outcome, covariates, terms))[:, 0])
    np.testing.assert_array_equal(fitted, ranks > np.linalg.matrix_rank(covariates))
