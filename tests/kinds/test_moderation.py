from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fdrflow.kinds.contract import Account, Control
from fdrflow.kinds.individual import features
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.moderation import moderated
from fdrflow.messages.errors import InputError
from fdrflow.prep.moderation import fit_variance_prior, rescaled_z
from tests.any_kind import inspected, module_of, prepare, resolved, settings_of, shard_blocks
from tests.kinds.feature_studies import analysis_of, matrix_of, saved, sheet_of

LIMMA = Path(__file__).parent / "limma"  # make.R wrote these


def effects_of(analysis, folder, shards=1):
    if analysis["kind"] in ("effects", "sumstats"):
        blocks = module_of(analysis["kind"]).read(settings_of(analysis), folder, Account())
    else:
        prepare(analysis, folder)
        blocks = shard_blocks(analysis, folder, shards, None)
    tables = (block.effects for block in blocks)
    tables = moderated(tables, analysis["moderate"], folder, Account()) if analysis["moderate"] else tables
    return pa.concat_tables(tables).to_pandas().set_index("id")


def stored_study(name="varied", **keys):
    files = {"matrix": LIMMA / f"{name}.tsv", "samples": [LIMMA / "samples.tsv"]}
    return analysis_of("ewas", **files, traits=["group"], covariates=["age"], **keys)


def as_z(t, df):
    return np.sign(t) * stats.norm.isf(stats.t.sf(np.abs(t), df))


@pytest.mark.parametrize("name", ["varied", "alike"])
@pytest.mark.parametrize(("setting", "label"), [(True, "trend"), ("no_trend", "no_trend")])
def test_moderated_t_statistics_are_limmas(tmp_path, name, setting, label):
    effects = effects_of(stored_study(name, moderate=setting), tmp_path)
    limma = pd.read_csv(LIMMA / f"{name}_limma.tsv", sep="\t", index_col="id")
    for level in "ab":
        estimate, se, z, df = (effects[f"{field}.group={level}"] for field in ("estimate", "se", "z", "df"))
        t = limma[f"t.{level}.{label}"]
        np.testing.assert_allclose(estimate / se, t, rtol=0, atol=1e-6)
        np.testing.assert_allclose(df, limma[f"df.{label}"], rtol=1e-6)
        np.testing.assert_allclose(z, as_z(t, df), rtol=0, atol=1e-6)


def test_shards_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(features, "block_size", lambda _: 16)
    one, several = (effects_of(stored_study(moderate=True), tmp_path, shards) for shards in (1, 4))
    pd.testing.assert_frame_equal(one, several, check_exact=True)


@pytest.mark.parametrize("kind", ["effects", "sumstats"])
def test_summary_data_are_moderated_as_the_matrix_would_be(tmp_path, kind):
    complete = {"exclude": [f"g{number}" for number in range(11, 26)]}
    plain = effects_of(stored_study(moderate=False, **complete), tmp_path)
    expected = effects_of(stored_study(moderate="no_trend", **complete), tmp_path)
    estimate, se = plain["estimate.group=a"], plain["se.group=a"]
    if kind == "effects":
        frames = {"estimates": estimate.to_frame("a"), "standard_errors": se.to_frame("a")}
        keys = {key: str(saved(frame, tmp_path / key)) for key, frame in frames.items()} | {"df": 5}
        without_df = keys | {"df": None}
    else:
        table = pd.DataFrame({"beta": estimate, "se": se})
        keys = {"files": {"a": str(saved(table.assign(df=5), tmp_path / "a.tsv"))}}
        without_df = {"files": {"a": str(saved(table, tmp_path / "b.tsv"))}}
    found = effects_of(resolved(kind, moderate=True, **keys), tmp_path)
    for field in ("se", "z", "df"):
        np.testing.assert_allclose(found[f"{field}.a"], expected[f"{field}.group=a"], rtol=1e-6)
    with pytest.raises(InputError, match="`moderate` needs"):
        inspected(resolved(kind, moderate=True, **without_df))


def test_a_p_value_that_overruled_the_ratio_still_counts():
    t, df = np.array([9.0, -2.0]), np.full(2, 4.0)
    found = rescaled_z(t, as_z(np.array([3.0, -2.0]), df), df, np.full(2, 2.0), df + 3)
    np.testing.assert_allclose(found, as_z(np.array([1.5, -1.0]), 7))


