"""Latent factors and the dependence between features, in an ewas and in a mediation."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from fdrflow.kinds.contract import Control
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.individual.folds import folds_of
from fdrflow.messages.errors import InputError
from tests.any_kind import module_of, prepare, settings_of
from tests.kinds.feature_studies import (
    COVARIATES,
    analysis_of,
    assert_same,
    estimated,
    fitted,
    matrix_of,
    saved,
    sheet_of,
)

SAMPLES, FEATURES, CHANGED = 90, 600, 60


def study(rng, loading=1.0):
    """A hidden batch that goes with x, and an effect of x on the first features."""
    sheet = sheet_of(rng, SAMPLES)
    x = (sheet["x"] - sheet["x"].mean()).to_numpy()
    sheet["hidden"] = 0.6 * x + rng.normal(size=SAMPLES)
    values = np.outer(rng.normal(0, loading, FEATURES), sheet["hidden"]) + rng.normal(
        size=(FEATURES, SAMPLES)
    )
    values[:CHANGED] += x
    return sheet, matrix_of(values, sheet)


def run(kind, tmp_path, sheet, matrix, **keys):
    """The analysis, its folder, and the factors if it asks for them."""
    tmp_path.mkdir(exist_ok=True)
    keys |= {"matrix" if kind == "ewas" else "mediators": saved(matrix, tmp_path / "matrix.tsv")}
    analysis = analysis_of(
        kind, samples=[saved(sheet, tmp_path / "sheet.tsv")], covariates=COVARIATES, **keys
    )
    prepare(analysis, tmp_path / "work")
    if not keys.get("factors"):
        return analysis, tmp_path / "work", None
    found = module_of(kind).factors(settings_of(analysis), tmp_path / "work", keys["factors"])
    found.described().save(tmp_path / "work")
    return analysis, tmp_path / "work", found


def factors_of(feature, folder, sheet, sample_set=0):
    fold = folds_of(pa.chunked_array([[feature]]))[0]
    return pd.DataFrame(Cohort.load(folder).factors[fold, sample_set], sheet.index).add_prefix("factor")


def test_factors_remove_a_confounder_and_the_dependence_with_it(tmp_path):
    sheet, matrix = study(np.random.default_rng(0))
    plain = estimated(*run("ewas", tmp_path / "plain", sheet, matrix, traits=["x"])[:2])[0]
    analysis, folder, found = run("ewas", tmp_path / "auto", sheet, matrix, traits=["x"], factors="auto")
    adjusted = estimated(analysis, folder)[0]

    assert plain["z.x"][CHANGED:].std() > 2
    assert adjusted["z.x"][CHANGED:].std() == pytest.approx(1, abs=0.1)
    assert adjusted["estimate.x"][:CHANGED].mean() == pytest.approx(1, abs=0.05)
    assert plain["dependence.x"].iloc[0] > 0.3
    assert adjusted["dependence.x"].iloc[0] < 0.02
    table = found.table().to_pandas().set_index("sample")
    assert list(table) == ["factor1"]
    assert abs(table["factor1"].corr(sheet["hidden"])) > 0.99


def test_independent_features_get_no_factor_and_the_same_effects(tmp_path):
    sheet, matrix = study(np.random.default_rng(1), loading=0)
    plain = estimated(*run("ewas", tmp_path / "plain", sheet, matrix, traits=["x"])[:2])[0]
    analysis, folder, found = run("ewas", tmp_path / "auto", sheet, matrix, traits=["x"], factors="auto")
    pd.testing.assert_frame_equal(estimated(analysis, folder)[0], plain)
    assert found.table().column_names == ["sample"]
    assert plain["dependence.x"].iloc[0] < 0.02


def test_gaps_and_traits_with_their_own_samples_agree_with_statsmodels(tmp_path):
    rng = np.random.default_rng(2)
    sheet, matrix = study(rng)
    matrix = matrix.mask(rng.random(matrix.shape) < 0.1)
    sheet.loc[sheet.index[:30], "x"] = np.nan
    analysis, folder, found = run("ewas", tmp_path, sheet, matrix, traits=["x", "case"], factors=2)
    effects = estimated(analysis, folder)[0]

    assert found.table().column_names == ["sample", "factor1.x", "factor2.x", "factor1.case", "factor2.case"]
    assert effects["estimate.x"][:CHANGED].mean() == pytest.approx(1, abs=0.1)
    for feature in matrix.index[::100]:
        for at, trait in enumerate(["x", "case"]):
            covariates = sheet[COVARIATES].join(factors_of(feature, folder, sheet, at))
            fit = fitted(matrix.loc[feature], sheet[trait], covariates)
            assert_same(effects.loc[feature], trait, fit, trait)


def test_neither_row_order_nor_shards_matter(tmp_path):
    sheet, matrix = study(np.random.default_rng(3))
    keys = {"traits": ["x"], "factors": "auto"}
    one = estimated(*run("ewas", tmp_path / "one", sheet, matrix, **keys)[:2])[0]
    other = estimated(*run("ewas", tmp_path / "other", sheet, matrix[::-1], **keys)[:2], shards=3)[0]
    pd.testing.assert_frame_equal(one, other.loc[one.index], rtol=1e-9)


def test_a_control_finds_its_own_factors(tmp_path):
    """With x permuted, its true effects are one more hidden factor, which the run's factors spare."""
    sheet, matrix = study(np.random.default_rng(4))
    matrix.iloc[: FEATURES // 3] += sheet["x"]
    analysis, folder, _ = run("ewas", tmp_path, sheet, matrix, traits=["x"], factors="auto")
    effects = estimated(analysis, folder, control=Control(1))[0]
    assert effects["dependence.x"].iloc[0] < 0.02
    assert effects["z.x"].std() == pytest.approx(1, abs=0.1)


def test_too_many_factors_are_refused(tmp_path):
    sheet, matrix = study(np.random.default_rng(5))
    with pytest.raises(InputError, match=r"study: 85 factors are too many for 90 samples.*at most 82"):
        run("ewas", tmp_path, sheet, matrix, traits=["x"], factors=85)


def test_a_mediation_loses_its_confounder_and_keeps_its_mediators(tmp_path):
    rng = np.random.default_rng(6)
    sheet, matrix = study(rng)
    sheet["y"] = matrix.iloc[:2].sum() + 3 * sheet["hidden"] + rng.normal(0, 0.5, SAMPLES)
    keys = {"exposure": "x", "outcome": "y"}
    plain = estimated(*run("mediation", tmp_path / "plain", sheet, matrix, **keys)[:2])[0]
    analysis, folder, _ = run("mediation", tmp_path / "auto", sheet, matrix, factors="auto", **keys)
    effects = estimated(analysis, folder)[0]

    assert plain["z.beta"][2:].std() > 3
    assert effects["z.beta"][2:].std() == pytest.approx(1, abs=0.15)
    assert effects["indirect"][:2].to_numpy() == pytest.approx([1, 1], abs=0.35)
    covariates = sheet[COVARIATES].join(factors_of("f0", folder, sheet))
    assert_same(effects.loc["f0"], "alpha", fitted(matrix.loc["f0"], sheet["x"], covariates), "x")
    predictors = {"m": matrix.loc["f0"], "x": sheet["x"]}
    assert_same(effects.loc["f0"], "beta", fitted(sheet["y"], predictors, covariates), "m")

    for path, kept in (("alpha", "beta"), ("beta", "alpha")):
        control = estimated(analysis, folder, control=Control(1, path))[0]
        assert control[f"z.{path}"].std() == pytest.approx(1, abs=0.1)
        pd.testing.assert_series_equal(control[f"z.{kept}"], effects[f"z.{kept}"])


def test_pairs_with_independent_outcomes_are_dependent_on_alpha_alone(tmp_path):
    rng = np.random.default_rng(7)
    sheet, matrix = study(rng)
    outcomes = matrix_of(rng.normal(size=matrix.shape), sheet, "g")
    pairs = pd.DataFrame({"outcome": outcomes.index}, matrix.index.rename("mediator"))
    keys = {
        "outcomes": saved(outcomes, tmp_path / "genes.tsv"),
        "pairs": saved(pairs, tmp_path / "pairs.tsv"),
    }
    plain = estimated(*run("mediation", tmp_path / "plain", sheet, matrix, exposure="x", **keys)[:2])[0]
    analysis, folder, _ = run("mediation", tmp_path / "one", sheet, matrix, exposure="x", factors=1, **keys)
    assert plain["dependence.alpha"].iloc[0] > 0.3
    assert plain["dependence.beta"].iloc[0] < 0.02
    assert estimated(analysis, folder)[0]["dependence.alpha"].iloc[0] < 0.02
