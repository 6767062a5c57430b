import inspect
import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import special

from benchmarks.calibration.case import measure
from benchmarks.calibration.mash import CASES
from fdrflow.compute import threads
from fdrflow.compute.records import plain, restored
from fdrflow.messages.errors import InputError
from fdrflow.methods import weights
from fdrflow.methods.mash import (
    BLOCK,
    MashModel,
    Options,
    Tally,
    conclude,
    fit_model,
    flat_model,
    mash,
    score,
)
from fdrflow.methods.thresholds import bh_qvalue, step_up
from fdrflow.simulate.mash import SCENARIOS, Design
from fdrflow.simulate.study import fdp_and_power

NAMES = list("abcdef")


def through_json(record):
    return json.loads(json.dumps(record, allow_nan=False))


def shared_effects(markers, conditions, seed=0, **design):
    return Design([(0.2, 5 + np.eye(conditions))], markers=markers, **design)(np.random.default_rng(seed))


def calls(result):
    return result.discovery * np.sign(np.nan_to_num(result.posterior_mean))


def measured(name, setting, replicates):
    (case,) = (case for case in CASES if (case.name, case.setting) == (name, setting))
    return measure(case, replicates)


@pytest.fixture(scope="module")
def inputs():
    return shared_effects(600, 6, error_df=10, correlation=0.3, missing=0.1).inputs


@pytest.fixture(scope="module")
def result(inputs):
    return mash(**inputs, conditions=NAMES)


@pytest.mark.parametrize("name", ["paper: rank one", "paper: rank one, own errors"])
def test_rank_one_prior_inflates_the_false_sign_rate_and_the_adjustment_repairs_it(name):
    assert measured(name, "rank 1, unadjusted", 8)[0]["fdp"] > 0.15
    assert all(row["holds"] for row in measured(name, "rank 1, information", 8))


def test_shared_effects_give_half_as_many_right_calls_again_as_bh():
    for row in measured("shared effects", "default", 3):
        assert row["holds"]
        assert row["power"] >= 1.5 * row["baseline_power"]


def test_exact_zeros_keep_the_level_where_signals_skip_conditions():
    assert measured("any subset of 4 conditions", "no exact zeros", 4)[0]["fdp"] > 0.1
    assert all(row["holds"] for row in measured("any subset of 4 conditions", "default", 4))


def test_raised_odds_of_zero_keep_the_level_where_effects_have_one_size():
    name = "one size, gaps in 10 conditions"
    assert all(row["holds"] for row in measured(name, "default", 4))
    study = SCENARIOS[name](np.random.default_rng(0))
    unchecked = mash(**study.inputs).fit["prior"] | {"zero_odds": 1}
    assert fdp_and_power(calls(mash(**study.inputs, prior=unchecked)), study.truth)[0] > 0.08


@pytest.mark.parametrize(("exact_zeros", "holds"), [(True, True), (False, False)])
def test_exact_zeros_keep_the_level_of_a_contrast_between_equal_effects(exact_zeros, holds):
    rng = np.random.default_rng(0)
    effect, kind = np.repeat(2.5 * rng.standard_normal((2000, 1)), 4, axis=1), rng.random((2000, 1))
    effect = effect * (kind < 0.3) + 2.5 * rng.standard_normal((2000, 4)) * (kind < 0.1)
    z = effect + rng.standard_normal((2000, 4))
    gap = mash(z, contrasts={"gap": {0: 1, 1: -1}}, exact_zeros=exact_zeros).contrasts["gap"]
    called = (step_up(gap["lfsr"]) <= 0.05) * np.sign(gap["posterior_mean"])
    fdp, power = fdp_and_power(called, np.sign(effect[:, 0] - effect[:, 1]))
    assert (fdp <= 0.1) == holds
    assert power > 0.2


def test_a_sample_of_many_markers_gives_nearly_the_oracles_calls():
    study = SCENARIOS["0.1% signal"](np.random.default_rng(0))
    found = mash(**study.inputs)
    assert found.fit["markers"]["sampled"] < found.fit["markers"]["observed"] / 2
    oracle = (study.oracle <= 0.05) * study.oracle_sign
    assert fdp_and_power(calls(found), study.truth)[1] > 0.7 * fdp_and_power(oracle, study.truth)[1]


