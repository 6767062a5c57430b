import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from fdrflow.io import text
from fdrflow.io.matrices import blocks, open_matrix
from fdrflow.io.scratch.feature_store import FeatureStore
from fdrflow.io.tables import delimited
from fdrflow.messages.errors import InputError

SAMPLES = ["007", "A-1", "b", "c", "d"]
FRAME = pd.DataFrame(np.arange(35).reshape(7, 5) / 8 - 1, [f"cg{index}" for index in range(7)], SAMPLES)
FRAME.iloc[2, 1] = np.nan
NAMED = FRAME.rename_axis("probe")


def with_columns(**columns):
    return pd.concat([pd.DataFrame(columns, FRAME.index), FRAME], axis=1).to_csv(sep="\t", index=False)


BED = {"#chr": "chr2", "start": range(7), "end": range(1, 8), "id": FRAME.index}
TEXTS = {
    "named": NAMED.to_csv(sep="\t", na_rep="NA"),
    "unnamed": FRAME.to_csv(),
    "R's short header": FRAME.to_csv(sep=" ", index_label=False, na_rep="NA", quoting=2).replace(
        '"NA"', "NA"
    ),
    "R's short header, tabs": FRAME.to_csv(sep="\t", index_label=False),
    "row numbers": NAMED.reset_index().to_csv(),
    "decimal commas": NAMED.to_csv(sep=";", decimal=","),
    "other spellings": NAMED.to_csv(na_rep="#N/A").replace(",", ", "),
    "empty rows": NAMED.to_csv().replace("\n", "\n,,,,,\n\n"),
    "trailing tabs": NAMED.to_csv(sep="\t").replace("\n", "\t\n"),
    "descriptions": NAMED.assign(gene="TP53", p=0.01)[["gene", *SAMPLES, "p"]].to_csv(),
    "GCT": "#1.2\n7\t5\n" + with_columns(Name=FRAME.index, Description="gene"),
    "GEO": '!Series_title\t"A, b"\n\n!Sample_title\t"a"\t"b"\t"c"\t"d"\t"e"\n!series_matrix_table_begin\n'
    + FRAME.rename_axis("ID_REF").to_csv(sep="\t", na_rep="null")
    + "!series_matrix_table_end\n",
    "QTLtools": with_columns(**BED, group=".", strand="+"),
    "tensorQTL": with_columns(**BED),
    "position first": with_columns(chr=2, pos=range(1, 8), id=FRAME.index),
    "turned": FRAME.T.rename_axis("sample").to_csv(na_rep="NA"),
    "turned, short header": FRAME.T.to_csv(sep="\t", index_label=False, na_rep="."),
    "turned, empty rows": FRAME.T.to_csv(quoting=1).replace("\n", "\n,,,,,,,\n"),
    "turned, PLINK": FRAME.T.assign(FID=1, IID=SAMPLES, SEX=2)[["FID", "IID", "SEX", *FRAME.index]].to_csv(
        index=False
    ),
    "turned, ID last": FRAME.T.assign(site="Bern", sample=SAMPLES).to_csv(index=False),
}


def read(path, known=SAMPLES, picked=("c", "007", "A-1"), **options):
    matrix = open_matrix(str(path), known, **options)
    indices = np.array([matrix.samples.index(name) for name in picked])
    labels, values = zip(*matrix.blocks(lambda *block: block, indices, [], path.parent), strict=True)
    labels = pa.concat_tables(labels)
    return pd.DataFrame(np.concatenate(values), labels["name"].to_pylist(), [*picked]), labels


def assert_frame(found):
    pd.testing.assert_frame_equal(found, FRAME[found.columns])


@pytest.mark.parametrize("small_blocks", [False, True])
@pytest.mark.parametrize("form", TEXTS)
def test_every_layout_gives_the_same_matrix(tmp_path, monkeypatch, form, small_blocks):
    if small_blocks:
        monkeypatch.setattr(text, "CHUNK_BYTES", 64)
        monkeypatch.setattr(blocks, "_BLOCK_CELLS", 15)
        monkeypatch.setattr(delimited, "_WIDE", 1)
    (tmp_path / "m").write_text(TEXTS[form])
    found, labels = read(tmp_path / "m")
    assert_frame(found)
    if "pos" in labels.column_names or "QTL" in form:
        assert labels["pos"].to_pylist() == [*range(1, 8)]


