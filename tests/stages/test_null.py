import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from fdrflow.io.effects import Effects
from fdrflow.io.parquet import write_parquet
from fdrflow.messages.errors import InputError
from fdrflow.methods.baselines import bh
from fdrflow.prep.null_model import fit_null_model
from fdrflow.prep.tails import log_p_from_z
from fdrflow.stages.effects import write_effects_table
from fdrflow.stages.flags import list_warnings
from fdrflow.stages.study_design import are_variants
from tests.small_study import ewas_of, gwas_of

MARKERS = 20_000


@pytest.fixture(scope="module")
def polygenic(tmp_path_factory):
    """Summary statistics whose variance is 1 and a tenth of the LD score, and those scores."""
    folder, rng = tmp_path_factory.mktemp("polygenic"), np.random.default_rng(0)
    table = pd.DataFrame(
        {"CHR": np.repeat([1, 2], MARKERS // 2), "SNP": [f"rs{at}" for at in range(MARKERS)]}
    )
    table = table.assign(BP=1 + np.arange(MARKERS) * 5000, L2=1 + rng.exponential(4, MARKERS))
    for chrom, own in table.groupby("CHR"):
        own.to_csv(folder / f"{chrom}.l2.ldscore.gz", sep="\t", index=False)
    z = rng.standard_normal(MARKERS) * np.sqrt(1 + table["L2"] / 10)
    return folder, table.drop(columns="L2").assign(A1="A", A2="G", BETA=z, SE=1.0)


def sumstats(analysed, folder, table, **keys):
    table.to_csv(folder / "bmi.tsv", sep="\t", index=False)
    columns = {"id": "SNP", "chrom": "CHR", "pos": "BP", "effect_allele": "A1", "other_allele": "A2"}
    file = {"path": folder / "bmi.tsv", "columns": columns | {"estimate": "BETA", "se": "SE"}}
    return analysed(kind="sumstats", files={"bmi": file}, methods=[], **keys)


@pytest.mark.parametrize("by_position", [False, True])
def test_with_ld_scores_bh_is_that_of_the_files_own_p_values(analysed, polygenic, by_position):
    folder, table = polygenic
    named = table.assign(SNP="v" + table["SNP"]) if by_position else table
    stored = sumstats(analysed, folder, named, ld_scores=folder / "{chrom}.l2.ldscore.gz")
    assert stored.null_model()["model"] == "ld_regression"
    assert stored.summary["widening"] is None
    assert (
        len(stored.discoveries("bh"))
        == bh(np.exp(log_p_from_z(table["BETA"].to_numpy()))).discovery.sum()
        > 50
    )


def test_a_widened_null_is_reported_with_what_it_cost_and_the_key(analysed, polygenic):
    folder, table = polygenic
    stored = sumstats(analysed, folder, table, report=True)
    widening, page = stored.summary["widening"], (stored.folder / "report.html").read_text()
    assert widening["unadjusted"] == bh(np.exp(log_p_from_z(table["BETA"].to_numpy()))).discovery.sum()
    assert widening["adjusted"] == len(stored.discoveries("bh")) < widening["unadjusted"]
    assert f"BH finds {widening['unadjusted']}, against {widening['adjusted']} with it" in page
    assert "<code>null_model: theoretical</code> turns the widening off" in page
    assert "variants whose LD is not known" in page


def test_scores_of_other_markers_or_of_no_ld_score_file_are_refused(analysed, polygenic):
    folder, table = polygenic
    other = table.assign(SNP="v" + table["SNP"], BP=table["BP"] + 7)
    other.loc[::1000, "BP"] -= 7
    with pytest.raises(InputError, match=r"markers \(vrs0.*neither by ID nor by position.*genome build"):
        sumstats(analysed, folder, other, ld_scores=folder / "{chrom}.l2.ldscore.gz")
    with pytest.raises(InputError, match=r"bmi\.tsv: has no column L2\. `ld_scores` takes"):
        sumstats(analysed, folder, table, ld_scores=folder / "bmi.tsv")


def test_a_stratified_cohort_is_widened_only_without_pcs(analysed, small_cohort):
    bare, adjusted = (analysed(**gwas_of(small_cohort, methods=[], pcs=pcs)) for pcs in (0, 5))
    assert bare.null_model()["model"] == adjusted.null_model()["model"] == "ld_regression"
    assert bare.summary["widening"]["variance"] > 1.1
    assert adjusted.summary["widening"] is None
    assert adjusted.effects()["ld_score"].median() > 2


def test_the_correlation_is_that_of_the_traits_residuals(analysed, small_cohort):
    stored = analysed(**ewas_of(small_cohort, traits=["HDL", "LDL"], covariates=["age"], methods=[]))
    sheet = pd.read_csv(small_cohort["samples"], sep=None, engine="python").dropna(subset="age")
    residuals = []
    for trait in ("HDL", "LDL"):
        seen = sheet.dropna(subset=trait)
        fitted = np.polyval(np.polyfit(seen["age"], seen[trait], 1), sheet["age"])
        residuals.append((sheet[trait] - fitted).fillna(0))
    np.testing.assert_allclose(stored.null_model()["covariance"], np.corrcoef(residuals), atol=0.01)


def effects_of(path, z=(0.0,), **columns):
    z = np.array(z).reshape(len(z), -1)
    columns = {"id": [f"m{row}" for row in range(len(z))], "tested": [True] * len(z), **columns}
    write_effects_table(path, [pa.table(columns | {f"z.c{at}": own for at, own in enumerate(z.T)})])
    return Effects(path)


@pytest.mark.parametrize(
    ("kind", "columns", "expected"),
    [
        ("effects", {"id": ["rs12"]}, True),
        ("effects", {"id": ["chr1_123_A_G_b38"]}, True),
        ("effects", {"id": ["chr1:100-200"]}, False),
        ("effects", {"id": ["RS1"], "pos": [5]}, False),
        ("sumstats", {"id": ["AX-12"], "effect_allele": ["A"]}, True),
        ("sumstats", {"id": ["AX-12"], "pos": [5]}, True),
        ("sumstats", {"id": ["cg0001"], "pos": [5], "eaf": [np.nan]}, False),
        ("sumstats", {"id": ["TP53"]}, False),
        ("ewas", {"id": ["1:123"]}, False),
    ],
)
def test_variants_are_told_from_other_markers(tmp_path, kind, columns, expected):
    assert are_variants(kind, effects_of(tmp_path / "effects.parquet", **columns)) is expected


@pytest.mark.parametrize(
    ("method", "condition", "rows", "expected"),
    [
        (
            "npmle",
            "c0",
            range(60),
            ["Most of the tested markers are discoveries (npmle 60%)", "npmle 20 of 60"],
        ),
        ("npmle", "c1", range(10), ["npmle 10 of 10"]),
        ("bonus", None, range(40), []),
        ("bonus", None, range(35, 45), ["BONuS 5 of 10"]),
        ("mlfdr", None, range(10), ["MLFDR 10 of 10"]),
    ],
)
def test_implausible_lists_are_flagged(tmp_path, method, condition, rows, expected):
    z = np.full((100, 2), 0.5)
    z[:40, 0] = 5
    null = fit_null_model(z, conditions=["c0", "c1"], covariance=np.eye(2))
    found = pa.table({"row": [*rows], "condition": pa.array([condition] * len(rows), pa.string())})
    write_parquet(tmp_path / "found.parquet", found)
    effects = effects_of(tmp_path / "effects.parquet", z)
    warnings = list_warnings(effects, null, {method: tmp_path / "found.parquet"}, 0.05)
    assert all(text in warning for text, warning in zip(expected, warnings, strict=True))


def test_the_calibration_of_summary_data_fits_the_ld_regression_that_the_run_did(analysed, polygenic):
    folder, table = polygenic
    keys = {"calibrated": True, "calibrate": {"replicates": 2}}
    with_ld = sumstats(analysed, folder, table, ld_scores=folder / "{chrom}.l2.ldscore.gz", **keys)
    for stored, model in ((with_ld, "ld_regression"), (sumstats(analysed, folder, table, **keys), "robust")):
        assert (
            stored.summary["calibration"]["planted"]["null_models"]
            == [stored.null_model()["model"]]
            == [model]
        )
