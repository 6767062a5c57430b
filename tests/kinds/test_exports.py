"""One matrix as array and RNA-seq software writes it. Each export must give the plain matrix's results."""

import numpy as np
import pandas as pd
import pytest

from fdrflow.messages.errors import InputError
from tests.any_kind import by_id, inspected, prepare, resolved, shard_blocks

IDS = [f"K{number}" for number in range(1, 13)]
GENES = [f"g{number}" for number in range(6)]
VALUES = pd.DataFrame(np.random.default_rng(0).uniform(size=(6, 12)).round(3), GENES, IDS)
SHEET = pd.DataFrame({"sample": IDS, "group": [0, 1] * 6})
DIFFERENCES = VALUES[IDS[1::2]].mean(axis=1) - VALUES[IDS[::2]].mean(axis=1)


def export(before, *forms, rows=(), values=VALUES):
    """The columns `before`, then for each sample one column of each form. The first form has the values."""
    header = [*before, *(form.format(name, index) for index, name in enumerate(values) for form in forms)]
    body = [
        [*labels, *(cell for value in row for cell in [value, *[0.5] * (len(forms) - 1)])]
        for labels, row in zip(pd.DataFrame(before).to_numpy(object), values.to_numpy(), strict=True)
    ]
    return "".join("\t".join(map(str, cells)) + "\n" for cells in [header, *rows, *body])


REPORT = "[Header]\nGSGX Version\t1.9.0\nReport Date\t1/2/2020 9:00\nNormalization\tnone\n[{}]\n"
EXONS = {"Chr": "chr1;chr1", "Start": ["5;90", 7] * 3, "End": "9;99", "Strand": "+;+", "Length": 15}
EXPORTS = {
    "GenomeStudio, sorted": export(
        {"Index": [9, 4, 1, 7, 2, 8], "TargetID": GENES, "ProbeID_A": range(6)},
        *("{}.AVG_Beta", "{}.Intensity", "{}.Signal_A", "{}.Detection Pval"),
    ),
    "GenomeStudio, final report": REPORT.format("Sample Methylation Profile")
    + export({"TargetID": GENES, "MAPINFO": [1, 2, "MULTI", 4, 5, 6]}, "{}.AVG_Beta", "{}.Detection Pval")
    + "[Samples Table]\nIndex\tSample ID\n1\tK1\n",
    "GenomeStudio, moved": export({"K1.Signal_A": range(50, 56), "TargetID": GENES}, "{}.AVG_Beta"),
    "BeadStudio": export({"TargetID": GENES}, "AVG_Signal-{}", "MIN_Signal-{}", "Detection-{}"),
    "GEO, unnormalised": export({"ID_REF": GENES}, "{}", "Detection Pval"),
    "Affymetrix Power Tools": "#%guid=1\n" * 300 + export({"probeset_id": GENES}, "{}.CEL"),
    "Expression Console": export({"Probe Set ID": GENES}, "{}.mas5-Signal", "{}.mas5-Detection p-value"),
    "featureCounts": '# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "a.gtf"\n'
    + export({"Geneid": GENES, **EXONS}, "/runs/{1}/{0}_S{1}.Aligned.sortedByCoord.out.bam"),
    "HTSeq": export({"gene": GENES}, "{}") + "\t".join(["__no_feature", *map(str, range(12))]) + "\n",
    "STAR": export({"gene": GENES}, "{}", rows=[["N_unmapped", *range(12)]]),
    "GCT 1.3": "#1.3\n6\t12\t2\t2\n"
    + export(
        {"id": GENES, "entrez": range(6), "symbol": "A"},
        "{}",
        rows=[["site", "na", "na", *["Bern"] * 12], ["dose", "na", "na", *SHEET["group"]]],
    ),
    "TCGA": export(
        {"Hybridization REF": GENES}, "{}", rows=[["Composite Element REF", *["Beta_value"] * 12]]
    ),
    "R's row numbers, saved twice": export({"X": range(1, 7), "gene": GENES}, "{}"),
    "turned, with units": export({"sample": IDS}, "{}", rows=[["unit", *["mg/l"] * 6]], values=VALUES.T),
}


def analysis_of(folder, text, sheet=SHEET, **keys):
    (folder / "matrix.txt").write_text(text)
    sheet.to_csv(folder / "sheet.csv", index=False)
    files = {"matrix": str(folder / "matrix.txt"), "samples": [str(folder / "sheet.csv")]}
    return resolved("ewas", **files, traits=["group"], **keys)


def warnings_of_right_results(folder, analysis):
    account = prepare(analysis, folder)
    effects, _ = by_id(shard_blocks(analysis, folder, 1, None))
    assert effects["estimate.group"].to_dict() == pytest.approx(DIFFERENCES.to_dict(), abs=1e-6)
    return account.warnings


@pytest.mark.parametrize("program", EXPORTS)
def test_an_export_is_read_as_it_is_written(tmp_path, program):
    assert warnings_of_right_results(tmp_path, analysis_of(tmp_path, EXPORTS[program])) == []


def test_several_unknown_columns_for_each_sample_need_a_pattern(tmp_path):
    text = export({"gene": GENES}, "FPKM.{}", "cov.{}")
    with pytest.raises(
        InputError, match=r'FPKM.\{sample}, cov.\{sample}.*`sample_columns: "FPKM.\{sample}"`'
    ):
        inspected(analysis_of(tmp_path, text))
    assert not warnings_of_right_results(tmp_path, analysis_of(tmp_path, text, sample_columns="fp*.{sample}"))


def test_one_unknown_column_for_each_sample_is_a_warning(tmp_path):
    (warning,) = warnings_of_right_results(tmp_path, analysis_of(tmp_path, export({"gene": GENES}, "{}_tpm")))
    assert '`sample_columns: "{sample}_tpm"`' in warning


def test_a_number_inside_a_name_is_not_taken_for_an_id(tmp_path):
    with pytest.raises(InputError, match="sample_columns"):
        inspected(analysis_of(tmp_path, export({"gene": GENES}, "well {1}"), SHEET.assign(sample=range(12))))


def test_unmatched_samples_are_quoted_and_not_the_features(tmp_path):
    with pytest.raises(InputError, match="there: s0, s1"):
        inspected(analysis_of(tmp_path, export({"gene": GENES}, "s{1}")))


@pytest.mark.parametrize(
    "columns",
    [
        {"Sentrix Barcode": 204, "Sample Section": IDS},
        {"Basename": [f"C:\\idats\\204\\204_{name}" for name in IDS]},
    ],
)
def test_sheets_name_a_sample_by_its_place_on_the_slide(tmp_path, columns):
    analysis = analysis_of(
        tmp_path, export({"gene": GENES}, "204_{}"), SHEET.assign(sample=range(12), **columns)
    )
    assert not warnings_of_right_results(tmp_path, analysis)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("oops", "line 2, column .*'oops' is not"),
        ("1\t2", "line 2: .* cells"),
        ("7", "g0 is 7 for sample K1"),
    ],
)
def test_check_reports_what_would_stop_the_run_in_the_first_rows(tmp_path, turned, cell, message):
    values = VALUES.astype(object)
    values.iloc[0, 0] = cell
    text = (
        export({"id": IDS}, "{}", values=values.T) if turned else export({"id": GENES}, "{}", values=values)
    )
    with pytest.raises(InputError, match=message):
        inspected(analysis_of(tmp_path, text, transform="mvalue"))
