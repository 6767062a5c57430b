import doctest
import inspect
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from fdrflow.config.reference import reference
from fdrflow.locations.bundled import ROOT
from fdrflow.locations.demo import FILES, read_recipe
from fdrflow.stages.demo import write_demo
from tests.in_process import run_config
from tests.small_study import gwas_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
API = runpy.run_path(str(ROOT / "docs" / "api.py"))


def test_the_config_reference_is_the_schemas():
    assert (ROOT / "docs" / "config.md").read_text() == reference()


def test_the_api_page_is_the_docstrings():
    assert (ROOT / "docs" / "api.md").read_text() == API["page"](), "python docs/api.py > docs/api.md"


@pytest.mark.parametrize("name", API["exported"]())
def test_an_exported_function_documents_its_parameters_with_an_example_that_runs(name, request, monkeypatch):
    function = API["exported"]()[name]
    sections = API["sections"](function)
    described = ", ".join(names for names, _, said in API["entries"](sections["Parameters"]) if said)
    assert described.split(", ") == list(inspect.signature(function).parameters)
    assert sections["Returns"]

    if name == "fdrflow.load":
        analysis = gwas_of(request.getfixturevalue("small_cohort"), methods=["bonus"])
        monkeypatch.chdir(request.getfixturevalue("analysed")(name="lipids", **analysis).folder.parents[1])
    known = {"np": np, **{full.rpartition(".")[2]: each for full, each in API["exported"]().items()}}
    example = doctest.DocTestParser().get_doctest(sections["Examples"], known, name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed


def test_the_worked_examples_run_in_order_and_each_finds_something(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_demo(read_recipe(), {key: tmp_path / name for key, name in FILES.items()})
    names, kinds = {}, []
    for language, text in re.findall(
        r"```(yaml|python)\n(.*?)```", (ROOT / "docs/examples.md").read_text(), re.DOTALL
    ):
        if language == "python":
            exec(text, names)
            continue
        config = Path(text.split()[1])
        config.write_text(text)
        (stored,) = run_config(config).values()
        assert stored.summary["methods"][stored.methods[0]]["discoveries"] > 0
        kinds.append(stored.summary["kind"])
    assert kinds == ["gwas", "ewas", "mediation", "sumstats", "effects"]
    assert names["result"].discovery.sum() > 0


@pytest.mark.parametrize("page", sorted((ROOT / "docs" / "methods").glob("*.md")), ids=lambda page: page.name)
def test_a_methods_examples_run(page, capsys):
    examples = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    exec("\n".join(examples), {})
    assert bool(capsys.readouterr().out) == any("print(" in example for example in examples)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
