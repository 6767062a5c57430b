import numpy as np
import pytest
from scipy import stats

from fdrflow.io.atomic import write_json
from fdrflow.simulate.planting import null_scores, planted_shifts
from fdrflow.stages.calibration import calibration_of, summarise
from fdrflow.stages.finished import Finished
from tests.small_study import ewas_of, mediation_of, write_scores

TOO_NARROW = "def sampler(rng, count):\n    return 0.6 * rng.standard_normal((count, 2))\n"


def flagged(check):
    return {name for name, row in check["methods"].items() if row["exceeds"]}


def test_a_miscalibrated_method_is_flagged_and_the_others_are_not(analysed, tmp_path):
    (tmp_path / "null.py").write_text(TOO_NARROW)
    stored = analysed(
        kind="effects",
        estimates=write_scores(tmp_path / "z.tsv"),
        methods=["bonus"],
        bonus={"null_sampler": f"{tmp_path / 'null.py'}:sampler"},
        calibrate={"replicates": 6},
        calibrated=True,
    )
    calibration = stored.summary["calibration"]
    assert flagged(calibration["planted"]) == {"bonus"}
    assert not calibration["controls"]
    assert "the error rate of BONuS exceeded the level" in stored.summary["warnings"][0]


def test_permutation_flags_a_null_model_that_is_too_narrow(analysed, small_cohort, tmp_path):
    (tmp_path / "null.txt").write_text("pack_years\n0.4\n")
    keys = ewas_of(small_cohort, methods=[], calibrate={"replicates": 8}, calibrated=True)
    (narrow,) = analysed(**keys, null_model=tmp_path / "null.txt").summary["calibration"]["controls"]
    assert flagged(narrow) == {"bh", "storey"}

    sound = analysed(**keys, shards=2).summary
    (control,) = sound["calibration"]["controls"]
    assert not flagged(control) | flagged(sound["calibration"]["planted"])
    assert np.median(control["methods"]["bh"]["discoveries"]) == 0 < sound["methods"]["bh"]["discoveries"]
    assert any("confounding" in sentence for sentence in sound["calibration"]["blind_spots"])


def test_a_mediation_has_each_path_broken_in_turn(analysed, small_cohort):
    stored = analysed(**mediation_of(small_cohort, calibrate={"replicates": 3}, calibrated=True))
    calibration = stored.summary["calibration"]
    assert [control["path"] for control in calibration["controls"]] == ["alpha", "beta"]
    for control in calibration["controls"]:
        assert np.median(control["methods"]["max_p"]["discoveries"]) == 0
    assert (
        calibration["planted"]["methods"]["mlfdr"]["power"]
        > calibration["planted"]["methods"]["max_p"]["power"]
        > 0
    )


def test_planted_data_keep_the_errors_missing_cells_and_correlation():
    rng = np.random.default_rng(0)
    se = np.repeat([[1.0, 2.0], [4.0, 8.0]], 20_000, axis=0)
    se[::10, 0] = np.nan
    z = null_scores(rng, se, np.zeros(2), np.array([[1, 0.6], [0.6, 1]]))
    assert np.array_equal(np.isnan(z), np.isnan(se))
    assert np.corrcoef(z[~np.isnan(z[:, 0])].T)[0, 1] == pytest.approx(0.6, abs=0.02)
    precise, noisy = (
        np.abs(half[half != 0]).mean() for half in np.split(planted_shifts(rng, se, mediation=False), 2)
    )
    assert precise / noisy == pytest.approx(4, rel=0.15)


def record_of(fdp, *, control=None, holding=9, level=0.05):
    """Of one method, whose replicates have ten sets of three markers."""
    trials = [
        {
            "paths": [None] * (control is not None),
            "description": "",
            "markers": 1000,
            "null_model": "robust",
            "planted": {"bh": {"fdp": each, "power": 0.5}},
            "controls": [] if control is None else [{"bh": {"fdp": control[at], "discoveries": control[at]}}],
        }
        for at, each in enumerate(fdp)
    ]
    rows = [
        {"fdp": each, "power": 0.5, "sets": 10, "holding": held, "members": 30}
        for each, held in zip(fdp, np.resize(holding, len(fdp)), strict=True)
    ]
    return calibration_of(
        trials, level, [{"description": "", "methods": {"bh": row}, "genome_wide": row} for row in rows]
    )


def test_the_replicates_said_to_be_needed_are_enough_and_a_third_of_them_are_not():
    def row(replicates):
        return record_of(np.resize([0, 0, 0, 0, 0.25], replicates))["planted"]["methods"]["bh"]

    needed = row(10)["replicates_needed"]
    assert row(needed)["high"] <= 0.1 < row(needed // 3)["high"]
    assert row(needed)["replicates_needed"] is None


def test_a_negative_control_asks_for_enough_to_clear_a_method_at_its_level():
    def row(control):
        return record_of(np.resize([0.04, 0.05], len(control)), control=control)["controls"][0]["methods"][
            "bh"
        ]

    needed = row(np.zeros(20))["replicates_needed"]
    assert 200 <= needed <= 500
    assert row(1.0 * (np.arange(needed) % 20 == 0))["replicates_needed"] is None
    assert row(np.ones(20))["exceeds"]
    assert row(np.ones(20))["replicates_needed"] is None


@pytest.mark.parametrize("fdp", [0, 1 / 25, 1 / 14])
def test_two_replicates_that_agree_neither_pass_nor_fail(fdp):
    row = record_of([fdp, fdp])["planted"]["methods"]["bh"]
    assert not row["exceeds"]
    assert row["replicates_needed"] > 20


def test_coverage_is_less_sure_when_a_replicates_sets_fail_together():
    even, together = (
        record_of(np.zeros(20), holding=holding)["signals"]["methods"]["bh"]["coverage"]
        for holding in (9, [10] * 9 + [0])
    )
    assert (even["share"], even["sets"], even["mean_size"]) == (together["share"], 200, 3)
    exact = stats.binomtest(180, 200).proportion_ci(1 - 0.05 / 2)
    assert (even["share"], even["low"], even["high"]) == pytest.approx((0.9, *exact))
    assert together["low"] < even["low"] - 0.05


@pytest.mark.parametrize(
    ("holding", "asked", "codes"), [(9, 0.95, []), (6, 0.95, ["coverage_low"]), (6, 0.6, [])]
)
def test_sets_that_miss_too_often_are_a_warning(tmp_path, holding, asked, codes):
    write_json(tmp_path / "calibration.json", {"calibration": record_of(np.zeros(20), holding=holding)})
    finished = Finished({"fdr": 0.05, "signals": {"coverage": asked}}, None, None, {})
    assert [notice.code for notice in summarise(finished, [tmp_path / "calibration.json"])[1]] == codes
