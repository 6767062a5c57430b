import numpy as np
import pandas as pd
import pytest

from fdrflow import InputError
from tests.genotype_files import write_sheet
from tests.signal_study import CAUSAL, CHROM, MARKERS, PEOPLE, POS, TRAITS, genotypes, study, write_genotypes

STUDY = study()


def rows_of(signals):
    return signals["id"].str[1:].astype(int).to_numpy()


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Missing calls and traits, a binary trait, and chromosome X with males called 0 or 2."""
    folder, rng = tmp_path_factory.mktemp("signals"), np.random.default_rng(1)
    dosages, male = genotypes().astype(float), np.arange(PEOPLE) % 2
    haploid = np.ix_(CHROM == 3, male == 1)
    dosages[haploid] = 2 * (dosages[haploid] + rng.integers(2, size=male.sum()) > 1)
    dosages[rng.random(dosages.shape) < 0.01] = np.nan
    traits = dict(
        zip(TRAITS, np.where(rng.random(STUDY.traits.shape) < 0.05, np.nan, STUDY.traits).T, strict=True)
    )
    write_sheet(folder / "sheet.tsv", traits | {"BMI": (STUDY.traits[:, 3] > 0).astype(int), "male": male})
    names = np.where(CHROM == 3, "X", CHROM.astype(str))
    genes = [f"{names[row]}\t{POS[row] - 500}\t{POS[row] + 500}\tG{row}\n" for row in CAUSAL]
    (folder / "genes.bed").write_text("".join(genes))
    return {
        "kind": "gwas",
        "genotypes": write_genotypes(folder / "cohort.bed", dosages, chrom=names),
        "samples": folder / "sheet.tsv",
        "traits": TRAITS,
        "covariates": ["male"],
        "genes": folder / "genes.bed",
    }


@pytest.fixture(scope="module")
def stored(analysed, keys):
    return analysed(**keys, annotations=["maf"], report=True)


def test_every_method_has_signals_that_are_the_causal_variants(stored):
    assert {"bonus", "mash", "hart", "npmle", "bh", "storey", "chi_square"} == set(stored.methods)
    for method in stored.methods:
        signals = stored.signals(method)
        signals = signals[signals["condition"].isna() | (signals["condition"] == "LDL")]
        leads = rows_of(signals)
        assert STUDY.false(leads) <= 2
        assert len(leads) - STUDY.false(leads) >= (10 if signals["condition"].isna().all() else 6)
        assert "X" in set(signals["chrom"])


def test_the_table_describes_each_lead(stored):
    signals, effects = stored.signals("bonus"), stored.effects().set_index("id")
    leads = effects.loc[signals["id"]]
    assert not leads["tested"].all()
    assert signals["qvalue"].is_monotonic_increasing
    assert signals["qvalue"].max() <= 0.05
    assert ((signals["start"] <= signals["pos"]) & (signals["pos"] <= signals["end"])).all()
    assert signals["z.LDL"].tolist() == leads["z.LDL"].tolist()
    assert signals["n"].tolist() == [
        leads.iloc[at][f"n.{name}"] for at, name in enumerate(signals["strongest"])
    ]
    assert (signals["pvalue"][signals["new"]] > 5e-8).all()
    exact = signals[np.isin(rows_of(signals), CAUSAL)]
    assert exact["gene"].tolist() == [f"G{row}" for row in rows_of(exact)]
    assert pd.read_csv(stored.path("bonus", "signals.tsv"), sep="\t")["id"].tolist() == signals["id"].tolist()
    assert stored.summary["signals"]["methods"]["bonus"]["signals"] == len(signals)


@pytest.mark.parametrize("method", ["bonus", "mash", "hart"])
def test_every_signal_has_its_set(stored, method):
    signals, sets = stored.signals(method), stored.credible_sets(method)
    if method != "hart":
        signals = signals.drop_duplicates("id").assign(condition=None)
    sets = sets.fillna({"condition": ""}).groupby(["signal", "condition"], sort=False)
    assert [*sets.size().index] == [*zip(signals["id"], signals["condition"].fillna(""), strict=True)]
    assert sets.size().tolist() == signals["set_size"].tolist()
    assert sets["id"].first().tolist() == signals["id"].tolist()
    assert sets["pip"].sum().between(0.95, 1 + 1e-9).all()
    assert sets["id"].agg(lambda ids: ids.isin([f"m{row}" for row in CAUSAL]).any()).mean() > 0.8
    spreadsheet = pd.read_table(stored.path(method, "credible_sets.tsv"))
    assert spreadsheet["pos"].tolist() == POS[rows_of(spreadsheet)].tolist()
    counts = stored.summary["signals"]["methods"][method]
    assert counts["signals"] - counts["new"] == counts["genome_wide"] > 5


def test_shrunken_effects_have_the_estimates_units_and_name_the_traits_that_share_them(stored):
    signals = stored.signals("bonus")
    strong = signals[signals["z.LDL"] > 6]
    assert (strong["posterior_mean.LDL"] / strong["estimate.LDL"]).between(0.8, 1.15).all()
    assert (strong["posterior_low.LDL"] > 0).all()
    assert strong["shared_by"].str.contains("LDL(+)", regex=False).all()
    assert signals["shared_by"].str.contains("HDL(-)", regex=False).sum() >= 5
    assert len(strong) > 0


def test_coverage_is_the_users(analysed, keys, stored):
    narrow = analysed(**keys, methods=["bh"], signals={"coverage": 0.5})
    assert narrow.signals("bh")["id"].equals(stored.signals("bh")["id"])
    assert len(narrow.credible_sets("bh")) < len(stored.credible_sets("bh"))


def test_mash_has_a_row_for_each_sign_that_it_calls(stored):
    signals = stored.signals("mash")
    assert not signals.duplicated(["id", "condition"]).any()
    assert signals["id"].nunique() == stored.summary["signals"]["methods"]["mash"]["signals"] < len(signals)
    assert np.mean(signals["posterior_mean"] * signals["z"] > 0) > 0.9


def test_shards_and_threads_change_nothing(analysed, keys, stored, two_threads):
    sharded = analysed(**keys, methods=["bonus"], annotations=["maf"], shards=4)
    assert len([*(sharded.folder / "work" / "signals").iterdir()]) == 4
    for method in sharded.methods:
        pd.testing.assert_frame_equal(sharded.signals(method), stored.signals(method), check_exact=True)
        assert sharded.credible_sets(method).equals(stored.credible_sets(method))
        one, other = (each.folder / method / "regions.parquet" for each in (sharded, stored))
        assert one.read_bytes() == other.read_bytes()


def summary_keys(folder, panel_rows):
    table = {"SNP": [f"m{row}" for row in range(MARKERS)], "CHR": CHROM, "BP": POS, "A1": "A", "A2": "G"}
    pd.DataFrame(table | {"BETA": STUDY.z[:, 1] / 40, "SE": 1 / 40, "N": PEOPLE}).to_csv(
        folder / "ldl.tsv", sep="\t", index=False
    )
    panel = write_genotypes(folder / "panel.bed", genotypes(500, 2), panel_rows)
    return {
        "kind": "sumstats",
        "files": {"LDL": folder / "ldl.tsv"},
        "ld_reference": panel,
        "methods": ["bh"],
    }


def test_markers_that_the_panel_lacks_join_a_signal_or_stand_alone(analysed, tmp_path):
    region, beside = CAUSAL[9] + np.arange(-40, 40), CAUSAL[5]
    keys = summary_keys(tmp_path, np.setdiff1d(np.arange(MARKERS), [*region, beside]))
    stored = analysed(**keys, calibrated=True, calibrate={"replicates": 3}, report=True)
    signals = stored.signals("bh")
    (alone,) = rows_of(signals[~signals["ld_known"]])
    assert alone == region[np.abs(STUDY.z[region, 1]).argmax()]
    holding = signals[
        (signals["chrom"] == "2") & (signals["start"] <= POS[beside]) & (POS[beside] <= signals["end"])
    ]
    assert holding["ld_known"].tolist() == [True]
    assert stored.summary["signals"]["methods"]["bh"]["hits_left_out"] == 0
    assert not stored.effects().set_index("id").loc[f"m{beside}", "tested"]

    planted = stored.summary["calibration"]["signals"]
    assert planted["methods"]["bh"]["power"] > planted["genome_wide"]["power"] > 0.1
    assert planted["methods"]["bh"]["fdp"] < 0.2

    without = analysed(**keys, signals=False)
    assert without.dropped().set_index("id").loc[f"m{beside}", "reason"] == "not in the LD reference"
    assert not (without.folder / "bh" / "signals.parquet").exists()
    with pytest.raises(InputError, match="has no signals"):
        without.signals("bh")


@pytest.fixture
def two_files(tmp_path):
    keys = summary_keys(tmp_path, np.arange(MARKERS))
    table = pd.read_table(tmp_path / "ldl.tsv").assign(BETA=STUDY.z[:, 2] / 40)
    table.to_csv(tmp_path / "tg.tsv", sep="\t", index=False)
    return keys | {"files": {"LDL": tmp_path / "ldl.tsv", "TG": tmp_path / "tg.tsv"}}


def test_mediators_of_summary_data_with_a_panel_have_discoveries_and_no_signals(analysed, two_files):
    alone = analysed(**two_files | {"methods": ["mlfdr"]}, report=True)
    assert alone.summary["signals"] is None
    assert len(alone.results("mlfdr")) == alone.summary["counts"]["tested"]
    assert 'id="no-signals"' not in (alone.folder / "report.html").read_text()

    calibrate = {"calibrated": True, "calibrate": {"replicates": 2}}
    both = analysed(**two_files | {"methods": ["bonus", "mlfdr"]}, report=True, **calibrate)
    assert [*both.summary["signals"]["methods"]] == ["bonus", "chi_square", "bh", "storey"]
    assert both.results("mlfdr").equals(alone.results("mlfdr"))
    assert len(both.signals("bonus")) > 0
    with pytest.raises(InputError, match="mlfdr has discoveries, but no signals"):
        both.signals("mlfdr")


@pytest.mark.parametrize("dependence", ["auto", "strong"])
def test_signals_and_their_calibration_have_the_runs_guard(analysed, two_files, dependence):
    keys = two_files | {"methods": ["bonus"], "calibrated": True, "calibrate": {"replicates": 2}}
    stored = analysed(**keys, dependence=dependence)
    trials = stored.summary["calibration"]["signals"]["methods"]
    sets = [stored.credible_sets(method) for method in ("bonus", "chi_square")]
    assert sets[0].equals(sets[1]) == (trials["bonus"] == trials["chi_square"]) == (dependence == "strong")
