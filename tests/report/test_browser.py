"""The pages in Chromium. The fixture `visit` also fails any test whose page makes a request or logs."""

import copy
from dataclasses import replace

import pytest

from fdrflow.report import tables, write_index, write_report
from tests.report.studies import HOSTILE_MARKERS, HOSTILE_TRAITS, STUDIES


def report_of(stored):
    return stored.folder / "report.html"


def rows_of(page, table="#rows"):
    return page.locator(f"{table} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    )


def column_of(page, title):
    at = page.locator("#rows th").all_text_contents().index(title)
    return [row[at] for row in rows_of(page)]


def number(text):
    return float(text.replace(",", "").replace("−", "-"))


@pytest.mark.parametrize("study", STUDIES)
def test_the_page_has_its_counts_and_figures_and_fits_a_phone(reported, visit, study):
    stored = reported(study)
    page = visit(report_of(stored))
    for method in stored.methods:
        shown = page.locator(f".headline [data-method={method}] td").first.text_content()
        assert number(shown) == len(stored.discoveries(method))
    assert page.locator("#warnings li").count() == len(stored.summary["warnings"])
    widths = page.locator("img").evaluate_all("images => images.map(image => image.naturalWidth)")
    assert len(widths) == len(list((stored.folder / "figures").glob("*.svg"))) >= 2
    assert all(widths)
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_sorting_covers_all_pages_and_goes_by_value(reported, visit):
    stored = reported("pvalues")
    found, page = stored.discoveries("bh"), visit(report_of(stored))
    assert column_of(page, "Marker") == list(found["id"][:15])
    page.click("#next")
    assert column_of(page, "Marker") == list(found["id"][15:30])
    page.click("#rows th:has(:text-is('|z|')) button")
    assert list(map(number, column_of(page, "|z|"))) == pytest.approx(sorted(found["z"])[:15], abs=0.006)
    page.click("#rows th:has(:text-is('|z|')) button")
    assert number(column_of(page, "|z|")[0]) == pytest.approx(found["z"].max(), abs=0.006)
    page.click("#rows th:has(:text-is('Marker')) button")
    assert column_of(page, "Marker") == sorted(found["id"], key=lambda name: int(name[1:]))[:15]


def test_search_takes_every_term_in_any_case(reported, visit):
    stored = reported("gwas")
    page = visit(report_of(stored))
    page.select_option("#method", "bh")
    page.select_option("#view", "discoveries")
    page.fill("#search", "CHR10: $x^")
    found = stored.discoveries("bh").query("chrom == '10' and (condition == '$x^' or id == '$x^')")
    assert len(found) > 0
    assert column_of(page, "Marker") == list(found["id"])
    page.fill("#search", "no such marker")
    assert rows_of(page) == []
    assert page.text_content("#status") == "No row matches."


def test_a_locus_shows_its_strongest_marker_even_if_pruned(reported, visit):
    stored = reported("gwas")
    page = visit(report_of(stored))
    page.select_option("#method", "bh")
    page.select_option("#view", "loci")
    found = stored.discoveries("bh")
    loci = found.drop_duplicates("locus")
    assert column_of(page, "Locus") == list(loci["locus"][:15])
    page.fill("#search", "pruned")
    best = loci[~loci["lead_tested"]][:15]
    assert len(best) > 0
    assert column_of(page, "Strongest marker") == [f"{lead} (pruned)" for lead in best["lead"]]
    counts = found["locus"].value_counts()[best["locus"]]
    assert list(map(number, column_of(page, "Discoveries"))) == list(counts)


def test_the_page_leads_with_signals_or_says_how_to_get_them(reported, visit):
    stored = reported("gwas")
    page, signals = visit(report_of(stored)), stored.signals("bonus")
    assert f"{len(signals)} independent signals" in page.text_content(".first .lead")
    assert column_of(page, "Lead") == list(signals["id"][:15])
    assert {"p-value", "EAF", "Alleles"} <= set(page.locator("#rows th").all_text_contents())
    assert page.locator("[id='regions.svg']").count() == 1
    assert "set ld_reference" in visit(report_of(reported("sumstats"))).text_content("#no-signals")


def test_hostile_names_stay_text(reported, visit):
    page = visit(report_of(reported("gwas")))
    page.select_option("#view", "discoveries")
    assert set(HOSTILE_MARKERS) <= set(column_of(page, "Marker"))
    assert {f"z of {trait}" for trait in HOSTILE_TRAITS} <= set(page.locator("#rows th").all_text_contents())
    assert "<script>, =1+1 and $x^" in page.text_content("#paragraph")
    assert page.locator("script").count() == 2


def test_no_discoveries_are_said_plainly(reported, visit):
    page = visit(report_of(reported("nothing")))
    assert "No method made a discovery at an FDR of 0.1%" in page.text_content("#found")
    assert page.locator("#explorer").count() == 0
    assert "fdrflow calibrate CONFIG" in page.text_content("#trust")


def test_a_fallback_is_labelled_wherever_the_method_is_named(reported, visit):
    page = visit(report_of(reported("few")))
    for method in ("bonus", "mash", "hart"):
        assert "fallback" in page.text_content(f".headline [data-method={method}]")
    assert "BONuS, mash, HART and Storey: " in page.text_content("#warnings")
    assert page.text_content("#paragraph").count("could not be applied") == 1


def test_many_conditions_give_one_column_for_the_strongest(reported, visit):
    stored = reported("wide")
    page = visit(report_of(stored))
    z = stored.discoveries("bonus").filter(regex=r"^z\.")[:15]
    assert column_of(page, "Strongest in") == [name[2:] for name in z.abs().idxmax(axis=1)]


def test_a_capped_table_says_so(reported, visit, tmp_path, monkeypatch):
    stored = reported("pvalues")
    monkeypatch.setattr(tables, "MOST_ROWS", 20)
    write_report(stored, tmp_path / "report.html", tmp_path / "figures")
    status = visit(tmp_path / "report.html").text_content("#status")
    assert f"the best 20 of {len(stored.discoveries('bh'))}; all are in bh/discoveries.tsv" in status


def test_truth_and_calibration_are_shown_and_a_flag_reaches_the_first_screen(reported, visit, tmp_path):
    stored = reported("mediation")
    summary = copy.deepcopy(stored.summary)
    summary["calibration"]["controls"][-1]["methods"]["dact"]["exceeds"] = True
    write_report(replace(stored, summary=summary), tmp_path / "report.html", tmp_path / "figures")
    page = visit(tmp_path / "report.html")
    assert "above the level" in page.text_content(".headline [data-method=dact]")
    assert "above the level" not in page.text_content(".headline [data-method=sobel]")
    assert page.locator("#trust caption").all_text_contents() == [
        f"With the {path} path broken" for path in ("alpha", "beta")
    ]
    assert all(
        sentence.replace("`", "") in page.text_content("#trust")
        for sentence in summary["calibration"]["blind_spots"]
    )
    planted, truth = summary["calibration"]["planted"]["methods"]["mlfdr"], summary["truth"]["mlfdr"]
    assert rows_of(page, "#planted")[0][::2] == ["MLFDR cannot tell", f"{planted['power']:.1%}"]
    assert rows_of(page, "#scored")[0][:3] == ["MLFDR", str(truth["discoveries"]), str(truth["false"])]


def test_the_index_links_to_a_report_whatever_its_name_and_explains_a_failure(reported, visit, tmp_path):
    stored, name = reported("few"), "a #1? 100% <b>"
    (tmp_path / name).mkdir()
    (tmp_path / name / "report.html").write_bytes(report_of(stored).read_bytes())
    reason = "sheet.csv: has no column <script>alert(1)</script>."
    write_index(tmp_path / "index.html", [stored.summary | {"name": name}], {"broken": reason})
    page = visit(tmp_path / "index.html")
    assert reason in page.text_content(".warnings")
    page.get_by_role("link", name=name).click()
    assert page.text_content("#found h2") == "What was found"
