import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import fdrflow
from fdrflow.messages.errors import InputError
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.methods.running import run_method
from fdrflow.stages import discoveries
from fdrflow.stages import results as results_stage
from fdrflow.stages.method import MethodInput
from tests.small_study import gwas_of, mediation_of, write_scores


@pytest.fixture(scope="module")
def gwas(analysed, small_cohort):
    contrasts = {"contrasts": {"gap": {"HDL": 1, "LDL": -1}}}
    return analysed(
        **gwas_of(small_cohort, annotations=["MAF"], mash=contrasts, truth=small_cohort["gwas_truth"])
    )


def test_the_workflow_gives_what_the_functions_give_on_its_effects(gwas):
    tested, null = gwas.effects().query("tested"), gwas.null_model()
    covariance = np.array(null["covariance"])
    sd = np.sqrt(np.diag(covariance))
    estimate, z = (tested[[f"{field}.HDL", f"{field}.LDL"]].to_numpy() for field in ("estimate", "z"))
    se, correlation = estimate / z * sd, covariance / np.outer(sd, sd)
    expected = {
        "bonus": fdrflow.bonus(z / sd, null_cov=correlation, seed=1).qvalue,
        "mash": fdrflow.mash(estimate, se, null_cor=correlation, seed=1).qvalue.T,
        "hart": [fdrflow.hart(estimate[:, at], se[:, at]).qvalue for at in range(2)],
        "bh": [multipletests(2 * stats.norm.sf(np.abs(own)), method="fdr_bh")[1] for own in (z / sd).T],
    }
    for method, qvalue in expected.items():
        results = gwas.results(method)
        assert results["id"].tolist() == tested["id"].tolist() * (1 if method == "bonus" else 2)
        np.testing.assert_allclose(results["qvalue"], np.ravel(qvalue), atol=1e-5)


def test_discoveries_are_the_called_rows_best_first_with_their_own_effects(gwas):
    effects = gwas.effects().set_index("id")
    for method in gwas.methods:
        found, called = gwas.discoveries(method), gwas.results(method).query("discovery")
        assert len(found) == len(called) == gwas.summary["methods"][method]["discoveries"] > 0
        assert set(found["id"]) == set(called["id"])
        assert found["qvalue"].is_monotonic_increasing
        assert found["pos"].tolist() == effects.loc[found["id"], "pos"].tolist()
    for row in gwas.discoveries("hart").itertuples():
        assert row.estimate == effects.loc[row.id, f"estimate.{row.condition}"]


def test_a_locus_is_led_by_its_strongest_marker_even_if_that_was_pruned(gwas):
    effects, found = gwas.effects(), gwas.discoveries("hart")
    for row in found.itertuples():
        ends = [int(end) for end in row.locus.partition(":")[2].split("-")]
        inside = effects[(effects["chrom"] == row.chrom) & effects["pos"].between(ends[0], ends[-1])]
        assert row.id in set(inside["id"])
        assert abs(row.lead_z) == inside[f"z.{row.condition}"].abs().max()
    assert not found["lead_tested"].all()


def test_discoveries_are_scored_against_the_truth(gwas, small_cohort):
    truth = pd.read_csv(small_cohort["gwas_truth"], sep="\t", index_col="id")
    false = (truth.loc[gwas.discoveries("bonus")["id"]] == 0).all(axis=1)
    assert gwas.summary["truth"]["bonus"]["false"] == false.sum()
    assert gwas.summary["truth"]["bonus"]["fdp"] == pytest.approx(false.mean())


def test_a_contrast_is_the_difference_of_the_posterior_means(gwas):
    means = gwas.results("mash").pivot(index="id", columns="condition", values="posterior_mean")
    gap = pd.read_parquet(gwas.folder / "mash" / "contrasts.parquet").set_index("id")["posterior_mean"]
    np.testing.assert_allclose(gap, (means["HDL"] - means["LDL"])[gap.index], atol=1e-6)


@pytest.mark.usefixtures("two_threads")
def test_more_shards_and_threads_give_the_same_bytes(gwas, analysed, small_cohort):
    keys = {key: gwas.summary["config"][key] for key in ("annotations", "mash")}
    again = analysed(**gwas_of(small_cohort, shards=5, **keys))
    tables = [
        path.relative_to(gwas.folder) for path in gwas.folder.glob("**/*.*") if "work" not in path.parts
    ]
    assert len(tables) > 30
    for table in tables:
        if table.name != "summary.json":
            assert (again.folder / table).read_bytes() == (gwas.folder / table).read_bytes(), table


@pytest.mark.parametrize("method", ["bh", "chi_square"])
def test_rows_and_leads_do_not_depend_on_the_pieces_they_are_worked_in(gwas, tmp_path, monkeypatch, method):
    for module in (results_stage, discoveries):
        monkeypatch.setattr(module, "ROWS_PER_GROUP", 97)
    given = MethodInput.read(
        {"effects": gwas.folder / "effects.parquet", "null": gwas.folder / "null_model.json"}
    )
    run = run_method(CATALOGUE[method], given, fdr=0.05, seed=None, dependence="auto", options={})
    paths = {name: tmp_path / name for name in ("results", "discoveries", "spreadsheet", "fit")}
    results_stage.write_results(CATALOGUE[method], 0.05, run, given, paths)
    for name in ("results", "discoveries"):
        assert paths[name].read_bytes() == (gwas.folder / method / f"{name}.parquet").read_bytes()


