"""Results that a release wrote, from a small simulated cohort. They must always open: never remake them."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import fdrflow
from fdrflow.io.atomic import FORMAT_VERSION

HERE = Path(__file__).parent
OF_A_GWAS = ["bonus", "mash", "hart", "npmle", "chi_square", "bh", "storey"]
METHODS = {
    ("format1", "lipids"): OF_A_GWAS,
    ("format1", "pathways"): ["mlfdr", "max_p", "sobel", "hdmt", "dact"],
    ("format1_with_signals", "lipids"): OF_A_GWAS,
    ("format1_with_signals", "smoking"): ["hart", "bh", "storey"],
}


def test_every_format_has_a_stored_set():
    assert {f"format{version}" for version in range(1, FORMAT_VERSION + 1)} <= {name for name, _ in METHODS}


@pytest.mark.parametrize(("results", "analysis"), METHODS)
def test_every_stored_analysis_opens_whole(results, analysis):
    stored = fdrflow.load(HERE / results, analysis)
    counts, effects = stored.summary["counts"], stored.effects()
    assert stored.methods == METHODS[results, analysis]
    assert (len(effects), len(effects) + len(stored.dropped())) == (counts["passed"], counts["input"])
    assert stored.null_model()["conditions"] == stored.summary["conditions"]
    for method, summary in stored.summary["methods"].items():
        results, found = stored.results(method), stored.discoveries(method)
        assert len(results) == summary["tests"] == stored.fit(method)["counts"]["tests"]
        assert results["discovery"].sum() == len(found) == summary["discoveries"] > 0
        assert effects["id"][found["row"]].tolist() == found["id"].tolist()


def test_signals_and_a_mixed_model_open():
    stored = fdrflow.load(HERE / "format1_with_signals", "lipids")
    ids = stored.effects()["id"]
    for method, counts in stored.summary["signals"]["methods"].items():
        signals, regions = stored.signals(method), pd.read_parquet(stored.path(method, "regions.parquet"))
        assert len(signals) == counts["rows"] > 0
        assert ids[signals["row"]].tolist() == signals["id"].tolist()
        assert {*signals["row"]} & {*regions["row"]}
    with pytest.raises(fdrflow.InputError, match="without sets"):
        stored.credible_sets("bonus")
    assert [*stored.summary["details"]["mixed_model"]["traits"]] == ["HDL", "LDL"]
    assert [*stored.summary["calibration"]["signals"]["methods"]] == OF_A_GWAS


def test_factors_and_cell_proportions_open():
    stored = fdrflow.load(HERE / "format1_with_signals", "smoking")
    factors, cells = (
        pd.read_csv(stored.folder / name, sep="\t", index_col="sample")
        for name in ("factors.tsv", "cell_proportions.tsv")
    )
    (found,) = stored.summary["details"]["factors"]["sets"]
    assert factors.shape == (stored.summary["samples"][-1][1], len(found["explained"]))
    assert len(found["explained"]) > 0
    assert cells.drop(columns="r_squared").sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-4)


def test_a_newer_format_and_a_wrong_name_are_clear_errors(tmp_path):
    with pytest.raises(fdrflow.InputError, match="Did you mean 'lipids'"):
        fdrflow.load(HERE / "format1", "lipid")
    summary = Path(shutil.copytree(HERE / "format1" / "lipids", tmp_path / "lipids"), "summary.json")
    summary.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(fdrflow.InputError, match="Upgrade fdrflow"):
        fdrflow.load(tmp_path, "lipids")
