import inspect
import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy import optimize, stats

from benchmarks.speed.parts.hart import direct_lfdr
from fdrflow import InputError, hart
from fdrflow.compute import threads
from fdrflow.methods.baselines import bh
from fdrflow.methods.hart import mixture
from fdrflow.methods.thresholds import step_up
from fdrflow.simulate.hart import SCENARIOS
from fdrflow.simulate.study import fdp_and_power

both_densities = pytest.mark.parametrize("density", ["kernel", "mixture"])


def draw(name, seed=0, **changes):
    return replace(SCENARIOS[name], **changes)(np.random.default_rng(seed))


@pytest.fixture(scope="module")
def data():
    inputs = draw("both signs", markers=3000).inputs
    return inputs["estimate"], inputs["se"]


def test_the_three_oracles_of_section_2_2():
    """By quadrature; and the scenario's own oracle, by simulation."""
    shift = 2 / np.linspace(0.5, 4, 2001)

    def power_at_level(null_and_power, low, high):
        def excess(cut):
            null, power = null_and_power(cut)
            return 0.9 * null / (0.9 * null + 0.1 * power) - 0.1

        return null_and_power(optimize.brentq(excess, low, high))[1]

    def beyond(cuts):
        return np.mean(stats.norm.sf(cuts)), np.mean(stats.norm.sf(cuts - shift))

    by_p = power_at_level(lambda cut: np.add(beyond(cut), 1 - np.array(beyond(-cut))), 2, 6)
    by_z = power_at_level(beyond, 2, 6)
    by_both = power_at_level(lambda log_ratio: beyond(log_ratio / shift + shift / 2), 1, 8)
    assert [by_p, by_z, by_both] == pytest.approx([0.050, 0.072, 0.105], abs=0.001)

    study = draw("section 2.2", markers=500_000)
    assert fdp_and_power(study.oracle <= 0.1, study.truth)[1] == pytest.approx(by_both, abs=0.006)
    assert fdp_and_power(hart(**study.inputs, fdr=0.1).discovery, study.truth)[1] > 1.2 * by_z


@pytest.mark.parametrize("share", ["local", "constant"])
@pytest.mark.parametrize(
    "name",
    ["section 2.2", "section 4.3, se 1 or 3", "heavy tails", "errors 100-fold", "equal errors", "50% signal"],
)
def test_binned_kernel_agrees_with_the_direct_sum(name, share):
    inputs = draw(name, markers=2000).inputs
    result = hart(**inputs, share=share)
    direct = direct_lfdr(inputs["estimate"], inputs["se"], result.fit, local=share == "local")
    assert np.abs(result.lfdr - direct).max() < 0.01


def test_mixture_lfdr_follows_from_the_recorded_strata():
    inputs = draw("share falls with se").inputs
    result = hart(**inputs, density="mixture")
    strata = result.fit["strata"]
    assert strata[0]["weights"][0] < 0.9 < strata[-1]["weights"][0]

    stratum_of = np.searchsorted([stratum["from_se"] * (1 - 1e-12) for stratum in strata], inputs["se"]) - 1
    for index, stratum in enumerate(strata):
        x, se = (inputs[key][stratum_of == index, None] for key in ("estimate", "se"))
        joint = stratum["weights"] * stats.norm.pdf(x, stratum["means"], np.hypot(se, stratum["sds"]))
        assert result.lfdr[stratum_of == index] == pytest.approx(joint[:, 0] / joint.sum(axis=1), abs=1e-9)


@pytest.mark.parametrize(("density", "least"), [("kernel", 0.8), ("mixture", 0.95)])
@pytest.mark.parametrize("name", ["section 4.3, se 1 or 3", "errors 100-fold", "share falls with se"])
def test_error_rate_and_power(name, density, least):
    scores = []
    for seed in range(5):
        study = draw(name, seed)
        calls = hart(**study.inputs, fdr=0.1, density=density).discovery, study.oracle <= 0.1
        scores.append([fdp_and_power(each, study.truth) for each in calls])
    (fdp, power), (_, oracle_power) = np.mean(scores, axis=0)
    assert fdp < 0.12
    assert power > least * oracle_power


@both_densities
def test_empirical_null_repairs_inflated_scores(density):
    study = draw("empirical null")
    result = hart(**study.inputs, fdr=0.1, density=density)
    assert [result.fit["null_mean"], result.fit["null_sd"]] == pytest.approx([0.3, 1.3], abs=0.1)
    assert fdp_and_power(result.discovery, study.truth)[0] < 0.12
    naive = hart(study.inputs["estimate"], study.inputs["se"], fdr=0.1, density=density)
    assert fdp_and_power(naive.discovery, study.truth)[0] > 0.3


