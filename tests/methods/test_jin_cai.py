import numpy as np
import pytest

from fdrflow.methods.jin_cai import jin_cai_null, jin_cai_share


def plain_share(z, gamma):
    x = np.arange(101) / 100
    return max(
        1 - np.average(np.exp((t * x) ** 2 / 2) * np.cos(np.outer(t * x, z)).mean(axis=1), weights=1 - x)
        for t in np.arange(0, np.sqrt(2 * gamma * np.log(len(z))), 0.1)
    )


@pytest.mark.parametrize("gamma", [0.1, 0.5])
def test_share_is_the_direct_sum(gamma):
    rng = np.random.default_rng(0)
    z = np.r_[rng.normal(size=800), rng.normal(3, 2, 200), 60, -7000, 1e5]
    assert jin_cai_share(z, gamma) == pytest.approx(plain_share(z, gamma), abs=1e-10)


def test_share_ignores_nan_and_counts_infinite_scores_as_signal():
    z = np.random.default_rng(1).normal(size=90_000)
    assert jin_cai_share(np.r_[z, np.nan]) == jin_cai_share(z) < 0.005
    assert jin_cai_share(np.r_[z, np.full(10_000, np.inf)]) == pytest.approx(0.1, abs=0.005)
    assert jin_cai_share(np.array([])) == jin_cai_share(np.array([2.0])) == 0


def test_null_is_recovered_beside_signal():
    rng = np.random.default_rng(2)
    z = np.r_[rng.normal(0.3, 1.2, 50_000), rng.normal(0, 6, 1000)]
    assert jin_cai_null(z) == pytest.approx((0.3, 1.2), abs=0.03)
    assert jin_cai_null(np.ones(100)) is None
