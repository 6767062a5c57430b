"""The recipes of docs/architecture.md, followed on a copy of the workflow: one new module, and one line."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from fdrflow import load
from fdrflow.locations.bundled import ROOT
from tests.genotype_files import write_sheet
from tests.kinds.feature_studies import matrix_of, saved, sheet_of
from tests.signal_study import CAUSAL, PEOPLE, TRAITS, genotypes, study, write_genotypes
from tests.small_study import write_config
from tests.workflow.conftest import fdrflow

HERE = Path(__file__).parent


@pytest.fixture
def extended(tmp_path):
    """A function that adds a module and a line, and gives one that runs analyses with that workflow."""
    root = tmp_path / "checkout"
    for name in ("workflow", "resources", "envs", "profiles"):
        shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", root)
    package = root / "workflow" / "lib" / "fdrflow"

    def run(command, analyses, status=0):
        config = write_config(tmp_path / "config.yaml", analyses, calibrate={"replicates": 2})
        return fdrflow(command, config, env=os.environ | {"PYTHONPATH": str(package.parent)}, status=status)

    def extend(module, to, catalogue, line, after):
        shutil.copy(HERE / module, package / to)
        text = (package / catalogue).read_text()
        assert text.count(after) == 1
        (package / catalogue).write_text(text.replace(after, after + line))
        return run

    return extend


def paragraph_of(stored):
    return (stored.folder / "report.html").read_text().split('id="paragraph">')[1].split("</p>")[0]


def test_a_new_method_gets_its_rule_guards_signals_calibration_and_report(extended, tmp_path):
    line = '    "fdrflow.methods.toy:TOY",\n'
    run = extended("toy_method.py", "methods/toy.py", "methods/catalogue.py", line, "_METHODS = [\n")
    rng = np.random.default_rng(1)
    sheet, shared = sheet_of(rng, 80), np.outer(rng.normal(size=500), rng.normal(size=80))
    analyses = {
        "variants": {
            "kind": "gwas",
            "genotypes": write_genotypes(tmp_path / "cohort.bed", genotypes()),
            "samples": write_sheet(tmp_path / "traits.tsv", dict(zip(TRAITS, study().traits.T, strict=True))),
            "traits": ["LDL"],
            "methods": ["toy"],
        },
        "correlated": {
            "kind": "ewas",
            "matrix": saved(matrix_of(shared + rng.normal(size=(500, 80)), sheet), tmp_path / "matrix.tsv"),
            "samples": saved(sheet, tmp_path / "sheet.tsv"),
            "traits": ["x"],
        },
    }
    said = run("calibrate", analyses)
    variants, correlated = (load(tmp_path / "results", name) for name in analyses)

    assert variants.methods == ["toy", "bh", "storey"]
    assert variants.fit("toy")["by_condition"]["LDL"]["inflation"] >= 1
    assert 0 < len(variants.discoveries("toy")) <= len(variants.discoveries("bh"))
    assert variants.summary["signals"]["leading"] == "toy"
    assert variants.signals("toy")["id"].tolist() == variants.signals("bh")["id"].tolist() != []
    calibration = variants.summary["calibration"]
    for check in (calibration["planted"], calibration["signals"], *calibration["controls"]):
        assert "toy" in check["methods"]
    page = (variants.folder / "report.html").read_text()
    assert "Divides out the inflation factor." in page
    assert "Devlin B, Roeder K" in page
    assert re.search(r"We applied genomic control \[\d\]\.", paragraph_of(variants))
    assert "Genomic control" in said

    # It said nothing of correlated features, and is guarded all the same.
    assert correlated.fit("toy")["notices"][0]["code"] == "too_correlated"
    assert correlated.results("toy").equals(correlated.results("bh"))


def test_a_new_outcome_model_serves_a_gwas_an_ewas_and_a_mediation(extended, tmp_path):
    line = '    "count": "fdrflow.prep.outcomes.toy:Poisson",\n'
    run = extended(
        "toy_outcome.py", "prep/outcomes/toy.py", "prep/outcomes/__init__.py", line, "OUTCOMES = {\n"
    )
    rng, dosage = np.random.default_rng(1), genotypes()[CAUSAL[0]].astype(float)
    age, exposure = rng.normal(size=(2, PEOPLE))
    values = 3 * rng.normal(size=(40, PEOPLE)) + 10
    values[0] += exposure
    visits = rng.poisson(np.exp(0.2 * dosage + 0.3 * age + 0.1 * values[0] - 1))
    sheet = write_sheet(tmp_path / "sheet.tsv", {"visits": visits, "age": age, "exposure": exposure})
    matrix = saved(
        matrix_of(values, pd.read_table(sheet, index_col="IID", dtype=str)), tmp_path / "matrix.tsv"
    )
    keys = {
        "samples": sheet,
        "covariates": ["age"],
        "variables": {"visits": {"type": "count"}},
        "methods": [],
    }
    gwas = {
        "kind": "gwas",
        "genotypes": write_genotypes(tmp_path / "cohort.bed", genotypes()),
        "traits": ["visits"],
    }
    analyses = {
        "gwas": {**gwas, "signals": False, **keys},
        "ewas": {"kind": "ewas", "matrix": matrix, "traits": ["visits"], **keys},
        "mediation": {
            "kind": "mediation",
            "mediators": matrix,
            "exposure": "exposure",
            "outcome": "visits",
            **keys,
        },
    }
    run("calibrate", analyses)
    stored = {name: load(tmp_path / "results", name) for name in analyses}

    def poisson(*columns):
        return sm.GLM(visits, sm.add_constant(np.column_stack(columns)), sm.families.Poisson()).fit()

    z = stored["gwas"].effects().set_index("id").loc[f"m{CAUSAL[0]}", "z.visits"]
    assert z**2 == pytest.approx(poisson(age).score_test(exog_extra=dosage[:, None])[0].item(), rel=1e-6)
    for name, condition, fit in (
        ("ewas", "visits", poisson(values[0], age)),
        ("mediation", "beta", poisson(values[0], age, exposure)),
    ):
        found = stored[name].effects().loc[0, [f"estimate.{condition}", f"se.{condition}"]]
        assert found.tolist() == pytest.approx([fit.params[1], fit.bse[1]], rel=1e-5)
    for own in stored.values():
        assert "Poisson" in paragraph_of(own)
        assert own.summary["calibration"]["controls"]

    said = run("check", {"gwas": analyses["gwas"] | {"mixed_model": True}}, status=2)
    assert "visits takes Poisson regression, for which there is no mixed model" in said
