import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from fdrflow.prep.tails import log_p_from_z, z_from_log_p, z_from_t


@given(st.floats(-30, 30), st.integers(1, 100_000))
def test_z_has_the_tail_of_t(t, df):
    expected = np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), df))
    np.testing.assert_allclose(z_from_t(np.array([t]), df), expected, atol=1e-7)


def test_tails_beyond_the_smallest_double():
    t, df = 90.0, 1000
    rest = integrate.quad(lambda u: np.exp(stats.t.logpdf(u, df) - stats.t.logpdf(t, df)), t, t + 20)[0]
    expected = np.log(2 * rest) + stats.t.logpdf(t, df)
    np.testing.assert_allclose(log_p_from_z(z_from_t(np.array([t]), df)), expected, rtol=1e-9)
    np.testing.assert_allclose(z_from_log_p(log_p_from_z(np.array([60.0]))), 60)


def test_nan_stays_nan():
    assert np.isnan(z_from_t(np.array([np.nan, 1.0, 1.0]), np.array([10, np.nan, 0]))).all()
