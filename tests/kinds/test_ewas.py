import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fdrflow.kinds.contract import Control
from fdrflow.kinds.individual import features
from fdrflow.messages.errors import InputError
from tests.any_kind import inspected
from tests.kinds.feature_studies import (
    COVARIATES,
    analysis_of,
    assert_same,
    estimated,
    fitted,
    matrix_of,
    run,
    saved,
    sheet_of,
)


@pytest.fixture
def study(tmp_path):
    rng = np.random.default_rng(1)
    sheet = sheet_of(rng, 60)
    return sheet, matrix_of(rng.uniform(0.05, 0.95, (8, 60)), sheet)


def written(folder, sheet, matrix, **keys):
    paths = {"matrix": saved(matrix, folder / "m.tsv"), "samples": [saved(sheet, folder / "s.tsv")]}
    return analysis_of("ewas", **{"traits": ["x"], "covariates": COVARIATES} | paths | keys)


def test_each_feature_and_trait_uses_its_own_complete_samples(tmp_path, study):
    sheet, matrix = study
    sheet.loc[sheet.index[:7], "y"] = np.nan
    sheet.loc["S9", "age"] = np.nan
    matrix.iloc[1, 20] = matrix.iloc[2, 10:13] = matrix.iloc[3, 15:55] = np.nan
    matrix.loc["f4", sheet["batch"] == "b"] = np.nan
    matrix.loc["f5"] += 1e6
    shuffled = sheet.sample(frac=1, random_state=0)
    effects, dropped, _ = run(written(tmp_path, shuffled, matrix, traits=["x", "y", "case"]), tmp_path)
    assert not dropped
    for name, row in effects.iterrows():
        for trait in ("x", "y", "case"):
            assert_same(row, trait, fitted(matrix.loc[name], sheet[[trait]], sheet[COVARIATES]), trait)
    np.testing.assert_allclose(effects["mean"], matrix.drop(columns="S9").mean(axis=1))
    np.testing.assert_allclose(effects["sd"], matrix.drop(columns="S9").std(axis=1))


@pytest.mark.parametrize(
    ("transform", "plain"),
    [
        ("mvalue", lambda row: np.log2(row / (1 - row))),
        ("log", np.log),
        ("rank_normal", lambda row: (row.rank() - 0.375).div(row.count() + 0.25).map(stats.norm.ppf)),
    ],
)
def test_transforms(tmp_path, study, transform, plain):
    sheet, matrix = study
    matrix = matrix.round(2).iloc[:3]
    matrix.iloc[0, :5] = np.nan
    effects, _, _ = run(written(tmp_path, sheet, matrix, transform=transform), tmp_path)
    for name, row in effects.iterrows():
        assert_same(row, "x", fitted(plain(matrix.loc[name]), sheet[["x"]], sheet[COVARIATES]), "x")
    np.testing.assert_allclose(effects["mean"], matrix.mean(axis=1))


def test_limits_of_a_transform_are_moved_and_values_beyond_them_refused(tmp_path, study):
    sheet, matrix = study
    matrix.iloc[0, :2] = 0, 1
    effects, _, account = run(written(tmp_path, sheet, matrix, transform="mvalue"), tmp_path)
    rest = matrix.iloc[0, 2:]
    moved = matrix.loc["f0"].replace({0: rest.min() / 2, 1: (1 + rest.max()) / 2})
    assert_same(
        effects.loc["f0"], "x", fitted(np.log2(moved / (1 - moved)), sheet[["x"]], sheet[COVARIATES]), "x"
    )
    assert "2 values lie on a limit" in account.warnings[0]
    matrix.iloc[2, 4] = 57
    with pytest.raises(InputError, match=r"m\.tsv: f2 is 57 for sample S4.*percentages"):
        run(written(tmp_path, sheet, matrix, transform="mvalue"), tmp_path)
    assert run(written(tmp_path, sheet, matrix, transform="mvalue", exclude=["f2"]), tmp_path)[1] == {
        "f2": "excluded"
    }


