import copy
import json
import pickle
from dataclasses import dataclass

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fdrflow.compute.arrays import Indices, Mask, Matrix
from fdrflow.compute.records import plain, restored
from fdrflow.io.scratch.npz import load_npz, save_npz
from fdrflow.messages.notices import Notice


@dataclass
class Inner:
    values: Matrix
    rows: Indices
    seen: Mask | None


@dataclass
class Outer:
    parts: list[Inner]
    by_name: dict[str, tuple[str, int]]
    warnings: list[Notice]
    level: float


INNER = st.builds(
    Inner,
    arrays(float, (2, 3), elements=st.floats(allow_infinity=False)),
    arrays(np.int64, 4),
    st.none() | arrays(bool, 2),
)
OUTER = st.builds(
    Outer,
    st.lists(INNER, max_size=2),
    st.dictionaries(st.text(), st.tuples(st.text(), st.integers()), max_size=2),
    st.lists(st.builds(Notice, st.text(), st.text()), max_size=2),
    st.floats(allow_infinity=False),
)


@given(OUTER)
def test_a_dataclass_comes_back_from_json_and_from_npz_with_its_types(tmp_path_factory, value):
    save_npz(path := tmp_path_factory.mktemp("records") / "value.npz", value)
    for back in (
        restored(Outer, json.loads(json.dumps(plain(value), allow_nan=False))),
        load_npz(path, Outer),
    ):
        assert repr(back) == repr(value)
        assert [each.code for each in back.warnings] == [each.code for each in value.warnings]


def test_a_notice_is_its_text_and_keeps_its_code():
    notice = Notice("few_samples", "Only 3 samples are left.")
    assert json.dumps([notice]) == '["Only 3 samples are left."]'
    for same in (copy.deepcopy(notice), pickle.loads(pickle.dumps(notice)), notice.about("a.tsv")):
        assert (same.code, same.endswith(notice)) == ("few_samples", True)
