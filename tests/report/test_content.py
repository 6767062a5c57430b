"""The report's files, without a browser."""

import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from scipy import stats

from fdrflow.report import tables, write_report
from fdrflow.report.figures import canvas, marks, null
from fdrflow.report.findings import Findings
from fdrflow.report.paragraph import methods_paragraph
from tests.report.studies import HOSTILE_TRAITS

SVG = "{http://www.w3.org/2000/svg}"


def texts_of(stored, figure):
    tree = ElementTree.parse(stored.folder / "figures" / f"{figure}.svg")
    assert not list(tree.iter(f"{SVG}script"))
    return [text.text for text in tree.iter(f"{SVG}text")]


def paragraph_of(stored):
    findings = Findings.of(stored)
    return methods_paragraph(stored.summary, findings.null, findings.fits)


def test_each_method_has_its_picture(reported):
    files = [
        path for study in ("gwas", "mediation") for path in (reported(study).folder / "figures").iterdir()
    ]
    assert {path.stem for path in files} >= {
        *("manhattan", "qq", "discoveries_by_level", "overlap", "calibration_fdp"),
        *("null_covariance", "null_covariance_whitened", "bonus_directions", "bonus_choice", "hart_region"),
        *("mash_sharing", "mash_weights", "mash_patterns", "mash_adjustment"),
        *("npmle_prior_1", "npmle_histograms_1", "mlfdr_paths", "mlfdr_proportions"),
    }


@pytest.mark.parametrize("figure", ["null_covariance", "bonus_directions", "mash_sharing", "hart_region"])
def test_hostile_traits_stay_text_in_figures(reported, figure):
    assert set(HOSTILE_TRAITS) <= set(texts_of(reported("gwas"), figure))


def test_the_manhattan_plot_orders_chromosomes_by_number_and_names_peaks(reported):
    texts = texts_of(reported("gwas"), "manhattan")
    assert texts[:3] == ["2", "10", "X"]
    assert {"=1+1", "$x^", "$a$_<b>"} <= set(texts)


def test_the_manhattan_plot_says_what_it_leaves_out(reported):
    stored = reported("sumstats")
    assert "Position on chromosome 7 (Mb)" in texts_of(stored, "manhattan")
    assert "Not shown: 40 markers without a position." in (stored.folder / "report.html").read_text("utf-8")


def test_a_label_is_short_and_fit_for_xml():
    assert canvas.label("a\x00b\nc") == "a b c"
    assert canvas.label("Brain_Nucleus_accumbens_basal_ganglia", 15) == "Brain_N…ganglia"


def test_the_same_results_give_the_same_bytes_whatever_the_users_style(reported, tmp_path):
    stored = reported("few")
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9}):
        write_report(stored, tmp_path / "report.html", tmp_path / "figures")
    assert (tmp_path / "report.html").read_bytes() == (stored.folder / "report.html").read_bytes()


def test_the_paragraph_has_this_runs_settings(reported):
    stored = reported("gwas")
    text = paragraph_of(stored).text
    assert "600 markers in 3,000 samples" in text
    assert f"(r² at most 0.3 within 500 kb) kept {stored.effects()['tested'].sum()} for testing" in text
    assert "(tail_check: false)" in text
    assert "tail-area" not in text
    assert "not pruned for linkage disequilibrium" in paragraph_of(reported("sumstats")).text
    assert "linear regression of pressure on the mediator" in paragraph_of(reported("mediation")).text


@pytest.mark.parametrize(
    ("study", "first"), [("gwas", "Yang"), ("mediation", "Roy"), ("pvalues", "Benjamini")]
)
def test_references_are_numbered_as_they_are_first_cited(reported, study, first):
    paragraph = paragraph_of(reported(study))
    cited = dict.fromkeys(map(int, re.findall(r"\[(\d+)\]", paragraph.text)))
    assert list(cited) == list(range(1, len(paragraph.references) + 1))
    assert paragraph.references[0].startswith(first)


def test_the_tables_keep_to_their_bytes(reported, monkeypatch):
    monkeypatch.setattr(tables, "MOST_BYTES", 7000)
    found = tables.discovery_tables(Findings.of(reported("gwas")))
    shown = [method[view] for method in found for view in ("loci", "discoveries")]
    assert sum(len(json.dumps(table["rows"])) for table in shown) <= 7000
    assert all(0 < len(table["rows"]) < table["total"] for table in shown)


def test_thinning_leaves_a_point_near_every_point():
    x, y = np.random.default_rng(0).standard_t(3, (2, 5000))
    x[0] = np.nan
    kept = marks.thinned(x, y, (50, 40))
    near = (np.abs(x[1:, None] - x[kept]) <= np.ptp(x[1:]) / 49) & (
        np.abs(y[1:, None] - y[kept]) <= np.ptp(y) / 39
    )
    assert near.any(axis=1).all()
    assert len(kept) < 500


def test_binned_quantiles_agree_with_sorting():
    z = np.append(np.random.default_rng(0).normal(size=20_000), [np.nan, 60, -9])
    expected, observed = null.quantiles(z)
    exact = np.sort(-(stats.norm.logsf(np.abs(z[~np.isnan(z)])) + np.log(2)) / np.log(10))[::-1]
    ranks = np.round(10**-expected * len(exact) - 0.5).astype(int)
    assert ranks[[0, -1]].tolist() == [0, len(exact) - 1]
    assert observed == pytest.approx(exact[ranks], rel=0.005, abs=0.003)


def test_the_index_needs_no_plotting_library(tmp_path):
    script = (
        "import sys, fdrflow.report; fdrflow.report.write_index(sys.argv[1], [], {});"
        "print([name for name in ('matplotlib', 'pyarrow', 'pandas') if name in sys.modules])"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "index.html"], capture_output=True, text=True
    )
    assert run.stdout.strip() == "[]"
    assert "0 finished" in (tmp_path / "index.html").read_text()
