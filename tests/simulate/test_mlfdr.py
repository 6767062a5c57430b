import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from fdrflow.simulate.mlfdr import SCENARIOS, _least_squares, _logistic


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_oracle_makes_no_more_errors_than_it_expects(name):
    study = SCENARIOS[name](np.random.default_rng(0))
    assert {len(values) for values in study.inputs.values()} == {len(study.truth)}
    calls = study.oracle <= 0.2
    assert np.count_nonzero(calls & ~study.truth) <= stats.binom.ppf(0.9999, calls.sum(), 0.2)
    assert study.truth.any() or not calls.any()


def test_the_regressions_are_statsmodels():
    rng = np.random.default_rng(1)
    mediator, exposure, outcome = rng.normal(size=(1, 80)), rng.normal(size=80), rng.normal(size=(1, 80))
    design = np.column_stack([mediator[0], exposure])

    linear = sm.OLS(outcome[0], design).fit()
    estimate, se = _least_squares(outcome, [mediator, exposure])
    assert estimate == pytest.approx(linear.params[0])
    assert 2 * stats.norm.sf(abs(estimate / se)) == pytest.approx(linear.pvalues[0])

    logistic = sm.Logit(outcome[0] > 0, design).fit(disp=False)
    found = _logistic(1.0 * (outcome > 0), [mediator, exposure])
    assert np.ravel(found) == pytest.approx([logistic.params[0], logistic.bse[0]])
