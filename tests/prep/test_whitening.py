import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fdrflow.prep.whitening import whiten, whitening_matrix

COVARIANCE = np.array([[4, 1.6, 0.4], [1.6, 1, 0.3], [0.4, 0.3, 1]])


@given(st.integers(0, 1000), st.integers(1, 8), st.integers(1, 8))
def test_the_whitening_matrix_whitens_at_any_rank(seed, d, rank):
    rank = min(rank, d)
    root = np.linalg.qr(np.random.default_rng(seed).standard_normal((d, rank)))[0] * np.arange(1, rank + 1)
    matrix = whitening_matrix(root @ root.T)
    np.testing.assert_allclose(matrix.T @ root @ root.T @ matrix, np.eye(rank), atol=1e-8)


@pytest.mark.parametrize("columns", [[0, 1, 2], [0, 1, 2, 1]], ids=["full rank", "a copy"])
def test_filled_null_rows_are_standard_normal(columns):
    rng = np.random.default_rng(0)
    z = rng.multivariate_normal(np.zeros(3), COVARIANCE, 40_000)[:, columns]
    z[rng.random(z.shape) < 0.4] = np.nan
    white, empty = whiten(z, COVARIANCE[np.ix_(columns, columns)]), np.isnan(z).all(axis=1)
    assert np.isnan(white[empty]).all()
    np.testing.assert_allclose(np.cov(white[~empty].T), np.eye(3), atol=0.025)
    assert stats.kstest(np.sum(white[~empty] ** 2, axis=1), "chi2", (3,)).pvalue > 0.001


def test_a_filled_cell_follows_its_conditional_law_and_the_observed_cells_are_kept():
    z = np.tile([3, np.nan, -1], (20_000, 1))
    filled = whiten(z, COVARIANCE) @ whitening_matrix(COVARIANCE).T @ COVARIANCE
    slopes = np.linalg.solve(COVARIANCE[::2, ::2], COVARIANCE[1, ::2])
    np.testing.assert_allclose(filled[:, ::2], z[:, ::2])
    assert filled[:, 1].mean() == pytest.approx(slopes @ [3, -1], abs=0.02)
    assert filled[:, 1].var() == pytest.approx(1 - slopes @ COVARIANCE[1, ::2], rel=0.04)
