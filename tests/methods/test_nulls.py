import numpy as np
import pytest

from fdrflow.methods.nulls import lacks_nulls


def scores(conditions, signal, missing=0.1):
    rng = np.random.default_rng(conditions)
    shape = (5000, conditions)
    z = rng.normal(size=shape) + (rng.random((5000, 1)) < signal) * rng.choice([-6, 6], shape)
    return np.where(rng.random(shape) < missing, np.nan, z)


@pytest.mark.parametrize("conditions", [1, 2, 7, 50])
@pytest.mark.parametrize("signal", [0, 0.5, 0.8])
def test_honest_data_have_nulls(conditions, signal):
    assert not lacks_nulls(scores(conditions, signal))


@pytest.mark.parametrize("conditions", [1, 2, 7, 50])
def test_filtered_data_do_not(conditions):
    z = scores(conditions, 0.05)
    assert lacks_nulls(z[np.abs(z[:, -1]) > 1.96])
    assert lacks_nulls(z[(np.abs(z) > 3).any(axis=1)])


def test_a_vector_is_one_condition_and_few_scores_prove_nothing():
    assert lacks_nulls(np.full(100, 6.0))
    assert not lacks_nulls(np.full(5, 6.0))
    assert not lacks_nulls(np.full((100, 3), np.nan))
    assert not lacks_nulls(np.empty((0, 3)))
