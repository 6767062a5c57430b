import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.prep.sumstats.harmonise import CONTESTED, NEW, harmonise
from fdrflow.prep.sumstats.sites import encode, shared_numbers

STRAND = str.maketrans("ACGT", "TGCA")
PAIRS = [("A", "C"), ("A", "G"), ("C", "T"), ("G", "T"), ("A", "T"), ("C", "G"), ("A", "AT"), ("T", "TA")]


def sites(rows):
    """Each row is an ID, a position on chromosome 1, the effect and the other allele, and maybe `eaf`."""
    ids, pos, effect, other, eaf = zip(*((*row, np.nan)[:5] for row in rows), strict=True)
    text = {"id": ids, "chrom": ["1"] * len(ids), "effect_allele": effect, "other_allele": other}
    columns = {name: pa.array(cells, pa.string()) for name, cells in text.items()}
    return encode(pa.table(columns | {"pos": pa.array(pos, pa.int64())}), np.array(eaf), {})


def plain_match(row, known):
    """The marker, and whether the row counts its other allele."""
    _, pos, effect, other = row
    choices = [(effect, other, False), (other, effect, True)]
    if len(effect) == len(other) == 1:
        choices += [(a.translate(STRAND), b.translate(STRAND), swapped) for a, b, swapped in choices]
    for *alleles, swapped in choices:
        for index, marker in enumerate(known):
            if marker[1:] == (pos, *alleles):
                return index, swapped
    return NEW, False


@given(st.data())
def test_matching_agrees_with_a_plain_search(data):
    variants = st.tuples(st.integers(1, 12), st.sampled_from(PAIRS))
    known = [(None, pos, *pair) for pos, pair in data.draw(st.lists(variants, min_size=1, unique=True))]
    rows = []
    for pos, pair in data.draw(st.lists(variants, min_size=1, unique_by=lambda variant: variant[0])):
        pair = pair[::-1] if data.draw(st.booleans()) else pair
        rows.append((None, pos, *(each.translate(STRAND) for each in pair)))
    match = harmonise(sites(rows), sites(known), palindromes="keep")
    assert [*zip(match.marker, match.swapped, strict=True)] == [plain_match(row, known) for row in rows]


@pytest.mark.parametrize(
    ("row", "marker", "swapped"),
    [
        (("other name", 10, "g", "a"), 0, True),
        (("rs1", None, "C", "T"), 0, True),
        (("rs1", 10, "C", "A"), 1, True),  # the site's second alternative allele
        (("rs1", 10, "G", None), 0, True),
        (("rs1", 10, "A", None), CONTESTED, False),
        (("rs1", 10, "G", "C"), NEW, False),
        (("rs2", 20, "T", "TA"), NEW, False),  # an indel has no other strand
        (("rs2", 20, "AT", "A", 0.1), 2, True),
        (("rs2", 20, "AT", "A", 0.95), NEW, False),  # a deletion, where the marker is an insertion
        ((None, 30, "CA", "C"), 4, False),
    ],
)
def test_sites_with_several_alleles(row, marker, swapped):
    known = [("rs1", 10, "A", "G"), ("rs1", 10, "A", "C"), ("rs2", 20, "A", "AT", 0.9)]
    match = harmonise(sites([row]), sites([*known, (None, 30, "C", "CA"), (None, 30, "CA", "C")]))
    assert (match.marker[0], match.swapped[0]) == (marker, swapped)


def test_with_one_allele_each_only_complements_are_in_doubt():
    known = sites([(f"rs{pos}", pos, "A", None) for pos in (1, 2, 3, 4)])
    match = harmonise(sites([(f"rs{pos}", pos, base, None) for pos, base in enumerate("ACGT", 1)]), known)
    assert match.swapped[:3].tolist() == [False, True, True]
    assert match.ambiguous.tolist() == [False, False, False, True]


def test_no_marker_gets_two_rows():
    known = sites([("rs1", 1, "A", "G"), ("rs2", 2, "A", "G")])
    rows = sites([("probe", 1, "A", "G"), ("rs1", 1, "A", "G"), ("a", 2, "A", "G"), ("b", 2, "G", "A")])
    assert harmonise(rows, known).marker.tolist() == [NEW, 0, CONTESTED, CONTESTED]


@pytest.mark.parametrize(
    ("rule", "witnesses", "flipped", "expected"),
    [
        ("infer", 200, 0, ["same", "swapped", "same", "same"]),
        ("infer", 200, 3, ["same", "swapped", "?", "?"]),
        ("infer", 20, 0, ["same", "swapped", "?", "?"]),
        ("frequency", 200, 0, ["same", "swapped", "?", "?"]),
        ("keep", 200, 3, ["same", "swapped", "same", "same"]),
        ("drop", 200, 0, ["?"] * 4),
    ],
)
def test_palindromes_go_by_their_letters_only_on_one_strand(rule, witnesses, flipped, expected):
    known = [(None, pos, "A", "T", eaf) for pos, eaf in enumerate([0.1, 0.1, 0.45, 0.1], 1)]
    rows = [
        (None, 1, "A", "T", 0.1),
        (None, 2, "T", "A", 0.9),
        (None, 3, "A", "T", 0.45),
        (None, 4, "A", "T"),
    ]
    known += [(None, 10 + index, "A", "G") for index in range(witnesses)]
    rows += [(None, 10 + index, *("TC" if index < flipped else "AG")) for index in range(witnesses)]
    match = harmonise(sites(rows), sites(known), palindromes=rule)
    assert np.where(match.ambiguous, "?", np.where(match.swapped, "swapped", "same"))[:4].tolist() == expected


def test_a_chance_match_between_builds_is_undone():
    known = sites([(f"rs{index}", 100 * index, "A", "G") for index in range(1, 6)])
    rows = sites([("rs1", 200, "A", "G"), *((f"rs{index}", 7 + index, "A", "G") for index in range(2, 6))])
    match = harmonise(rows, known)
    assert match.other_build
    assert match.marker.tolist() == [0, 1, 2, 3, 4]


def test_chromosome_23_is_x_unless_a_file_has_both():
    assert shared_numbers({"23": 1, "1": 2}, {"1": 1, "X": 2}).tolist() == [0, 2, 1]
    assert shared_numbers({"23": 1, "X": 2}, {"1": 1, "X": 2}).tolist() == [0, 3, 2]
