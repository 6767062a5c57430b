import numpy as np
import pandas as pd
import pytest

from fdrflow.compute import threads
from fdrflow.kinds.contract import Control
from fdrflow.kinds.gwas import regression
from fdrflow.messages.errors import InputError
from tests.any_kind import inspected, prepare
from tests.genotype_files import (
    analysis_of,
    estimated,
    linked_calls,
    plink2,
    write_bed,
    write_sheet,
    write_vcf,
)

N = 203
RNG = np.random.default_rng(0)
DOSAGES = linked_calls(60, N, missing=0.01)
AGE, SEX = RNG.normal(50, 10, N), RNG.integers(0, 2, N)
HEIGHT = np.nan_to_num(DOSAGES[30], nan=1) + 0.1 * AGE + RNG.normal(size=N)
SHEET = {"height": HEIGHT, "tall": 1 * (HEIGHT + RNG.normal(size=N) > 6), "age": AGE, "sex": SEX}


def prepared(folder, dosages=DOSAGES, sheet=SHEET, chroms=None, **keys):
    bed, samples = write_bed(folder / "a.bed", dosages, chroms), write_sheet(folder / "sheet.tsv", sheet)
    analysis = analysis_of(bed, [samples], ["height", "tall"], covariates=["age", "sex"]) | keys
    return analysis, prepare(analysis, folder)


def test_the_overview_comes_from_the_headers(tmp_path):
    overview = inspected(prepared(tmp_path)[0])
    assert (overview.conditions, overview.markers, overview.samples) == (["height", "tall"], 60, N)


def test_one_cohort_in_every_format_gives_the_same_signed_estimates(tmp_path, program):
    analysis, _ = prepared(tmp_path, pcs=2)
    expected, _ = estimated(analysis, tmp_path)
    assert expected["z.height"].idxmax() == 30
    vcf = write_vcf(tmp_path / "b.vcf", DOSAGES)
    for output in (["--make-pgen"], ["--export", "bcf"], ["--export", "bgen-1.3", "ref-first"]):
        plink2(program, "--vcf", vcf, *output, "--out", tmp_path / "b")
    for suffix in (".vcf", ".pgen", ".bcf", ".bgen"):
        other = analysis | {"genotypes": [str(vcf.with_suffix(suffix))]}
        prepare(other, tmp_path / suffix)
        pd.testing.assert_frame_equal(estimated(other, tmp_path / suffix)[0], expected, check_exact=True)


def test_each_dropped_marker_has_its_reason_and_qc_sees_only_analysed_samples(tmp_path):
    dosages = DOSAGES.copy()
    dosages[1], dosages[2, :50], dosages[3], dosages[4] = 1, np.nan, 0, 2 * SEX
    dosages[3, :10] = dosages[3, -1] = 1
    sheet = SHEET | {"age": np.where(np.arange(N) < 10, np.nan, AGE)}
    analysis, account = prepared(tmp_path, dosages, sheet, exclude=["m0", "rs404"])
    effects, dropped = estimated(analysis, tmp_path)
    assert dropped.to_numpy().tolist() == [
        ["m0", "excluded"],
        ["m1", "constant"],
        ["m2", "too many missing values"],
        ["m3", "low minor allele frequency"],
        ["m4", "collinear with the covariates"],
    ]
    np.testing.assert_allclose(effects["eaf"], np.nanmean(dosages[5:, 10:], axis=1) / 2, rtol=1e-6)
    assert "does not have: rs404." in account.warnings[0]


def test_a_marker_that_is_a_covariate_stands_for_no_other(tmp_path):
    dosages = np.nan_to_num(DOSAGES)
    analysis, _ = prepared(tmp_path, dosages, SHEET | {"sex": dosages[0] + 1})
    effects, dropped = estimated(analysis, tmp_path)
    assert dropped["id"].tolist() == ["m0"]
    assert effects["proxy"].notna().equals(~effects["tested"])
    assert set(effects["proxy"].dropna()) <= set(effects["id"][effects["tested"]])


def test_shards_and_threads_change_no_bit(tmp_path, monkeypatch):
    monkeypatch.setattr("fdrflow.io.parquet.ROWS_PER_GROUP", 16)
    monkeypatch.setattr(regression, "ROWS_PER_GROUP", 16)
    monkeypatch.setattr(regression, "BLOCK_MARKERS", 8)
    monkeypatch.setattr("fdrflow.markers.calls.block_size", lambda _: 5)
    analysis, _ = prepared(tmp_path, DOSAGES[:57], pcs=2)
    expected, _ = estimated(analysis, tmp_path)
    assert expected["id"].tolist() == [f"m{row}" for row in range(57)]
    threads.use(2)
    try:
        prepare(analysis, tmp_path / "again")
        for shards in (1, 3, 11):
            pd.testing.assert_frame_equal(
                estimated(analysis, tmp_path / "again", shards)[0], expected, check_exact=True
            )
    finally:
        threads.use(1)


def test_a_control_has_no_signal_and_follows_its_seed(tmp_path):
    analysis, _ = prepared(tmp_path)
    real, first, again, second = (
        estimated(analysis, tmp_path, control=control)[0][["z.height", "z.tall"]].to_numpy()
        for control in (None, Control(1), Control(1), Control(2))
    )
    assert np.abs(first).max() < 4 < real.max(axis=0).min()
    assert (first == again).all()
    assert (first != second).all()


def test_without_pruning_all_are_tested_and_the_pcs_are_the_same(tmp_path):
    chroms = "1" * 40 + "X" * 20
    analysis, account = prepared(tmp_path, chroms=chroms, pcs=2)
    pruned, _ = estimated(analysis, tmp_path)
    assert account.details["pcs"]["markers"] == pruned["tested"][:40].sum() < 40
    unpruned, _ = estimated(prepared(tmp_path, chroms=chroms, pcs=2, prune=False)[0], tmp_path)
    assert unpruned["tested"].all()
    assert unpruned["z.height"].equals(pruned["z.height"])


@pytest.mark.parametrize(
    ("column", "warning"),
    [
        ({"height": np.exp(2 * HEIGHT)}, "extreme values"),
        ({"tall": 1 * (np.arange(N) < 5)}, "only 5 samples"),
    ],
)
def test_traits_that_give_rough_tests_are_named(tmp_path, column, warning):
    assert not prepared(tmp_path)[1].warnings
    assert warning in prepared(tmp_path, sheet=SHEET | column)[1].warnings[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"dosages": np.zeros((3, N))}, r"no marker passes QC \(constant: 3\)"),
        ({"pcs": 200}, "too many for the 203 samples"),
        ({"pcs": 60}, "cannot be found"),
        ({"sheet": SHEET | {"tall": 1 * (AGE > 50)}}, "tell tall exactly"),
    ],
)
def test_an_analysis_that_cannot_be_done_says_why(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        prepared(tmp_path, **keys)
