"""Results that a release wrote, from a small simulated cohort. They must always open: never remake them."""

import json
import shutil
from pathlib import Path

import pytest

import fdrflow
from fdrflow.io.atomic import FORMAT_VERSION

HERE = Path(__file__).parent
METHODS = {
    "lipids": ["bonus", "mash", "hart", "npmle", "chi_square", "bh", "storey"],
    "pathways": ["mlfdr", "max_p", "sobel", "hdmt", "dact"],
}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("analysis", METHODS)
def test_every_format_opens_whole(version, analysis):
    stored = fdrflow.load(HERE / f"format{version}", analysis)
    counts, effects = stored.summary["counts"], stored.effects()
    assert stored.methods == METHODS[analysis]
    assert (len(effects), len(effects) + len(stored.dropped())) == (counts["passed"], counts["input"])
    assert stored.null_model()["conditions"] == stored.summary["conditions"]
    for method, summary in stored.summary["methods"].items():
        results, found = stored.results(method), stored.discoveries(method)
        assert len(results) == summary["tests"] == stored.fit(method)["counts"]["tests"]
        assert results["discovery"].sum() == len(found) == summary["discoveries"] > 0
        assert effects["id"][found["row"]].tolist() == found["id"].tolist()


def test_a_newer_format_and_a_wrong_name_are_clear_errors(tmp_path):
    with pytest.raises(fdrflow.InputError, match="Did you mean 'lipids'"):
        fdrflow.load(HERE / "format1", "lipid")
    summary = Path(shutil.copytree(HERE / "format1" / "lipids", tmp_path / "lipids"), "summary.json")
    summary.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(fdrflow.InputError, match="Upgrade fdrflow"):
        fdrflow.load(tmp_path, "lipids")
