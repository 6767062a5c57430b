import json

import numpy as np
import pytest
from scipy import stats

from fdrflow import InputError, null_covariance
from fdrflow.prep.null import trimming
from fdrflow.prep.null_model import NullModel, checked_covariance, fit_null_model

NAMES = list("abcd")
SD = np.array([1.5, 1, 0.7, 1])
CORRELATION = 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))
COVARIANCE = CORRELATION * np.outer(SD, SD)


def draw(rows, covariance=COVARIANCE, missing=0.0):
    rng = np.random.default_rng(0)
    z = rng.multivariate_normal(np.zeros(len(covariance)), covariance, rows)
    return np.where(rng.random(z.shape) < missing, np.nan, z)


def plain_trimming(z):
    cutoff = stats.chi2.ppf(0.75, z.shape[1])
    covariance = z.T @ z / len(z)
    for _ in range(100):
        kept = z[np.sum(z @ np.linalg.inv(covariance) * z, axis=1) <= cutoff]
        covariance = kept.T @ kept / len(kept) * 0.75 / stats.chi2.cdf(cutoff, z.shape[1] + 2)
    return covariance


def test_it_agrees_with_the_plain_iteration():
    z = draw(20_000)
    z[:1000] += 5
    np.testing.assert_allclose(null_covariance(z), plain_trimming(z), atol=0.01)


@pytest.mark.parametrize("missing", [0, 0.4])
def test_the_null_is_recovered_beside_strong_signal(missing):
    z = draw(40_000, missing=missing)
    z[:400] *= 30
    np.testing.assert_allclose(null_covariance(z) / np.outer(SD, SD), CORRELATION, atol=0.05)


@pytest.mark.parametrize(("rows", "conditions"), [(30_000, 7), (3000, 10), (3000, 120)])
def test_uncorrelated_conditions_settle_quickly_and_keep_the_chi_square_tail(rows, conditions, monkeypatch):
    rounds, one_round = [], trimming._round
    monkeypatch.setattr(trimming, "_round", lambda *given: rounds.append(1) or one_round(*given))
    z = draw(rows, np.eye(conditions))
    distance = np.sum(z @ np.linalg.inv(null_covariance(z)) * z, axis=1)
    assert len(rounds) < trimming.MOST_ROUNDS / 2
    assert 0.004 < np.mean(distance > stats.chi2.isf(0.01, conditions)) < 0.016


def test_units_row_order_and_empty_rows_change_nothing(monkeypatch):
    monkeypatch.setattr(trimming, "SAMPLE_CELLS", 1)
    monkeypatch.setattr(trimming, "FEWEST_SAMPLE_ROWS", 2000)
    z = draw(6000, missing=0.1)
    found = null_covariance(z)
    np.testing.assert_allclose(null_covariance(z[::-1]), found)
    np.testing.assert_allclose(null_covariance(np.insert(z, 5, np.nan, axis=0)), found)
    whole = z[:1500]
    np.testing.assert_allclose(null_covariance(whole * 1e-4) * 1e8, null_covariance(whole))


def test_an_absurd_score_is_set_aside_like_any_other():
    z = draw(5000, missing=0.1)
    z[0] = 1e300, np.nan, -1e300, 0
    np.testing.assert_allclose(null_covariance(z), null_covariance(z[1:]), atol=0.02)


def test_conditions_that_share_no_marker_are_uncorrelated():
    z = draw(6000, np.eye(2))
    z[:3000, 0] = z[3000:, 1] = np.nan
    np.testing.assert_allclose(null_covariance(z), np.eye(2), atol=0.1)


def test_each_model_fixes_what_it_says():
    z = draw(40_000)
    robust, theoretical = (fit_null_model(z, name, conditions=NAMES) for name in ("robust", "theoretical"))
    empirical = fit_null_model(z + 0.5, "empirical", conditions=NAMES)
    np.testing.assert_allclose(robust.sd, np.maximum(SD, 1), rtol=0.02)
    np.testing.assert_allclose(robust.inflation, SD**2, rtol=0.04)
    np.testing.assert_allclose(theoretical.covariance, CORRELATION, atol=0.02)
    np.testing.assert_allclose(empirical.sd, SD, rtol=0.02)
    np.testing.assert_allclose(empirical.centre, 0.5, atol=0.03)
    np.testing.assert_allclose(empirical.whitened, np.eye(4), atol=1e-9)
    assert not robust.centre.any()
    assert (theoretical.sd == 1).all()
    assert "inflated (genomic inflation factor: a 2.2" in theoretical.warnings[0]
    assert "too many false discoveries" in theoretical.warnings[0]
    assert "deflated (genomic inflation factor: c 0." in robust.warnings[1]


def test_a_given_covariance_is_used_as_it_is_and_survives_json():
    null = fit_null_model(draw(2000) + 1, "empirical", conditions=NAMES, covariance=COVARIANCE)
    again = NullModel.from_record(json.loads(json.dumps(null.to_record())))
    assert again.model == "given"
    assert not again.centre.any()
    np.testing.assert_allclose(again.covariance, COVARIANCE)


def test_warnings_are_stored_as_text_and_keep_their_codes():
    null = fit_null_model(2 * draw(2000), conditions=NAMES)
    record = json.loads(json.dumps(null.to_record()))
    assert record["warnings"] == null.warnings
    assert record["notices"] == [{"code": "inflation", "text": null.warnings[0]}]
    assert [each.code for each in NullModel.from_record(record).warnings] == ["inflation"]
    del record["notices"]
    assert NullModel.from_record(record).warnings == null.warnings


@pytest.mark.parametrize("missing", [0, 0.2])
def test_a_duplicated_trait_is_named_and_harms_no_other(missing):
    z = draw(20_000, CORRELATION)[:, [0, 1, 2, 0]]
    z[np.random.default_rng(1).random(z.shape) < missing] = np.nan
    null = fit_null_model(z, conditions=NAMES)
    np.testing.assert_allclose(null.covariance[:3, :3], CORRELATION[:3, :3], atol=0.06)
    assert any("same z-scores, up to sign and scale: a and d" in text for text in null.warnings)


def test_a_condition_with_few_values_is_taken_as_standard_and_named():
    z = draw(3000, CORRELATION)
    z[50:, 3] = np.nan
    null = fit_null_model(z, conditions=NAMES)
    np.testing.assert_array_equal(null.covariance[3], [0, 0, 0, 1])
    assert "Too few markers to estimate the null model of d" in null.warnings[0]
    assert "rough" in fit_null_model(draw(400, CORRELATION), conditions=NAMES).warnings[0]
    np.testing.assert_array_equal(null_covariance(np.zeros((0, 2))), np.eye(2))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0, 0]], "needs 2 rows"),
        ([[1, 0], [0]], "numbers only"),
        ([[1, np.nan], [np.nan, 1]], "missing entries"),
        ([[1, 0], [0, 0]], "not positive"),
        ([[1, 0.5], [0, 1]], "not symmetric"),
        ([[1, 2], [2, 1]], "semi-definite"),
    ],
)
def test_a_bad_covariance_is_explained(matrix, message):
    with pytest.raises(InputError, match=message):
        checked_covariance("null_cov", matrix, 2)