@pytest.mark.parametrize(("conditions", "error_df"), [(1, 10), (2, None), (50, 10), (120, None)])
def test_few_and_many_conditions(conditions, error_df):
    study = shared_effects(400, conditions, error_df=error_df)
    found = mash(**study.inputs)
    fdp, power = fdp_and_power(calls(found), study.truth)
    assert found.fit["fallback"] is None
    assert fdp < 0.15
    assert power > 0.5 * fdp_and_power((study.oracle <= 0.05) * study.oracle_sign, study.truth)[1]
    assert len(json.dumps(found.fit)) < 500_000


@pytest.mark.parametrize("unit", [1e-4, 10.0 ** np.array([-8, -3, 0, 1, 4, 9])])
def test_units_change_nothing(inputs, result, unit):
    found = mash(inputs["estimate"] * unit, inputs["se"] * unit, null_cor=inputs["null_cor"])
    np.testing.assert_array_equal(found.discovery, result.discovery)
    np.testing.assert_allclose(found.lfsr, result.lfsr, atol=1e-5)
    np.testing.assert_allclose(found.posterior_mean / unit, result.posterior_mean, atol=1e-5)


def test_row_order_and_empty_rows_change_nothing_even_when_markers_are_sampled():
    estimate = shared_effects(5000, 3).inputs["estimate"]
    order = np.random.default_rng(1).permutation(5200)
    padded = np.vstack([estimate, np.full((200, 3), np.nan)])
    expected, found = mash(estimate), mash(padded[order])
    for name, values in found.columns().items():
        restored = values[np.argsort(order)]
        np.testing.assert_allclose(restored[:5000], expected.columns()[name], atol=1e-9)
        assert (~restored[5000:] if name == "discovery" else np.isnan(restored[5000:])).all()


def test_a_missing_estimate_error_or_condition_stays_missing(inputs):
    estimate, se = inputs["estimate"].copy(), inputs["se"].copy()
    estimate[:, 2], se[::7, 0] = np.nan, np.nan
    found = mash(estimate, se, contrasts={"gap": {0: 1, 1: -1}})
    missing = np.isnan(estimate + se)
    for name in ("qvalue", "lfsr", "lfdr", "posterior_mean", "posterior_sd"):
        np.testing.assert_array_equal(np.isfinite(getattr(found, name)), ~missing)
    np.testing.assert_array_equal(np.isnan(found.contrasts["gap"]["lfsr"]), missing[:, :2].any(axis=1))
    assert found.discovery.any()


@pytest.mark.parametrize("z", [60, 1e4, 1e9])
@pytest.mark.parametrize("error_df", [None, 10])
def test_extreme_z_is_called_and_leaves_the_rest_alone(z, error_df):
    given = shared_effects(600, 4, error_df=error_df).inputs
    before = mash(**given)
    given["estimate"][:2] = given["se"][:2] * [[z, z, z, z], [-z, 0, 0, 0]]
    found = mash(**given)
    assert found.fit["fallback"] is None
    assert (calls(found)[0] == 1).all()
    assert calls(found)[1].tolist() == [-1, 0, 0, 0]
    np.testing.assert_allclose(found.posterior_mean[0], given["estimate"][0], rtol=0.05)
    assert ((found.lfdr >= 0) & (found.lfdr <= found.lfsr) & (found.lfsr <= 1)).all()
    assert np.mean(found.discovery == before.discovery) > 0.97