@pytest.mark.parametrize("frame", [FRAME, NAMED.reset_index(), FRAME.T, FRAME.astype("float32")])
def test_parquet(tmp_path, monkeypatch, frame):
    monkeypatch.setattr(blocks, "_BLOCK_CELLS", 15)
    frame.to_parquet(tmp_path / "m", row_group_size=2)
    assert_frame(read(tmp_path / "m")[0])


@pytest.mark.parametrize("shape", [(7, 5), (300, 5), (7, 300)])
def test_numbered_features_and_samples_need_to_be_told_apart(tmp_path, shape):
    frame = pd.DataFrame(
        np.random.default_rng(0).random(shape), range(1, shape[0] + 1), range(1, shape[1] + 1)
    )
    frame.to_csv(tmp_path / "m", index_label="id")
    known = [*"12345"]
    with pytest.raises(InputError, match="Set samples_in"):
        read(tmp_path / "m", known, ["2"])
    np.testing.assert_allclose(read(tmp_path / "m", known, ["2"], samples_in="columns")[0]["2"], frame[2])
    np.testing.assert_allclose(read(tmp_path / "m", known, ["2"], samples_in="rows")[0]["2"], frame.loc[2])


def test_the_numbers_of_rows_are_neither_samples_nor_a_feature(tmp_path):
    ids, path = [*"35142"], tmp_path / "m"
    turned = FRAME.T.assign(ID=ids)[["ID", *FRAME.index]].set_axis(range(1, 6))

    def assert_read(**options):
        assert_frame(read(path, ids, ids, **options)[0].set_axis(SAMPLES, axis=1))

    turned.to_csv(path)
    assert_read()
    for content in (turned[::-1].to_csv(), turned.to_csv(index_label="No")):
        path.write_text(content)
        with pytest.raises(InputError, match="name the rows differently"):
            read(path, ids, ids)
        assert_read(sample_id="id")


def test_counts_that_equal_a_few_ids_stay_a_feature(tmp_path):
    (tmp_path / "m").write_text("id,a,b\n1,3,7\n2,40,8\n3,50,9\n4,60,9\n")
    assert read(tmp_path / "m", [*"1234"], ["2"])[0]["2"].to_dict() == {"a": 40, "b": 8}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FRAME.to_csv(index=False), "no column names the features"),
        (NAMED[:0].to_csv(), "a header and no rows"),
        (TEXTS["named"].replace("\t0.25", "\tlow", 1), "line 4, column '007': 'low' is not a number"),
        (TEXTS["turned"].replace("0.25", "low", 1), "line 2, column 'cg2': 'low' is not a number"),
        (TEXTS["named"].replace("\t0.25", "", 1), "line 4: 5 cells where the header has 6"),
        (TEXTS["turned"][:-20], "line 6: . cells where the header has 8"),
    ],
)
def test_a_bad_matrix_is_refused(tmp_path, content, message):
    (tmp_path / "m").write_text(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "m")


def stored(path, folder):
    matrix = open_matrix(str(path), SAMPLES)
    store = FeatureStore(folder, "features", len(SAMPLES))
    store.write(matrix.blocks(lambda *block: block, np.arange(len(SAMPLES)), [], folder))
    return store


def long_matrix(rows):
    return ",".join(["id", *SAMPLES]) + "\n" + "".join(f"cg{row},{row},1,2,3,4\n" for row in range(rows))


def test_a_truncated_matrix_leaves_nothing_behind(tmp_path):
    (tmp_path / "m.gz").write_bytes(gzip.compress(long_matrix(100_000).encode(), 1)[:-100])
    (tmp_path / "out").mkdir()
    with pytest.raises(InputError, match=r"m\.gz: the file is truncated"):
        stored(tmp_path / "m.gz", tmp_path / "out")
    assert not [*(tmp_path / "out").iterdir()]


def test_values_do_not_gather_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 1 << 16)
    peaks = []
    for rows in (60_000, 60_000, 300_000):  # the first run loads the kernel
        (tmp_path / "m").write_text(long_matrix(rows))
        tracemalloc.start()
        store = stored(tmp_path / "m", tmp_path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert store.values(np.array([rows - 1]))[0, 0] == rows - 1
    assert peaks[2] < 1.2 * peaks[1]


def test_a_samples_values_are_not_taken_for_the_names_of_regions(tmp_path):
    (tmp_path / "m").write_text(with_columns(chr="chr2", start=range(7), end=range(1, 8)))
    with pytest.raises(InputError, match="no column names the features"):
        read(tmp_path / "m")
