import numpy as np
import pytest

from fdrflow.prep.logistic.added_term import AddedTerm
from fdrflow.prep.logistic.fits import NullFit, refit


def study(samples, offset, effects):
    rng = np.random.default_rng(samples)
    covariates = np.column_stack([np.ones(samples), rng.normal(size=(samples, 4)), np.arange(samples) < 12])
    outcome = (rng.logistic(size=samples) < covariates[:, 1] + offset).astype(float)
    terms = np.outer(effects, outcome) + covariates[:, 2] + rng.standard_t(8, (len(effects), samples))
    terms[1::3, rng.random(samples) < 0.05] = np.nan
    return outcome, covariates, (terms - np.nanmean(terms)) / np.nanstd(terms)


@pytest.mark.parametrize(("samples", "offset"), [(60, 0), (800, 0), (800, -3), (5_000, -2)])
@pytest.mark.parametrize("decided_batch", [False, True])
def test_equals_the_general_routine(samples, offset, decided_batch):
    outcome, covariates, terms = study(samples, offset, np.linspace(-2, 2, 30) ** 3)
    outcome[:12] = 0 if decided_batch else np.arange(12) % 2
    terms[0, 20:50], terms[2, 30], terms[3] = np.nan, 25, outcome + terms[3] / 100
    plain = refit(outcome, covariates, terms)
    se = np.sqrt(plain.covariance[:, 0, 0])
    estimate, variance = AddedTerm.to(outcome, covariates).fit(terms)
    np.testing.assert_allclose(estimate / se, plain.estimate[:, 0] / se, rtol=1e-6, atol=1e-5)
    np.testing.assert_allclose(np.sqrt(variance), se, rtol=1e-5)


def test_ordinary_terms_need_no_general_routine(monkeypatch):
    outcome, covariates, terms = study(800, 0, np.linspace(-0.5, 0.5, 60))
    outcome[:12] = 1
    monkeypatch.delattr(NullFit, "refit")
    assert np.isfinite(AddedTerm.to(outcome, covariates).fit(terms)).all()
