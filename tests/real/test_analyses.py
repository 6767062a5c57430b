"""Whole analyses of the real data sets, from a config to the discoveries."""

import pandas as pd
import pytest

NNT, TMEM68 = "ENSMUSP00000096753", "ENSMUSP00000029891"


def test_bonus_finds_the_hdl_locus_of_related_mice_and_little_else(analysed, shared):
    folder = shared / "data" / "hs_mice"
    stored = analysed(
        kind="gwas",
        genotypes=folder / "mouse_hs1940.bed",
        samples=[folder / "phenotypes.tsv.gz", folder / "covariates.tsv.gz"],
        traits=["HDL", "LDL", "Tot_Cholesterol", "Triglycerides"],
        covariates=["GENDER"],
        methods=["bonus"],
    )
    found = stored.discoveries("bonus")
    assert (found["chrom"][0], found["pos"][0]) == ("1", pytest.approx(171.7e6, abs=0.5e6))
    assert len(found) < 0.01 * stored.summary["counts"]["tested"]
    assert any("related" in warning for warning in stored.summary["warnings"])
    bim = pd.read_csv(folder / "mouse_hs1940.bim", sep=r"\s+", header=None)
    assert sorted([*stored.effects()["id"], *stored.dropped()["id"]]) == sorted(bim[1])


def test_mlfdr_calls_nnt_first_in_the_liver(analysed, shared):
    folder = shared / "data" / "do_mouse_liver"
    stored = analysed(
        kind="mediation",
        mediators=folder / "mediators.tsv.gz",
        samples=folder / "samples.tsv.gz",
        exposure="founder_B",
        outcome="Tmem68",
        covariates=["SexM", "DietHF"],
        exclude=[TMEM68],
    )
    assert stored.discoveries("mlfdr")["id"][0] == NNT
    assert TMEM68 in set(stored.dropped()["id"])


def test_mash_and_bonus_run_on_every_gtex_row_with_data(analysed, shared):
    folder = shared / "data" / "gtex_20_tissues"
    files = {"estimates": folder / "effects.tsv.gz", "standard_errors": folder / "se.tsv.gz"}
    stored = analysed(kind="effects", **files, methods=["bonus", "mash"])
    methods = stored.summary["methods"]
    for method, baseline in (("bonus", "chi_square"), ("mash", "bh")):
        assert stored.results(method, ["id"])["id"].nunique() == 17479 - 282
        assert methods[method]["fallback"] is None
        assert methods[method]["discoveries"] > methods[baseline]["discoveries"]


def test_bh_finds_efrons_prostate_genes_with_hart_beside_it(analysed, shared):
    folder = shared / "data" / "prostate_singh"
    trait = pd.read_csv(folder / "samples.tsv.gz", sep="\t").columns[1]
    files = {"matrix": folder / "expression.tsv.gz", "samples": folder / "samples.tsv.gz"}
    methods = analysed(kind="ewas", **files, traits=[trait], fdr=0.1).summary["methods"]
    assert methods["bh"]["discoveries"] == pytest.approx(59, abs=2)
    assert (methods["hart"]["tests"], methods["hart"]["fallback"]) == (6033, None)


def test_methylation_runs_with_m_values(analysed, shared):
    folder = shared / "data" / "ra_methylation"
    files = {"matrix": folder / "beta.tsv.gz", "samples": folder / "samples.tsv.gz"}
    stored = analysed(kind="ewas", **files, traits=["disease"], transform="mvalue", annotations=["mean"])
    assert stored.summary["methods"]["hart"]["discoveries"] > 0
    assert stored.summary["methods"]["npmle"]["tests"] == 500


def test_geuvadis_is_pruned_and_its_genes_are_traits(analysed, shared):
    folder = shared / "data" / "geuvadis_chr22"
    genes = pd.read_csv(folder / "genes.50percent.chr22.bed.gz", sep="\t", index_col=3).iloc[:, 5:]
    files = {
        "genotypes": folder / "genotypes.chr22.vcf.gz",
        "samples": folder / "genes.50percent.chr22.bed.gz",
    }
    traits = genes.median(axis=1).nlargest(3).index.tolist()
    stored = analysed(kind="gwas", **files, traits=traits, methods=["bonus"])
    counts = stored.summary["counts"]
    assert counts["input"] == 85485
    assert 1000 < counts["tested"] == stored.summary["methods"]["bonus"]["tests"] < counts["passed"] / 10


def test_scores_without_ids_and_bare_pvalues_reach_their_methods(analysed, shared):
    synchrony = analysed(
        kind="effects",
        estimates=shared / "data" / "synchrony" / "synchrony_smithkohn2008.csv",
        conditions=["z"],
        annotations=["Dist", "TuningCor"],
        null_model="empirical",
        fdr=0.1,
    ).summary["methods"]
    assert synchrony["npmle"]["discoveries"] > 1.5 * synchrony["bh"]["discoveries"] > 0

    bare = analysed(kind="effects", pvalues=shared / "data" / "hdmt_pvalues" / "snp_input.tsv.gz").summary[
        "methods"
    ]
    assert bare["hdmt"]["discoveries"] > bare["max_p"]["discoveries"] > 0
