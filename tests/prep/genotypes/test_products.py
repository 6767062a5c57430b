import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.markers import calls
from fdrflow.prep.genotypes.products import products, standardised

MARKERS = 300  # enough for the look-up


def drawn(rng, samples, missing):
    dosages = rng.binomial(2, rng.uniform(0.02, 0.98, (MARKERS, 1)), (MARKERS, samples)).astype(np.float32)
    dosages[rng.random(dosages.shape) < missing] = np.nan
    dosages[:, 0] = 1
    mean = np.nanmean(dosages, axis=1, dtype=float)
    return dosages, mean, np.nan_to_num(dosages - mean[:, None])


@given(st.integers(1, 200), st.integers(1, 19), st.integers(0, 3), st.sampled_from([0, 0.02, 0.6]))
def test_products_of_calls_equal_the_plain_ones(samples, width, groups, missing):
    rng = np.random.default_rng(samples)
    dosages, mean, plain = drawn(rng, samples, missing)
    columns, weights = rng.normal(size=(samples, width)), rng.random((groups, samples))
    linear, squares = products(calls.packed(dosages), mean, columns, weights)
    np.testing.assert_allclose(linear, plain @ columns, atol=1e-11)
    np.testing.assert_allclose(squares, plain**2 @ weights.T, rtol=1e-10)


def test_markers_that_hardly_vary_among_the_weighted_samples_lose_no_digits():
    rng = np.random.default_rng(0)
    dosages, weights = np.full((MARKERS, 20_000), 2, np.float32), rng.random((1, 20_000))
    dosages[1], dosages[2, 100:], dosages[:, 0], weights[0, :100] = 1, np.nan, 0, 0
    mean = np.nanmean(dosages, axis=1, dtype=float)
    _, squares = products(calls.packed(dosages), mean, weights.T, weights)
    np.testing.assert_allclose(squares, np.nan_to_num(dosages - mean[:, None]) ** 2 @ weights.T, rtol=1e-10)
    assert squares[2] == 0


@pytest.mark.parametrize("form", [calls.packed, np.asarray])
@pytest.mark.parametrize("samples", [37, 17_000])
def test_standardised_products_equal_the_plain_ones(form, samples):
    rng = np.random.default_rng(1)
    (dosages, mean, plain), scale = drawn(rng, samples, 0.03), rng.uniform(1, 2, MARKERS)
    markers, plain = standardised(form(dosages), mean, scale), plain * scale[:, None]
    vectors, weights = rng.normal(size=(20, samples)), rng.normal(size=(20, MARKERS))
    np.testing.assert_allclose(markers.loadings(vectors), vectors @ plain.T, atol=2e-5 * samples**0.5)
    np.testing.assert_allclose(markers.sums(weights), weights @ plain, atol=2e-5 * MARKERS**0.5)


def test_gathered_blocks_hold_every_marker_once_and_keep_calls_together():
    dosages = np.random.default_rng(2).integers(0, 3, (5000, 4096)).astype(np.float32)
    dosages[2100, 7] = 0.5
    blocks = list(calls.gathered(lambda rows: calls.packed(dosages[rows]), np.arange(5000), 4096))
    assert sorted(np.concatenate([at for at, _ in blocks])) == [*range(5000)]
    assert [isinstance(block, calls.Calls) for _, block in blocks] == [False, True, True]
    for at, block in blocks:
        np.testing.assert_array_equal(calls.unpacked(block), dosages[at])
