import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.markers import calls
from tests.genotype_files import linked_calls


@given(st.integers(1, 130), st.data())
def test_selecting_packed_samples_equals_indexing(samples, data):
    dosages = linked_calls(3, samples, samples, missing=0.2)
    shuffled = st.lists(st.integers(-1, samples - 1), min_size=1, max_size=100)
    columns = np.array(
        data.draw(shuffled | shuffled.map(sorted) | st.just(list(range(samples // 3, samples))))
    )
    expected = np.where(columns >= 0, dosages[:, columns], np.nan)
    block = calls.packed(dosages)
    assert isinstance(block, calls.Calls)
    for form in (block, dosages):
        np.testing.assert_array_equal(calls.unpacked(calls.Selection(columns)(form)), expected)


@given(st.integers(1, 130))
def test_pgenlibs_counts_are_packed_as_dosages_are(samples):
    dosages = linked_calls(3, samples, samples, missing=0.2)
    counts = np.nan_to_num(dosages, nan=-9).astype(np.int8)
    np.testing.assert_array_equal(calls.from_pgen(counts).words, calls.packed(dosages).words)


def test_a_fraction_is_never_packed():
    dosages = linked_calls(3, 40)
    dosages[2, 39] = 1.999
    assert calls.packed(dosages) is dosages