@pytest.mark.parametrize("factor", [1e-320, 1e-200, 1e-20, 1e-8, 1e8, 1e20, 1e200])
def test_one_absurd_error_leaves_the_rest_alone(inputs, result, factor):
    estimate, se = inputs["estimate"].copy(), inputs["se"].copy()
    estimate[5, 1], se[5, 1] = 2 * factor, factor
    found = mash(estimate, se, null_cor=inputs["null_cor"], conditions=NAMES)
    left_out = not 1e-30 < factor < 1e30
    assert found.fit["fallback"] is None
    assert np.mean(found.discovery == result.discovery) > 0.99
    assert np.isnan(found.lfsr[5, 1]) == left_out
    assert any("in 'b'" in warning for warning in found.fit["warnings"]) == left_out
    assert np.isfinite(found.model.evidence(estimate / se, se)[5])


def test_small_effects_that_the_check_cannot_see_do_not_cost_the_calls():
    for row in measured("dense factors", "default", 2):
        assert row["holds"]
        assert row["share"] > 0.7


def test_a_flat_model_gives_bh_and_says_why(inputs):
    model = flat_model(**inputs, cause="the markers move together")
    scores = score(model, inputs["estimate"], inputs["se"])
    found = conclude(model, scores.columns["lfsr"], [scores.tally])
    assert "move together" in found.fit["fallback"]
    pvalue = 2 * special.ndtr(-np.abs(inputs["estimate"] / inputs["se"]))
    np.testing.assert_allclose(found.qvalue, bh_qvalue(pvalue))


def test_shards_threads_and_json_change_no_bit(two_threads):
    given = shared_effects(2 * BLOCK + 1, 3, error_df=10).inputs
    contrasts = {"gap": {0: 1, 2: -1}}
    whole = mash(**given, contrasts=contrasts)
    threads.use(1)
    model = MashModel.from_record(through_json(fit_model(**given, contrasts=contrasts).to_record()))
    cuts = [BLOCK, BLOCK, 2 * BLOCK]
    shards = [
        score(model, *shard)
        for shard in zip(*(np.split(given[key], cuts) for key in ("estimate", "se")), strict=True)
    ]
    lfsr = np.concatenate([shard.columns["lfsr"] for shard in shards])
    found = conclude(model, lfsr, [restored(Tally, through_json(plain(shard.tally))) for shard in shards])
    np.testing.assert_array_equal(found.qvalue, whole.qvalue)
    gap = np.concatenate([shard.contrasts["gap"]["lfsr"] for shard in shards])
    np.testing.assert_array_equal(gap, whole.contrasts["gap"]["lfsr"])
    assert found.fit == whole.fit


def test_an_earlier_fit_serves_as_the_prior_in_any_order_of_conditions(inputs, result):
    estimate, se = (inputs[key][:20, ::-1] for key in ("estimate", "se"))
    prior = through_json(result.fit)
    found = mash(estimate, se, null_cor=inputs["null_cor"], conditions=NAMES[::-1], prior=prior)
    np.testing.assert_allclose(found.lfsr[:, ::-1], result.lfsr[:20], atol=1e-10)
    assert "fixed prior" in mash(estimate, se, prior=prior, contrasts={"gap": {0: 1}}).fit["warnings"][0]
    with pytest.raises(InputError, match="fitted on a, b"):
        mash(estimate, se, conditions=list("uvwxyz"), prior=prior)


def test_fit_holds_the_patterns_the_sharing_and_both_counts_of_calls(inputs, result):
    fit = through_json(result.fit)
    assert sum(pattern["weight"] for pattern in fit["patterns"]) == pytest.approx(1)
    assert fit["calls"]["reported"] == result.discovery.sum()
    assert fit["calls"]["unadjusted"] == mash(**inputs, full_rank="none").discovery.sum()

    lfsr, mean = result.lfsr[:, :2], result.posterior_mean[:, :2]
    ratio = np.divide(*mean[(lfsr < 0.05).any(axis=1) & ~np.isnan(lfsr).any(axis=1)].T)
    assert fit["sharing"]["sign"][0][1] == pytest.approx(np.mean(ratio > 0), abs=1e-3)
    assert fit["sharing"]["magnitude"][1][0] == pytest.approx(np.mean((ratio > 0.5) & (ratio < 2)), abs=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"scale": "z"},
        {"full_rank": "lower_bound"},
        {"full_rank": 0.1},
        {"units": "common"},
        {"canonical": False},
        {"components": 0, "covariances": {"half": np.diag([1, 1, 1, 0, 0, 0])}},
        {"deconvolution": "none"},
        {"rank": 2},
        {"null_weight": 1},
    ],
    ids=lambda options: next(iter(options)),
)
def test_each_option_changes_the_fit_but_few_calls(inputs, result, options):
    found = mash(**inputs, conditions=NAMES, **options)
    assert found.fit["fallback"] is None
    assert found.fit["prior"] != result.fit["prior"]
    assert np.mean(calls(found) == calls(result)) > 0.95