def test_the_summary_accounts_for_every_marker_and_input(gwas, small_cohort):
    counts = gwas.summary["counts"]
    assert counts["input"] == 9000 == len(gwas.effects()) + len(gwas.dropped())
    assert counts["dropped"] == gwas.dropped()["reason"].value_counts().to_dict()
    assert {each["path"] for each in gwas.summary["inputs"]} == {
        str(small_cohort[key]) for key in ("genotypes", "samples", "gwas_truth")
    }
    assert gwas.summary["versions"]["numpy"] == np.__version__


def test_mediators_are_found_with_their_pairs(analysed, small_cohort):
    stored = analysed(**mediation_of(small_cohort, truth=small_cohort["mediation_truth"]))
    found = stored.discoveries("mlfdr")
    assert len(found) >= stored.summary["methods"]["max_p"]["discoveries"]
    assert (found["id"] == found["mediator"] + "|" + found["outcome"]).all()
    np.testing.assert_allclose(found["indirect"], found["estimate.alpha"] * found["estimate.beta"])


def test_hostile_names_are_text_in_the_spreadsheet_and_exact_in_parquet(analysed, tmp_path):
    names = ["<script>", "=1+1", "$x^"]
    scores = write_scores(tmp_path / "z.tsv", conditions=names, ids=names)
    stored = analysed(kind="effects", estimates=scores, methods=[])
    sheet = pd.read_csv(stored.path("bh", "discoveries.tsv"), sep="\t")
    for column in ("id", "condition"):
        assert set(names) <= set(stored.results("bh")[column])
        assert {"<script>", "'=1+1", "$x^"} <= set(sheet[column])


def test_a_covariance_that_rounding_left_indefinite_serves_every_method(analysed, tmp_path):
    """The third condition is the scaled sum of the others, and the matrix is printed roughly."""
    z = np.random.default_rng(1).standard_normal((2000, 2)) @ [[1, 0, 0.5**0.5], [0, 1, 0.5**0.5]]
    pd.DataFrame(z, columns=[*"abc"]).to_csv(tmp_path / "z.tsv", sep="\t", index=False)
    covariance = np.array([[1, 0, 0.7075], [0, 1, 0.7075], [0.7075, 0.7075, 1]])
    assert -1e-3 < np.linalg.eigvalsh(covariance)[0] < -1e-4
    pd.DataFrame(covariance, [*"abc"], [*"abc"]).to_csv(tmp_path / "null.tsv", sep="\t")
    stored = analysed(kind="effects", estimates=tmp_path / "z.tsv", null_model=tmp_path / "null.tsv")
    plain = np.sum(z[:, :2] ** 2, axis=1)
    np.testing.assert_allclose(stored.results("chi_square")["statistic"], plain, rtol=0.01)
    np.testing.assert_allclose(
        fdrflow.baselines.chi_square(z, null_cov=covariance).statistic, plain, rtol=0.01
    )


def test_a_given_covariance_is_the_null_of_every_method(analysed, tmp_path):
    (tmp_path / "null.txt").write_text("4 0\n0 1\n")
    scores = write_scores(tmp_path / "z.tsv")
    stored = analysed(kind="effects", estimates=scores, methods=[], null_model=tmp_path / "null.txt")
    z = stored.effects()[["z.a", "z.b"]].to_numpy() / [2, 1]
    np.testing.assert_allclose(stored.results("bh")["pvalue"], 2 * stats.norm.sf(np.abs(z.T.ravel())))
    np.testing.assert_allclose(stored.results("chi_square")["statistic"], (z**2).sum(axis=1))


def test_top_hits_are_not_hidden_by_a_robust_null(analysed, tmp_path):
    frame = pd.read_csv(write_scores(tmp_path / "z.tsv", 20000), sep="\t")
    frame[frame["a"].abs() > 3].to_csv(tmp_path / "hits.tsv", sep="\t", index=False)
    stored = analysed(kind="effects", estimates=tmp_path / "hits.tsv", null_model="robust")
    assert "only top hits" in stored.summary["warnings"][0]
    assert json.loads(stored.path("mash", "fit.json").read_text())["fallback"]


def test_inflation_in_many_conditions_is_not_taken_for_a_filter(analysed, tmp_path):
    z = 1.8 * np.random.default_rng(0).standard_normal((3000, 20))
    pd.DataFrame(z).add_prefix("t").to_csv(tmp_path / "z.tsv", sep="\t", index=False)
    stored = analysed(kind="effects", estimates=tmp_path / "z.tsv", null_model="robust", methods=[])
    np.testing.assert_allclose(np.diag(stored.null_model()["covariance"]), 1.8**2, rtol=0.2)
    assert stored.summary["methods"]["chi_square"]["discoveries"] < 5


def test_one_filtered_condition_leaves_the_others_their_null(analysed, tmp_path):
    z = np.random.default_rng(0).multivariate_normal([0, 0, 0], [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]], 5000)
    z[np.abs(z[:, 2]) < 2, 2] = np.nan
    pd.DataFrame(z).add_prefix("t").to_csv(tmp_path / "z.tsv", sep="\t", index=False)
    null = analysed(
        kind="effects", estimates=tmp_path / "z.tsv", null_model="robust", methods=[]
    ).null_model()
    np.testing.assert_allclose(null["covariance"], [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]], atol=0.1)
    assert "only top hits" in null["warnings"][0]


def test_an_input_with_nothing_to_test_says_why(analysed, tmp_path):
    scores = write_scores(tmp_path / "z.tsv", 2)
    with pytest.raises(InputError, match="excluded"):
        analysed(kind="effects", estimates=scores, exclude=["m0", "m1"])
