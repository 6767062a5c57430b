import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fdrflow.methods.binning import Groups
from fdrflow.methods.thresholds import bh_qvalue, step_up
from fdrflow.methods.two_groups import checked_qvalue


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 10**9)), min_size=1, max_size=50))
def test_groups_are_the_distinct_rows_in_order(rows):
    groups = Groups.by(*np.transpose(rows))
    _, inverse, counts = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
    assert np.array_equal(groups.of, inverse.ravel())
    assert np.array_equal(groups.counts, counts)


@pytest.mark.parametrize("claimed_shift", [1.5, 3])
def test_checked_qvalue_is_the_larger_of_step_up_and_bh(claimed_shift):
    """The lfdr falls with z, so its regions are upper tails."""
    z = np.round(np.random.default_rng(0).standard_normal(5000) + 2 * (np.arange(5000) < 500), 2)
    nodes = np.arange(-8, 8, 0.001)

    def lfdr(at):
        return 1 / (1 + np.exp(claimed_shift * at - claimed_shift**2 / 2) / 9)

    found = checked_qvalue(lfdr(z), lfdr(nodes), 0.9 * stats.norm.pdf(nodes) * 0.001)
    expected = np.maximum(step_up(lfdr(z)), bh_qvalue(stats.norm.sf(z), 0.9))
    assert found[expected < 0.2] == pytest.approx(expected[expected < 0.2], rel=1e-4)
    assert found == pytest.approx(expected, abs=0.05)  # the surest nulls share one bin
