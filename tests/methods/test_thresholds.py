import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

from fdrflow.methods.thresholds import bh_qvalue, step_up

rates = st.lists(st.sampled_from([0.0, 0.01, 0.5, 1.0, np.nan]) | st.floats(0, 1), max_size=40).map(np.array)


@given(rates)
def test_step_up_is_the_mean_of_all_values_no_larger(lfdr):
    expected = [np.nan if np.isnan(value) else lfdr[lfdr <= value].mean() for value in lfdr]
    np.testing.assert_allclose(step_up(lfdr), expected, atol=1e-12)


@given(rates.filter(lambda p: (~np.isnan(p)).any()))
def test_bh_equals_statsmodels(p):
    seen = ~np.isnan(p)
    qvalue = bh_qvalue(p)
    np.testing.assert_allclose(qvalue[seen], multipletests(p[seen], method="fdr_bh")[1], atol=1e-12)
    assert np.isnan(qvalue[~seen]).all()
