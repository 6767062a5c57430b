"""Signals, their sets and their calibration: on the page, in the figures and in the terminal."""

import copy
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from fdrflow.report import write_index, write_report
from fdrflow.report.figures import signals as figure
from fdrflow.report.figures.regions import sets_in_view
from fdrflow.report.findings import Findings
from fdrflow.report.terminal import WIDTH, closing_lines
from tests.genotype_files import write_sheet
from tests.report.studies import HOSTILE_MARKERS, HOSTILE_TRAITS
from tests.report.test_browser import column_of, number, report_of, rows_of
from tests.report.test_content import texts_of
from tests.signal_study import CAUSAL, TRAITS, genotypes, study, write_genotypes


@pytest.fixture(scope="module")
def stored(analysed, tmp_path_factory):
    """Strong and weak signals, in traits whose units differ, with a calibration that is too short."""
    folder = tmp_path_factory.mktemp("four_traits")
    traits = study(sizes=np.linspace(5, 12, len(CAUSAL))).traits * [1, 100, 0.01, 1]
    write_sheet(folder / "sheet.tsv", dict(zip(TRAITS, traits.T, strict=True)))
    return analysed(
        kind="gwas",
        genotypes=write_genotypes(folder / "cohort.bed", genotypes()),
        samples=folder / "sheet.tsv",
        traits=TRAITS,
        methods=["bonus", "mash"],
        fdr=0.1,
        signals={"coverage": 0.9},
        calibrate={"replicates": 2},
        calibrated=True,
        report=True,
    )


def changed(stored, **entries):
    return replace(stored, summary=copy.deepcopy(stored.summary) | entries)


def led_by(stored, method):
    return Findings.of(changed(stored, signals=stored.summary["signals"] | {"leading": method}))


def page_of(stored, folder):
    write_report(stored, folder / "report.html", folder / "figures")
    return folder / "report.html"


def test_each_way_of_counting_has_its_own_yardstick(stored, visit):
    page, counts = visit(report_of(stored)), stored.summary["signals"]["methods"]
    passing = [int((~stored.signals(method)["new"]).sum()) for method in ("bonus", "bh")]
    assert passing[0] < passing[1]
    assert page.locator(".stepwise td:nth-of-type(1)").all_text_contents() == [*map(str, passing)]
    assert f"Stepwise conditioning at 5×10⁻⁸ gives {passing[0]}." in page.inner_text(".lead")
    assert page.locator("[data-signals-of=bh] td").last.text_content() == str(counts["bh"]["new"])

    terminal = "\n".join(closing_lines(stored.summary))
    assert re.search(rf"5e-8 +{passing[0]} +stepwise conditioning, in any condition", terminal)
    assert re.search(rf"5e-8 +{passing[1]} +stepwise conditioning, counted in each", terminal)
    assert re.search(rf"BH +{counts['bh']['signals']} +{counts['bh']['new']} ", terminal)
    for text in (terminal, page.inner_text("#found"), " ".join(texts_of(stored, "manhattan"))):
        assert re.search("below 5(e-8|×10⁻⁸)", text)
        assert not re.search(r"(?i)\bnew\b", text)


def test_the_headline_owns_up_to_a_hit_that_the_list_lacks(stored, visit, tmp_path):
    stored = changed(stored)
    counts = stored.summary["signals"]["methods"]["bonus"]
    counts["genome_wide"] += 2
    expected = f"gives {counts['genome_wide']}, with {counts['genome_wide'] - 2} of them on this list."
    assert expected in visit(page_of(stored, tmp_path)).inner_text(".lead")


def test_the_tables_show_sets_effects_and_sharing_within_the_pages_width(stored, visit):
    page = visit(report_of(stored))
    assert "90% credible set" in page.inner_text("#sets")
    assert "about 81% of the time" in page.inner_text("#sets")
    assert "bonus/credible_sets.tsv" in page.inner_text("#sets")
    for method in ("bonus", "mash", "bh"):
        page.select_option("#method", method)
        best = stored.signals(method)[:15]
        assert column_of(page, "Set") == [*map(str, best["set_size"])]
        assert column_of(page, "5×10⁻⁸") == ["below" if new else "passes" for new in best["new"]]
        assert [*map(number, column_of(page, "Joint p"))] == pytest.approx(best["joint_pvalue"], 0.06, 0)
        assert page.locator("#explorer .scroll").evaluate("box => box.scrollWidth <= box.clientWidth")
        if method == "bonus":
            assert column_of(page, "Shared by") == [names or "none" for names in best["shared_by"]]
        else:
            ends = [[*map(number, text.split(" to "))] for text in column_of(page, "95% interval")]
            np.testing.assert_allclose(ends, best[["posterior_low", "posterior_high"]], rtol=0.01)
    page.click("#rows th:has(:text-is('95% interval')) button")
    lows = [number(text.split(" to ")[0]) for text in column_of(page, "95% interval")]
    assert lows == pytest.approx(sorted(stored.signals("bh")["posterior_low"])[:15], rel=0.01)


