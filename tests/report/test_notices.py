"""A warning is said once, and advice stays out of the manuscript."""

import numpy as np
import pytest

from fdrflow.messages.notices import Fallback, Notice, notice_from_record, said_once
from fdrflow.report.paragraph import methods_paragraph
from tests.kinds.feature_studies import matrix_of, saved, sheet_of
from tests.small_study import write_scores


def paragraph_of(stored):
    fits = {method: stored.fit(method) for method in stored.methods}
    return methods_paragraph(stored.summary, stored.null_model(), fits).text


@pytest.fixture(scope="module")
def correlated(analysed, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("correlated"), np.random.default_rng(1)
    sheet = sheet_of(rng, 80)
    values = np.outer(rng.normal(size=500), rng.normal(size=80)) + rng.normal(size=(500, 80))
    files = {
        "mediators": saved(matrix_of(values, sheet), folder / "m.tsv"),
        "samples": saved(sheet, folder / "s.tsv"),
    }
    return analysed(kind="mediation", **files, exposure="case", outcome="x", report=True)


def test_one_fallback_of_three_methods_is_one_warning(correlated):
    (notice,) = (each for each in correlated.summary["notices"] if each["code"] == "too_correlated")
    assert notice["text"].startswith("mlfdr, hdmt, dact: Max-p with Benjamini-Hochberg was used, because")
    assert correlated.summary["warnings"] == [each["text"] for each in correlated.summary["notices"]]
    page = (correlated.folder / "report.html").read_text()
    assert page.count("to take out what they share") == 1
    assert "<b>MLFDR, HDMT and DACT:</b>" in page


def test_the_paragraph_claims_only_what_ran_and_gives_no_advice(correlated):
    text = paragraph_of(correlated)
    assert (
        "MLFDR [1], HDMT [2] and DACT [3] could not be applied. Max-p with Benjamini-Hochberg was used"
        in text
    )
    assert text.count("HDMT") == text.count("DACT") == 1
    assert "We applied the max-p test" in text
    assert "`" not in text


def test_a_fallback_in_one_condition_names_it(analysed, tmp_path):
    path = write_scores(tmp_path / "z.tsv")
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:201], *(line.rpartition("\t")[0] + "\tNA" for line in lines[201:])]))
    stored = analysed(kind="effects", estimates=path, methods=[], null_model="theoretical")
    assert stored.fit("storey")["notices"][0]["conditions"] == ["b"]
    text = paragraph_of(stored)
    assert "could not be applied for b. Benjamini-Hochberg was used, because 200 tests are too few" in text
    assert "Storey's procedure" in text


def test_fallbacks_merge_by_their_cause_and_other_notices_by_their_text():
    few = Fallback("few", "BH was used", "there are few", "Add some.")
    other, odd = few.with_fields(instead="Max-p was used"), Notice("odd", "Odd.")
    merged = said_once({"a": [few, odd], "b": [other], "c": [few.only_for(["x"]), odd]})
    assert [(names, notice.code) for names, notice in merged] == [
        (["a", "b"], "few"),
        (["a", "c"], "odd"),
        (["c"], "few"),
    ]
    assert merged[0][1].startswith("The classical tests")
    assert vars(notice_from_record(few.to_record())) == vars(few)