def test_schema_has_the_options_and_their_defaults():
    schema = yaml.safe_load((Path(__file__).parents[3] / "workflow/schemas/methods/mash.yaml").read_text())
    defaults = {name: each.default for name, each in list(inspect.signature(mash).parameters.items())[6:]}
    assert {field.name for field in fields(Options)} == set(defaults) - {"prior", "contrasts"}
    assert {name: key.get("default") for name, key in schema["properties"].items()} == defaults


def test_a_misspelt_option_of_the_first_step_is_named():
    with pytest.raises(InputError, match="Did you mean 'components'"):
        fit_model(noise(), component=2)


def noise(markers=400):
    return np.random.default_rng(0).standard_normal((markers, 3))


@pytest.mark.parametrize(
    ("z", "options", "cause"),
    [
        (2 * noise(40), {}, "40 tests are too few"),
        (noise(0), {}, "0 tests are too few"),
        (noise() * np.nan, {}, "0 tests are too few"),
        (noise()[:, [0, 1, 0]] * [1, 1, -1], {}, "'0' and '2' are identical"),
        (noise(), {"null_cor": np.ones((3, 3))}, "singular"),
        (noise() + 8, {}, "no nulls"),
        (noise(), {"canonical": False}, "too few markers are strong"),
    ],
)
def test_falls_back_to_bh_and_says_why(z, options, cause):
    found = mash(z, **options)
    assert cause in through_json(found.fit)["fallback"]
    np.testing.assert_allclose(found.qvalue, bh_qvalue(2 * special.ndtr(-np.abs(z))))
    np.testing.assert_array_equal(found.posterior_mean, z)


def test_weights_that_do_not_converge_fall_back(inputs, monkeypatch):
    monkeypatch.setattr(weights, "MOST_ITERATIONS", 1)
    fit = mash(**inputs).fit
    assert not fit["converged"]
    assert "did not converge" in fit["fallback"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"se": np.eye(400, 3)}, "zero or negative"),
        ({"se": -np.ones((400, 3))}, "zero or negative"),
        ({"se": np.ones((400, 2))}, "shape"),
        ({"se": np.full((400, 3), 1e-20)}, "z-score"),
        ({"estimate": noise()[:, 0]}, "a column per condition"),
        ({"estimate": noise() * np.inf}, "infinite"),
        ({"fdr": 5}, "between 0 and 1"),
        ({"null_cor": 2 * np.eye(3)}, "ones on its diagonal"),
        ({"null_cor": 2 * np.eye(3) - 1}, "positive semi-definite"),
        ({"full_rank": "informaton"}, "Did you mean 'information'"),
        ({"full_rank": -1}, "0 or more"),
        ({"conditions": ["a", "a", "b"]}, "different names"),
        ({"conditions": ["liver", "lung", "skin"], "contrasts": {"x": {"livre": 1}}}, "Did you mean 'liver'"),
        ({"contrasts": {"x": {0: 0}}}, "not all zero"),
        ({"covariances": {"x": np.eye(2)}}, "3 x 3"),
        ({"covariances": {"x": 2 * np.eye(3) - 1}}, "positive semi-definite"),
        ({"prior": {"prior": None}}, "not a mash prior"),
        ({"prior": {"Ulist": [np.eye(3)], "grid": [1], "pi": [0.5, 0.1]}}, "sum to 1"),
        ({"deconvolution": "teem", "se": 1 + noise() ** 2}, "same errors"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        mash(**{"estimate": noise()} | arguments)