def test_a_region_tells_the_sets_in_its_condition_apart():
    members = pa.table(
        {
            "signal": ["other", "other", "own", "own", "far", "elsewhere"],
            "condition": ["HDL", "HDL", "HDL", "HDL", "HDL", "LDL"],
            "row": [12, 99, 10, 11, 50, 13],
        }
    )
    own, other = sets_in_view(members, {"id": "own", "condition": "HDL"}, np.arange(10, 14))
    assert (own.name, own.members.tolist()) == ("own (2)", [True, True, False, False])
    assert (other.name, other.members.tolist()) == ("other (1 of 2)", [False, False, True, False])
    assert own.shape != other.shape

    crowd = pa.table({"signal": [*"abcdefghi"], "condition": pa.nulls(9, pa.string()), "row": range(9)})
    sets = sets_in_view(crowd, {"id": "i", "condition": "HDL"}, np.arange(9))
    assert (sets[0].name, sets[-1].name) == ("i (1)", "4 other sets")
    assert len({each.shape for each in sets}) == len(sets)
    assert sum(each.members for each in sets).tolist() == [1] * 9


def test_the_regional_plots_name_the_strongest_signals_set(stored):
    best = stored.signals("bonus").sort_values("pvalue").iloc[0]
    assert f"{best['id']} ({best['set_size']})" in texts_of(stored, "regions")


@pytest.mark.parametrize("method", ["bonus", "mash", "bh"])
def test_the_grid_has_each_reported_effect_in_standard_errors(stored, method):
    findings, table = led_by(stored, method), stored.signals(method)
    grid = figure.grid_of(findings)
    leads = [lead["id"] for lead in grid.leads]
    assert leads == sorted(set(table["id"]), key=lambda name: int(name[1:]))
    for at, trait in enumerate(TRAITS):
        own, suffix = (table, f".{trait}") if method == "bonus" else (table[table["condition"] == trait], "")
        own = own.set_index("id").reindex(leads)
        np.testing.assert_allclose(grid.effect[at], own[f"posterior_mean{suffix}"] / own[f"se{suffix}"], 1e-5)
        np.testing.assert_allclose(grid.lfsr[at], own[f"lfsr{suffix}"])
    (dots,) = [*figure.draw(findings)][-1].figure.axes[0].lines
    assert {*zip(*dots.get_data(), strict=True)} == {*zip(*np.nonzero(grid.lfsr.T <= 0.1), strict=True)}


def test_the_grid_keeps_the_best_leads_and_says_so(stored, monkeypatch):
    monkeypatch.setattr(figure, "MOST_SIGNALS", 3)
    monkeypatch.setattr(figure, "MOST_CONDITIONS", 2)
    leads, drawing = stored.signals("mash")["id"].unique(), [*figure.draw(led_by(stored, "mash"))][-1]
    axes = drawing.figure.axes[0]
    assert {label.get_text() for label in axes.get_xticklabels()} == {f"{lead}-A" for lead in leads[:3]}
    assert len(axes.get_yticklabels()) == 2
    assert f"The best 3 of the {len(leads)} leads" in drawing.caption


def test_hostile_names_stay_text_in_the_figures_of_signals(reported):
    texts = texts_of(reported("gwas"), "signals_by_condition")
    assert set(HOSTILE_TRAITS) <= set(texts)
    assert {f"{marker}-G" for marker in HOSTILE_MARKERS[1:]} <= set(texts)
    assert {f"{marker} (1)" for marker in HOSTILE_MARKERS[1:]} & set(texts_of(reported("gwas"), "regions"))


def test_the_rates_and_coverage_are_on_the_page_and_in_the_terminal(stored, visit):
    record, lines = stored.summary["calibration"], closing_lines(stored.summary)
    row, planted = record["signals"]["methods"]["bonus"], record["planted"]["methods"]["bonus"]
    sets = row["coverage"]
    assert 0.5 < sets["share"] <= 1 <= sets["mean_size"] < 10
    shown = rows_of(visit(report_of(stored)), "#planted-signals")[0]
    assert shown[3:] == [
        f"{sets['share']:.1%} ({sets['low']:.1%}–{sets['high']:.1%})",
        f"{sets['mean_size']:.1f}",
    ]
    _, of_signals, of_markers, _ = (
        re.findall(r"[\d.]+%", line) for line in lines if line.startswith("  BONuS ")
    )
    keys = ("fdp", "low", "high", "power")
    assert of_signals == [f"{row[key]:.1%}" for key in keys] + [
        f"{sets[key]:.1%}" for key in ("share", "low", "high")
    ]
    assert of_markers == [f"{planted[key]:.1%}" for key in keys]
    assert max(map(len, lines)) <= WIDTH


@pytest.mark.parametrize("enough", [False, True])
def test_too_few_replicates_never_read_as_a_pass(stored, visit, tmp_path, enough):
    stored = changed(stored, warnings=[])
    record = stored.summary["calibration"]
    for check in (record["signals"], record["planted"], *record["controls"]):
        for row in check["methods"].values():
            row |= {"exceeds": False, "high": 0.19, "replicates_needed": None}
    if not enough:
        record["signals"]["methods"]["mash"] |= {"high": 0.21, "replicates_needed": 70}
    write_index(tmp_path / "index.html", [stored.summary], {})
    index = visit(tmp_path / "index.html").inner_text("main")
    page = visit(page_of(stored, tmp_path))
    terminal = " ".join(" ".join(closing_lines(stored.summary)).split())
    for text in (terminal, page.inner_text("#warnings"), page.inner_text("#verdict"), index):
        assert bool(re.search("(?i)no method (was )?flagged", text)) == enough
        assert ("too few replicates to tell" in text.lower()) != enough
        assert text is index or ("the signals (about 70 needed)" in text) != enough
    marked = [row[0] for row in rows_of(page, "#planted-signals") if "cannot tell" in row[0]]
    assert marked == ["mash cannot tell"] * (not enough)