@given(st.integers(0, 10**6), st.integers(1, 40), st.sampled_from([1e-30, 1.0, 1e30]))
def test_moderation_lies_between_and_follows_the_units(seed, count, unit):
    rng = np.random.default_rng(seed)
    variance, df, mean = (
        rng.lognormal(0, 2, count),
        rng.integers(1, 9, count) * 1.0,
        rng.poisson(2, count) * 1.0,
    )
    prior = fit_variance_prior(variance, df, mean)
    posterior, total = prior.posterior(variance, df, mean)
    low, high = np.sort([variance, prior.scale(mean)], axis=0)
    assert np.all((low <= posterior * (1 + 1e-12)) & (posterior <= high * (1 + 1e-12)) & (total >= df))
    again = fit_variance_prior(variance * unit, df, mean).posterior(variance * unit, df, mean)[0]
    np.testing.assert_allclose(again, posterior * unit, rtol=1e-8)


def test_a_mediation_counts_each_response_once_and_carries_the_errors_on(tmp_path):
    rng = np.random.default_rng(0)
    sheet = sheet_of(rng, 12)
    mediators, outcomes = (
        saved(
            matrix_of(rng.normal(size=(60, 12)) * rng.lognormal(0, 0.4, (60, 1)), sheet, name),
            tmp_path / name,
        )
        for name in "fg"
    )
    pairs = pd.DataFrame(
        {"outcome": [f"g{n % 60}" for n in range(90)]}, [f"f{min(n, 59)}" for n in range(90)]
    )
    shared = {"samples": [saved(sheet, tmp_path / "s.tsv")], "moderate": True}
    alone = effects_of(analysis_of("ewas", matrix=mediators, traits=["x"], **shared), tmp_path)
    paired = {"outcomes": outcomes, "pairs": saved(pairs.rename_axis("mediator"), tmp_path / "p.tsv")}
    found = effects_of(
        analysis_of("mediation", mediators=mediators, exposure="x", **paired, **shared), tmp_path
    )
    np.testing.assert_allclose(found["z.alpha"], alone.loc[found["mediator"], "z.x"], atol=1e-6)
    assert (found["df.beta"] > 9).all()
    terms = found["estimate.alpha"] * found["se.beta"], found["estimate.beta"] * found["se.alpha"]
    np.testing.assert_allclose(found["indirect_se"], np.hypot(*terms), rtol=1e-6)

    one_outcome = analysis_of("mediation", mediators=mediators, exposure="x", outcome="y", **shared)
    plain = effects_of(one_outcome | {"moderate": False}, tmp_path)
    pd.testing.assert_series_equal(effects_of(one_outcome, tmp_path)["z.beta"], plain["z.beta"])


@pytest.fixture
def four_samples(tmp_path):
    rng = np.random.default_rng(1)
    sheet = pd.DataFrame({"group": ["control", "case"] * 2}, pd.Index([*"abcd"], name="sample"))
    values = rng.normal(size=(600, 4)) * np.sqrt(10 / rng.chisquare(10, (600, 1)))
    values[:40, 1::2] += 9
    files = {"matrix": saved(matrix_of(values, sheet), tmp_path / "m.tsv")}
    return files | {"samples": [saved(sheet, tmp_path / "s.tsv")], "traits": ["group"]}


def test_two_against_two_runs_and_is_calibrated_with_moderation(analysed, four_samples):
    keys = {"methods": ["bh"], "calibrate": {"replicates": 8}, "calibrated": True}
    stored = analysed(kind="ewas", moderate=True, **four_samples, **keys)
    assert 38 <= stored.summary["methods"]["bh"]["discoveries"] <= 45
    assert max(stored.summary["calibration"]["controls"][0]["methods"]["bh"]["discoveries"]) <= 2


def test_a_small_study_is_told_what_it_can_use(tmp_path, four_samples):
    analysis = analysis_of("ewas", **four_samples)
    with pytest.raises(InputError, match="can run with `moderate: true`"):
        inspected(analysis)
    for annotation in ("mean", "sd"):
        with pytest.raises(InputError, match=f"`annotations` has {annotation}.*false discoveries"):
            inspected(analysis | {"moderate": True, "annotations": [annotation]})
    prepare(analysis | {"moderate": True}, tmp_path)
    cohort = Cohort.load(tmp_path)
    for seed in range(20):
        assert np.corrcoef(cohort.permuted(Control(seed)).traits.T, cohort.traits.T)[0, 1] == 0
