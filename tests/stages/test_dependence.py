"""Methods that learn give way to classical tests where features are correlated, in a run and in calibrate."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.methods.running import run_method
from fdrflow.methods.scores import Scores
from tests.in_process import run_config
from tests.kinds.feature_studies import matrix_of, saved, sheet_of

STAND_INS = {"hart": "bh", "npmle": "bh", "storey": "bh", "bonus": "chi_square"}
STAND_INS |= dict.fromkeys(("mlfdr", "hdmt", "dact"), "max_p")


def scores_of(z, dependence, annotation=None):
    annotations = {"mean": np.linspace(0, 1, len(z)) if annotation is None else annotation}
    conditions = ["alpha", "beta"][: z.shape[1]]
    return Scores(
        conditions=conditions,
        z=z,
        annotations=annotations,
        correlation=np.eye(z.shape[1]),
        dependence=dependence,
    )


def first_part(method, scores, dependence="auto"):
    outcome = run_method(CATALOGUE[method], scores, fdr=0.05, seed=1, dependence=dependence, options={})
    part = next(iter(outcome.parts))
    return part.columns, (part.fit or outcome.fit)["fallback"] or ""


@pytest.mark.parametrize(("method", "classical"), STAND_INS.items())
def test_a_stand_in_is_the_classical_test_with_the_methods_columns(method, classical):
    rng = np.random.default_rng(0)
    scores = scores_of(rng.normal(size=(600, 2)) + 4 * (rng.random((600, 2)) < 0.3), 0.2)
    scores.z[0] = np.nan
    columns, label = first_part(method, scores)
    learned, own_label = first_part(method, scores, dependence="none")
    np.testing.assert_array_equal(columns["qvalue"], first_part(classical, scores)[0]["qvalue"])
    assert "`factors: auto`" in label
    assert "correlated" not in own_label
    assert set(columns) == set(learned)
    assert (
        "`dependence: strong`" in first_part(method, replace(scores, dependence=None), dependence="strong")[1]
    )


def shifted_class(shift):
    rng = np.random.default_rng(0)
    annotation = rng.random(4000)
    spread = np.where(annotation > 0.6, np.sqrt(1 - 0.8 * (shift < 2)), 1)
    return (spread * rng.standard_normal(4000) + shift * (annotation > 0.6))[:, None], annotation


@pytest.mark.parametrize("dependence", [None, 0.04])
def test_npmle_calls_no_unremarkable_feature(dependence):
    z, annotation = shifted_class(2.2)
    quiet = np.abs(z[:, 0]) < 1
    assert first_part("npmle", scores_of(z, 0, annotation))[0]["discovery"][quiet].any()
    found = first_part("npmle", scores_of(z, dependence, annotation))[0]["discovery"]
    assert not found[quiet].any()
    assert found.sum() > 1000


def test_npmle_needs_bh_to_find_something_among_features():
    z, annotation = shifted_class(1.5)
    assert first_part("npmle", scores_of(z, 0, annotation))[0]["discovery"].sum() > 500
    columns, label = first_part("npmle", scores_of(z, None, annotation))
    assert not columns["discovery"].any()
    assert "`dependence: none`" in label


def test_a_run_and_its_calibration_fall_back_until_factors_are_set(tmp_path):
    rng = np.random.default_rng(1)
    sheet = sheet_of(rng, 80)
    values = np.outer(rng.normal(size=500), rng.normal(size=80)) + rng.normal(size=(500, 80))
    values[:50] += 0.7 * sheet["x"].to_numpy()
    study = {
        "kind": "ewas",
        "matrix": str(saved(matrix_of(values, sheet), tmp_path / "matrix.tsv")),
        "samples": str(saved(sheet, tmp_path / "sheet.tsv")),
        "traits": ["x", "case"],
        "annotations": ["mean"],
    }
    analyses = {"plain": study, "adjusted": study | {"factors": "auto"}}
    (tmp_path / "config.yaml").write_text(
        yaml.safe_dump({"analyses": analyses, "calibrate": {"replicates": 2}})
    )
    plain, adjusted = map(run_config(tmp_path / "config.yaml", calibrate=True, report=True).get, analyses)

    for method in ("bonus", "mash", "hart", "npmle"):
        assert "`factors: auto`" in plain.fit(method)["fallback"]
        assert "correlated" not in (adjusted.fit(method)["fallback"] or "")
    assert len(adjusted.discoveries("hart")) > len(plain.discoveries("hart")) == len(plain.discoveries("bh"))
    planted = [each.summary["calibration"]["planted"]["methods"] for each in (plain, adjusted)]
    assert planted[0]["hart"] == planted[0]["bh"]
    assert planted[1]["hart"] != planted[1]["bh"]

    assert list(pd.read_csv(adjusted.folder / "factors.tsv", sep="\t")) == ["sample", "factor1"]
    assert (adjusted.folder / "figures" / "factors.svg").exists()
    assert "1 latent factor" in (adjusted.folder / "report.html").read_text()
    assert not (plain.folder / "factors.tsv").exists()