@both_densities
def test_units_order_and_missing_rows_change_nothing(data, density):
    estimate, se = data
    expected = hart(estimate, se, density=density)
    order = np.random.default_rng(1).permutation(len(se))
    padded = np.append(estimate[order], [np.nan, 9]) * 1e-4, np.append(se[order], [1, np.nan]) * 1e-4
    found = hart(*padded, density=density)
    assert found.lfdr[:-2] == pytest.approx(expected.lfdr[order], abs=1e-6)
    assert np.array_equal(found.discovery, np.append(expected.discovery[order], [False, False]))
    assert np.isnan([found.lfdr[-2:], found.qvalue[-2:]]).all()


@both_densities
def test_threads_change_nothing(density, two_threads):
    inputs = draw("both signs").inputs
    parallel = hart(**inputs, density=density)
    threads.use(1)
    assert np.array_equal(parallel.qvalue, hart(**inputs, density=density).qvalue)


@both_densities
@pytest.mark.parametrize("z", [8, -60, 1e200])
def test_a_lone_huge_score_is_found(density, z):
    inputs = draw("no signal", markers=2000).inputs
    inputs["estimate"][0] = z * inputs["se"][0]
    result = hart(**inputs, density=density)
    assert result.lfdr[0] < 1e-6
    assert result.discovery[0]
    assert ((result.qvalue >= 0) & (result.qvalue <= 1)).all()


@both_densities
def test_placeholder_errors_disturb_little(data, density):
    estimate, se = data
    expected = hart(estimate, se, density=density).discovery
    found = hart(np.append(estimate, [0, 0]), np.append(se, [1e300, 1e-300]), density=density).discovery
    assert not found[-2:].any()
    assert np.count_nonzero(found[:-2] != expected) <= 0.15 * expected.sum()


@both_densities
def test_the_recorded_region_holds_the_discoveries(data, density):
    estimate, se = data
    result = hart(estimate, se, fdr=0.1, density=density)
    region = json.loads(json.dumps(result.fit, allow_nan=False))["region"]
    lower, upper = (
        np.interp(se, region["se"], [np.inf * sign if z is None else z for z in region[key]])
        for key, sign in (("lower_z", -1), ("upper_z", 1))
    )
    inside = (estimate / se <= lower) | (estimate / se >= upper)
    assert np.count_nonzero(inside != result.discovery) < 0.15 * result.discovery.sum()


def test_without_the_tail_check_the_rule_is_the_papers(data):
    published = hart(*data, share="constant", tail_check=False)
    assert np.array_equal(published.qvalue, step_up(published.lfdr))


@pytest.mark.parametrize("markers", [0, 1, 299])
def test_too_few_tests_give_labelled_bh(data, markers):
    estimate, se = (values[:markers] for values in data)
    result = hart(estimate, se)
    assert "too few" in result.fit["fallback"]
    assert result.qvalue == pytest.approx(bh(2 * stats.norm.sf(np.abs(estimate / se))).qvalue)


def test_estimates_of_one_sign_give_labelled_bh(data):
    estimate, se = data
    result = hart(np.abs(estimate), se, density="mixture")
    assert "one sign" in result.fit["fallback"]
    assert result.qvalue == pytest.approx(bh(2 * stats.norm.sf(np.abs(estimate / se))).qvalue)


def test_top_hits_alone_are_recognised():
    result = hart(np.linspace(5, 9, 1000), np.ones(1000))
    assert "no nulls" in result.fit["fallback"]
    assert "top hits" in result.fit["warnings"][0]


def test_unconverged_weights_are_labelled(data, monkeypatch):
    solve = mixture.mixture_weights
    monkeypatch.setattr(mixture, "mixture_weights", lambda *a, **k: replace(solve(*a, **k), converged=False))
    fit = hart(*data, density="mixture").fit
    assert not fit["converged"]
    assert "did not converge" in fit["warnings"][0]


@pytest.mark.parametrize(
    ("estimate", "se", "options", "message"),
    [
        ([1, 2], [1, 0], {}, "zero or negative"),
        ([1, 2], [1, -1], {}, "zero or negative"),
        ([1, np.inf], [1, 1], {}, "infinite"),
        ([1, 2], [1], {}, "shape"),
        ([[1, 2]], [[1, 1]], {}, "one value per marker"),
        ([1], [1], {"fdr": 5}, "between 0 and 1"),
        ([1], [1], {"density": "kernal"}, "Did you mean 'kernel'"),
        ([0] * 400, [1] * 400, {"empirical_null": True}, "no empirical null"),
    ],
)
def test_bad_input_is_refused(estimate, se, options, message):
    with pytest.raises(InputError, match=message):
        hart(estimate, se, **options)


def test_the_schema_has_the_functions_options_and_defaults(request):
    schema = yaml.safe_load((request.config.rootpath / "workflow/schemas/methods/hart.yaml").read_text())
    defaults = {name: each.default for name, each in list(inspect.signature(hart).parameters.items())[3:]}
    assert {name: key.get("default") for name, key in schema["properties"].items()} == defaults
