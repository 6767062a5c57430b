import numpy as np
import pytest

from fdrflow.methods.baselines import chi_square
from fdrflow.prep.design import null_correlation
from fdrflow.prep.outcomes.traits import trait_residuals
from fdrflow.prep.regression import fit_covariates, regress


@pytest.mark.parametrize("missing", [0, 0.4])
def test_the_design_gives_the_correlation_of_null_markers_z_scores(missing):
    rng = np.random.default_rng(0)
    age = rng.standard_normal(600)
    traits = rng.standard_normal((600, 1)) * [1, -1, 1.5] + rng.standard_normal((600, 3)) + age[:, None]
    traits[:, 2] = traits[:, 2] > 1
    traits[rng.random(traits.shape) < missing] = np.nan
    types, covariates = ["quantitative", "quantitative", "binary"], np.column_stack([np.ones(600), age])
    markers = rng.binomial(2, 0.3, (6000, 600)).astype(np.float32)

    z = regress(fit_covariates(traits, types, covariates), markers).z
    expected = null_correlation(trait_residuals(traits, types, covariates))
    np.testing.assert_allclose(expected, np.corrcoef(z.T), atol=0.04)
    assert np.abs(expected).min() > 0.1, "the tolerance above could not tell these from 0"


@pytest.mark.parametrize(("samples", "rounding"), [(50, 0.003), (200, 0), (200, 0.01)])
def test_a_trait_that_is_nearly_a_sum_of_others_makes_no_discoveries(samples, rounding):
    rng = np.random.default_rng(0)
    traits = rng.standard_normal((samples, 3)) @ [[1, 0, 1], [0, 1, 1], [0, 0, rounding]]
    types, intercept = ["quantitative"] * 3, np.ones((samples, 1))
    markers = rng.binomial(2, 0.3, (5000, samples)).astype(np.float32)
    z = regress(fit_covariates(traits, types, intercept), markers).z
    correlation = null_correlation(trait_residuals(traits, types, intercept))
    assert chi_square(z, null_cov=correlation).discovery.sum() <= 1
