import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.methods.weights import mixture_weights


def location_likelihood(seed, rows=500, components=40):
    rng = np.random.default_rng(seed)
    z = rng.standard_normal(rows) + (rng.random(rows) < 0.3) * 2 * rng.standard_t(3, rows)
    distance = (z[:, None] - np.linspace(z.min(), z.max(), components)) ** 2
    return np.exp(-0.5 * (distance - distance.min(axis=1, keepdims=True)))


def plain_em(likelihood, pseudo, steps=3000):
    weights = np.full(likelihood.shape[1], 1 / likelihood.shape[1])
    for _ in range(steps):
        weights = weights * (likelihood.T @ (1 / (likelihood @ weights))) + pseudo
        weights /= weights.sum()
    return weights


def test_reaches_at_least_what_a_long_em_reaches():
    likelihood, pseudo = location_likelihood(0), np.zeros(40)
    pseudo[20] = 9
    found, slow = mixture_weights(likelihood, pseudo=pseudo), plain_em(likelihood, pseudo)
    reached, by_em = (np.log(likelihood @ w).sum() + 9 * np.log(w[20]) for w in (found.weights, slow))
    assert by_em - 1e-6 <= reached <= by_em + 0.05


@given(st.integers(0, 10_000), st.integers(1, 400), st.integers(1, 150))
def test_solution_meets_the_optimality_conditions(seed, rows, components):
    likelihood = location_likelihood(seed, rows, components)
    found = mixture_weights(likelihood)
    assert found.converged
    assert found.weights.min() >= 0
    assert found.weights.sum() == pytest.approx(1)
    assert (likelihood / (likelihood @ found.weights)[:, None]).mean(axis=0).max() < 1 + 1e-7


def test_separate_components_get_their_shares_of_counts_and_pseudo_observations():
    found = mixture_weights(np.eye(4), counts=np.array([1e9, 1, 0, 0]), pseudo=np.array([0, 2, 5, 0]))
    np.testing.assert_allclose(found.weights, np.array([1e9, 3, 5, 0]) / (1e9 + 8))


def test_row_scales_duplicate_columns_and_empty_rows_change_no_density():
    likelihood = location_likelihood(1)
    scales = 10.0 ** np.random.default_rng(1).uniform(-200, 200, (500, 1))
    awkward = np.vstack([np.tile(likelihood * scales, 3), np.zeros(120)])
    merged = mixture_weights(awkward).weights.reshape(3, 40).sum(axis=0)
    np.testing.assert_allclose(
        likelihood @ merged, likelihood @ mixture_weights(likelihood).weights, rtol=1e-4
    )


def test_any_start_leads_to_the_same_optimum_and_the_optimum_needs_no_step(monkeypatch):
    likelihood = location_likelihood(2)
    cold = mixture_weights(likelihood).weights
    for start in (np.eye(40)[0], np.ones(40)):
        warm = mixture_weights(likelihood, start=start).weights
        assert np.log(likelihood @ warm).sum() == pytest.approx(np.log(likelihood @ cold).sum(), abs=1e-4)
    monkeypatch.setattr("fdrflow.methods.weights.MOST_ITERATIONS", 0)
    assert mixture_weights(likelihood, start=cold).converged
    assert not mixture_weights(likelihood).converged


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1])
def test_refuses_what_is_no_likelihood(bad):
    with pytest.raises(ValueError, match="finite and not negative"):
        mixture_weights(np.array([[1, bad], [1, 1]]))
