import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.prep.loci import LOCUS_GAP, Loci, coordinates_of, strongest


@given(st.lists(st.tuples(st.integers(-1, 2), st.integers(0, 12).map(lambda step: step * LOCUS_GAP // 2))))
def test_markers_share_a_locus_exactly_when_a_chain_joins_them(markers):
    chrom, pos = np.array(markers, dtype=int).reshape(-1, 2).T
    coordinates = coordinates_of(chrom, pos)
    locus = Loci.around(coordinates).holding(coordinates)

    placed = (chrom >= 0) & (pos > 0)
    joined = (chrom[:, None] == chrom) & (np.abs(pos[:, None] - pos) <= LOCUS_GAP) & np.outer(placed, placed)
    for _ in range(5):
        joined = joined @ joined
    assert np.array_equal(joined, (locus[:, None] == locus) & (locus >= 0))


def test_the_first_of_the_strongest_leads_and_nan_never_does():
    assert strongest(np.array([1, 0, 1, 0, 1]), np.array([2, np.nan, 5, 1, 5]), 2).tolist() == [3, 2]