def test_every_feature_is_tested_or_dropped_with_its_reason(tmp_path, study):
    sheet, matrix = study
    matrix.loc["f0"], matrix.loc["f1"], matrix.loc["f2"] = 0.1, np.nan, 2 * sheet["age"]
    matrix.iloc[3, 7:] = np.nan
    matrix.iloc[5, :2] = -np.inf, -999
    analysis = written(tmp_path, sheet, matrix, exclude=["f4", "f99"])
    effects, dropped, account = run(analysis, tmp_path)
    assert dropped == {
        "f0": features.CONSTANT,
        "f1": features.TOO_FEW,
        "f2": features.COLLINEAR,
        "f3": features.TOO_FEW,
        "f4": features.EXCLUDED,
    }
    assert effects["n.x"].to_dict() == {"f5": 58, "f6": 60, "f7": 60}
    assert all(word in " ".join(account.warnings) for word in ("1 infinite", "1 values of -9", "f99"))
    assert run(analysis | {"qc": {"missing": 0.02}}, tmp_path)[1]["f5"] == features.OFTEN_MISSING
    with pytest.raises(InputError, match="no feature is left"):
        run(written(tmp_path, sheet, matrix.iloc[:2]), tmp_path)


def test_repeated_names_are_all_kept_and_all_excluded(tmp_path, study):
    sheet, matrix = study
    matrix.index = ["a", "b", "a", "a#1", "", "c", "c", "007"]
    effects, dropped, account = run(written(tmp_path, sheet, matrix, exclude=["c"]), tmp_path)
    assert [*effects.index] == ["a#1#1", "b", "a#3", "a#1", "#5", "007"]
    assert [*dropped] == ["c#6", "c#7"]
    assert "5 features have a repeated name or none" in account.warnings[0]


def test_a_row_of_totals_is_pointed_out(tmp_path, study):
    sheet, matrix = study
    matrix.loc["Total"] = matrix.sum()
    assert "has a marker called 'Total'" in run(written(tmp_path, sheet, matrix), tmp_path)[2].warnings[0]


def test_shards_threads_and_units_change_nothing(tmp_path, study, monkeypatch, request):
    sheet, matrix = study
    monkeypatch.setattr(features, "block_size", lambda _: 3)
    matrix.iloc[2, 3] = np.nan
    analysis = written(tmp_path, sheet, matrix)
    effects, _, _ = run(analysis, tmp_path)
    request.getfixturevalue("two_threads")
    pd.testing.assert_frame_equal(estimated(analysis, tmp_path, shards=5)[0], effects, check_exact=True)
    small, _, _ = run(written(tmp_path, sheet.assign(x=sheet["x"] * 1e9), matrix * 1e-50), tmp_path)
    np.testing.assert_allclose(small["z.x"], effects["z.x"], atol=1e-6)
    np.testing.assert_allclose(small["estimate.x"], effects["estimate.x"] * 1e-59, rtol=1e-5)


def test_a_control_leaves_no_signal(tmp_path):
    rng = np.random.default_rng(2)
    sheet = sheet_of(rng, 200)
    signal = np.outer(rng.choice([-0.5, 0.5], 300), sheet["x"])
    analysis = written(tmp_path, sheet, matrix_of(signal + rng.normal(size=signal.shape), sheet))
    assert run(analysis, tmp_path)[0]["z.x"].std() > 5
    controls = [estimated(analysis, tmp_path, control=Control(seed))[0]["z.x"] for seed in range(20)]
    assert np.std(controls) == pytest.approx(1, abs=0.1)


def test_inspect_and_columns_beside_the_samples(tmp_path, study):
    sheet, matrix = study
    wide = matrix.assign(CHR="X", MAPINFO=range(8), gc=np.arange(8) / 10, island=[*"NSNSNSNS"])
    analysis = written(tmp_path, sheet, wide, annotations=["gc"])
    overview = inspected(analysis)
    assert (overview.markers, overview.markers_counted, overview.samples) == (8, True, 60)
    assert overview.annotations == ["MAPINFO", "gc"]
    effects, _, _ = run(analysis, tmp_path)
    assert effects.loc["f3", ["chrom", "pos", "annotation.gc"]].tolist() == ["X", 3, 0.3]
    assert np.isnan(effects.loc["f0", "pos"])
