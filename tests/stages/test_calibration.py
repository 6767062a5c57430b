import numpy as np
import pytest

from fdrflow.simulate.planting import null_scores, planted_shifts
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
