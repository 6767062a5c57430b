from itertools import pairwise

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.io import effects

Z = np.arange(60.0).reshape(30, 2)
TABLE = pa.table({"id": [f"m{row}" for row in range(30)], "z.a": Z[:, 0], "z.b": Z[:, 1]})
RECORD = {"conditions": ["a", "b"], "signed": True, "has_se": False}


@given(cuts=st.lists(st.integers(0, 30)), rows=st.sets(st.integers(0, 59)))
def test_a_file_ignores_where_its_tables_were_cut_and_gives_any_rows(tmp_path_factory, cuts, rows):
    folder, rows = tmp_path_factory.mktemp("effects"), np.array(sorted(rows), dtype=int)
    bounds = [0, *sorted(cuts), 30]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(effects, "ROWS_PER_GROUP", 7)
        effects.write_tables(folder / "whole", [TABLE], **RECORD)
        effects.write_tables(
            folder / "cut", (TABLE[start:stop] for start, stop in pairwise(bounds)), **RECORD
        )
    assert (folder / "cut").read_bytes() == (folder / "whole").read_bytes()
    assert np.array_equal(effects.Effects(folder / "cut", folder / "whole").matrix("z", rows), Z[rows % 30])
