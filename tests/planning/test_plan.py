"""A rule reruns when its params or inputs change, which these compare. tests/workflow shows real runs."""

import os
import shutil

import pytest

from fdrflow.compute import code
from fdrflow.config import load_config
from fdrflow.locations.bundled import PACKAGE
from fdrflow.messages.errors import InputError
from fdrflow.planning.plan import RunPlan
from tests.in_process import jobs_of
from tests.small_study import ewas_of, gwas_of, mediation_of, write_config, write_scores

REPORTING = {"signals_trial", "summary", "report", "trial", "calibration"}


@pytest.fixture
def plan_of(tmp_path):
    def plan(analyses, **top):
        config = load_config(write_config(tmp_path / "config.yaml", analyses, **top))
        return RunPlan.of(config, calibrate=True).inspect_all()

    return plan


@pytest.fixture
def planned(plan_of):
    """Of each job of the analysis `a`: its rule, params (as Snakemake compares them), inputs and outputs."""

    def jobs(analyses):
        with jobs_of(plan_of(analyses)) as found:
            own = (job for job in found if job.wildcards_dict.get("analysis") == "a")
            return [
                (job.rule.name, {*map(repr, job.params)}, {*map(str, job.input)}, {*map(str, job.output)})
                for job in own
            ]

    return jobs


def changed(before, after):
    rules, new = set(), set()
    for job in after:
        rule, _, inputs, outputs = job
        if job not in before or inputs & new:
            rules.add(rule)
            new |= outputs
    return rules


@pytest.mark.parametrize(
    ("change", "reruns"),
    [
        ({"fdr": 0.1}, {"bonus", "mash", "hart", "chi_square", "bh", "storey", "signals_scan", "signals"}),
        ({"hart": {"density": "mixture"}}, {"hart"}),
        ({"mash": {"scale": "z"}}, {"mash_fit", "mash_score", "mash"}),
        ({"annotations": ["maf"]}, {"npmle", "signals"}),
        ({"methods": ["bonus"]}, set()),
    ],
)
def test_a_setting_reruns_only_what_reads_it(planned, small_cohort, change, reruns):
    before, after = planned({"a": gwas_of(small_cohort)}), planned({"a": gwas_of(small_cohort, **change)})
    assert changed(before, after) == reruns | REPORTING


@pytest.mark.parametrize(
    ("change", "spared"),
    [
        ({"prune": {"r2": 0.5}}, {"decode", "qc"}),
        ({"pcs": 1}, {"decode", "qc", "prune"}),
        ({"qc": {"maf": 0.05, "missing": 0.01}}, {"decode"}),  # the two defaults, swapped
    ],
)
def test_a_step_reruns_without_those_before_it(planned, small_cohort, change, spared):
    before, after = planned({"a": gwas_of(small_cohort)}), planned({"a": gwas_of(small_cohort, **change)})
    assert {rule for rule, *_ in after} - changed(before, after) == {*spared, "checksums"}


def test_a_new_analysis_and_reordered_keys_rerun_nothing(planned, small_cohort):
    analysis = gwas_of(small_cohort, pcs=1)
    after = planned({"b": ewas_of(small_cohort), "a": dict(reversed(analysis.items()))})
    assert not changed(planned({"a": analysis}), after)


def test_an_input_counts_as_changed_when_its_content_is(planned, tmp_path):
    scores = write_scores(tmp_path / "z.tsv")
    analyses = {"a": {"kind": "effects", "estimates": scores}}
    before, times = planned(analyses), os.stat(scores)
    os.utime(scores, (1, 1))
    assert not changed(before, planned(analyses))
    scores.write_text(scores.read_text().replace("m1999", "x1999"))
    os.utime(scores, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert changed(before, planned(analyses)) == {rule for rule, *_ in before}


@pytest.mark.parametrize(
    ("file", "addition", "reruns", "spared"),
    [
        ("methods/hart/kernel.py", "X = 1", "hart", ["prepare", "regress", "null_model", "bonus", "mash"]),
        ("prep/regression.py", "X = 1", "regress", ["checksums", "decode"]),
        ("prep/outcomes/logistic.py", "X = 1", "regress", ["checksums", "decode"]),
        ("methods/hart/description.py", "X = 1", "hart", ["prepare", "regress"]),
        ("report/figures/hart.py", "X = 1", "report", ["summary", "hart"]),
        ("stages/signals/summary.py", "X = 1", "summary", ["signals", "hart"]),
        ("report/index.py", "X = 1", "report", ["summary", "hart"]),
        ("prep/regression.py", "# a comment", None, ["prepare", "regress", "report"]),
    ],
)
def test_changed_code_reruns_what_imports_it(
    planned, small_cohort, tmp_path, monkeypatch, file, addition, reruns, spared
):
    plans = []
    for copy in (tmp_path / "before", tmp_path / "after"):
        shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
        if plans:
            (copy / file).write_text(f"{(copy / file).read_text()}\n{addition}\n")
        monkeypatch.setattr(code, "PACKAGE", copy)
        for cached in ("code_digest", "_parsed", "_files"):
            monkeypatch.setattr(code, cached, code.cache(getattr(code, cached).__wrapped__))
        plans.append(planned({"a": gwas_of(small_cohort)}))
    found = changed(*plans)
    assert not found & set(spared)
    assert reruns in found if reruns else not found


def test_each_kind_gets_the_methods_that_fit(plan_of, small_cohort, tmp_path):
    scores = write_scores(tmp_path / "z.tsv")
    plan = plan_of(
        {
            "gwas": gwas_of(small_cohort, annotations=["maf"]),
            "ewas": ewas_of(small_cohort),
            "mediation": mediation_of(small_cohort),
            "scores": {"kind": "effects", "estimates": scores},
            "asked": {"kind": "effects", "estimates": scores, "methods": ["mlfdr"]},
        }
    )
    assert {name: " ".join(each["methods"]) for name, each in plan.inspections.items()} == {
        "gwas": "bonus mash hart npmle chi_square bh storey",
        "ewas": "hart bh storey",
        "mediation": "mlfdr max_p sobel hdmt dact",
        "scores": "bonus mash chi_square bh storey",
        "asked": "mlfdr chi_square bh storey max_p sobel hdmt dact",
    }
    assert RunPlan.load(plan.save()) == plan


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"methods": ["hart"]}, "hart needs standard errors"),
        ({"methods": ["npmle"]}, "npmle needs `annotations`"),
        ({"methods": ["bonus"], "conditions": ["a"]}, "bonus needs two or more conditions"),
        ({"null_model": "robsut"}, "Did you mean 'robust'"),
        ({"mash": {"contrasts": {"c": {"aa": 1}}}}, "'aa', which is no condition"),
        ({"mash": {"prior": "absent.json"}}, "absent.json"),
        ({"bonus": {"statistic": "z.tsv:f"}}, "z.tsv: fails when Python runs it"),
    ],
)
def test_what_cannot_run_is_refused_before_any_job(plan_of, tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        plan_of({"a": {"kind": "effects", "estimates": write_scores(tmp_path / "z.tsv"), **keys}})


def test_an_input_that_the_run_would_replace_is_refused(plan_of, tmp_path):
    (tmp_path / "a" / "bh").mkdir(parents=True)
    scores = write_scores(tmp_path / "a" / "bh" / "discoveries.tsv")
    with pytest.raises(InputError, match="is an input, and lies where"):
        plan_of({"a": {"kind": "effects", "estimates": scores}}, results=".")
