"""The ewas and mediation kinds on real matrices, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fdrflow
from fdrflow.kinds.individual.cohort import build_cohort
from tests.any_kind import settings_of
from tests.kinds.feature_studies import analysis_of, assert_same, fitted, run


def frames(folder, matrix):
    return (pd.read_table(folder / name, index_col=0) for name in (matrix, "samples.tsv.gz"))


def found_by_bh(z, level):
    return stats.false_discovery_control(2 * stats.norm.sf(np.abs(z))) <= level


def test_nnt_mediates_tmem68_in_mouse_liver(shared, tmp_path):
    folder, itself, nnt = shared / "data/do_mouse_liver", "ENSMUSP00000029891", "ENSMUSP00000096753"
    covariates = ["SexM", "DietHF"]
    analysis = analysis_of(
        "mediation",
        mediators=folder / "mediators.tsv.gz",
        samples=[folder / "samples.tsv.gz"],
        exposure="founder_B",
        outcome="Tmem68",
        covariates=covariates,
        exclude=[itself],
    )
    effects, dropped, _ = run(analysis, tmp_path)
    matrix, sheet = frames(folder, "mediators.tsv.gz")
    assert sorted([*effects.index, *dropped]) == sorted(matrix.index)
    assert dropped[itself] == "excluded"
    for name in [nnt, *effects.sort_values("n.beta").index[:4000:200]]:
        values, exposure = matrix.loc[name], sheet["founder_B"]
        varying = [each for each in covariates if sheet[each][values.notna()].nunique() > 1]
        assert_same(effects.loc[name], "alpha", fitted(values, {"x": exposure}, sheet[varying]), "x")
        assert_same(
            effects.loc[name],
            "beta",
            fitted(sheet["Tmem68"], {"m": values, "x": exposure}, sheet[varying]),
            "m",
        )

    paths = []
    for path in ("alpha", "beta"):
        standard = effects[f"estimate.{path}"] / effects[f"scale.{path}"]
        paths += [standard, standard / effects[f"z.{path}"]]
    result = fdrflow.mlfdr(*paths)
    assert effects.index[result.lfdr.argmin()] == nnt
    assert result.discovery[effects.index.get_loc(nnt)]


def test_prostate_cancer(shared, tmp_path):
    folder = shared / "data/prostate_singh"
    analysis = analysis_of(
        "ewas", matrix=folder / "expression.tsv.gz", samples=[folder / "samples.tsv.gz"], traits=["group"]
    )
    effects, _, _ = run(analysis, tmp_path)
    published = pd.read_table(folder / "effects.tsv.gz", index_col=0)
    np.testing.assert_allclose(
        effects[["estimate.group", "se.group"]], published[["effect", "se"]], atol=2e-4
    )
    assert found_by_bh(effects["z.group"], 0.1).sum() == 59


@pytest.fixture
def arthritis(shared):
    folder = shared / "data/ra_methylation"
    keys = {"samples": [folder / "samples.tsv.gz"], "covariates": ["age", "sexF"], "transform": "mvalue"}
    betas, sheet = frames(folder, "beta.tsv.gz")
    return folder / "beta.tsv.gz", keys, np.log2(betas / (1 - betas))[::50], sheet


def test_arthritis_as_ewas(arthritis, tmp_path):
    path, keys, mvalues, sheet = arthritis
    effects, _, _ = run(analysis_of("ewas", matrix=path, traits=["disease"], **keys), tmp_path)
    assert len(effects) == 500
    for name, values in mvalues.iterrows():
        assert_same(
            effects.loc[name],
            "disease",
            fitted(values, sheet[["disease"]], sheet[["age", "sexF"]]),
            "disease",
        )


def test_arthritis_as_a_binary_outcome(arthritis, tmp_path):
    path, keys, mvalues, sheet = arthritis
    analysis = analysis_of("mediation", mediators=path, exposure="smoking_current", outcome="disease", **keys)
    effects, _, _ = run(analysis, tmp_path)
    for name, values in mvalues.iterrows():
        fit = fitted(sheet["disease"], {"m": values}, sheet[["smoking_current", "age", "sexF"]], binary=True)
        assert_same(effects.loc[name], "beta", fit, "m")


def test_geuvadis_files_serve_as_sheets_and_as_a_matrix(shared, tmp_path):
    folder = shared / "data/geuvadis_chr22"
    bed, pcs = folder / "genes.50percent.chr22.bed.gz", folder / "genes.covariates.pc50.txt.gz"
    genes = pd.read_table(bed, index_col=3)
    expression, covariates = genes.iloc[:, 5:], pd.read_table(pcs, sep=r"\s+", index_col=0).T
    gene, names = expression.index[5], [*covariates.columns[:4]]

    sheets = analysis_of("gwas", samples=[bed, pcs], traits=[gene], covariates=names)
    cohort = build_cohort(
        settings_of(sheets | {"genotypes": []}), [*expression.columns[::-1]], "genotypes", [gene]
    )
    np.testing.assert_allclose(cohort.traits[::-1, 0], expression.loc[gene])
    np.testing.assert_allclose(cohort.covariates[::-1, 1:], covariates[names])

    effects, _, _ = run(
        analysis_of("ewas", matrix=bed, samples=[pcs], traits=names[:1], covariates=names[1:]), tmp_path
    )
    assert effects.loc[gene, ["chrom", "pos"]].tolist() == ["chr22", genes.loc[gene, "end"]]
    fit = fitted(expression.loc[gene], covariates[names[:1]], covariates[names[1:]])
    assert_same(effects.loc[gene], names[0], fit, names[0])
