import csv

import numpy as np
import pandas as pd
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.io.tsv import write_tsv


@given(st.lists(st.tuples(st.text("ab\"\t\r\n'é=, "), st.floats(allow_infinity=False)), min_size=1))
def test_any_text_and_number_come_back_exactly(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("tsv") / "table.tsv.gz"
    texts, numbers = zip(*rows, strict=True)
    write_tsv(path, pa.table({"id": texts, "x": numbers}))
    back = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
    assert back["id"].tolist() == list(texts)
    np.testing.assert_array_equal([float(cell.replace("NA", "nan")) for cell in back["x"]], numbers)


def test_formulas_are_marked_as_text_and_nothing_else_is(tmp_path):
    formulas, plain = ["=1+1", "+A1", "-2+3", "@SUM(1)", " =1", "\t=1"], ["-", "rs1", "a=b", "$x^"]
    table = pa.table({"=id": formulas + plain, "z": np.full(10, -1.5)})
    write_tsv(tmp_path / "table.tsv", table, for_spreadsheets=True)
    with open(tmp_path / "table.tsv", newline="") as file:
        texts, numbers = zip(*csv.reader(file, delimiter="\t"), strict=True)
    assert list(texts) == [f"'{text}" for text in ["=id", *formulas]] + plain
    assert set(numbers[1:]) == {"-1.5"}
