import numpy as np
from scipy import special


def test_every_real_hit_belongs_to_a_signal(analysed, shared):
    """UK Biobank's statistics, with the LD of 489 other Europeans. PLINK's clumping at 5e-8 gives 50."""
    data = shared / "data"
    stored = analysed(
        kind="sumstats",
        files={"trait": data / "kg_dense" / "bolt.sumstats.txt.gz"},
        ld_reference=data / "kg_dense" / "kg.bed",
        genes=data / "annotation" / "gencode19_genes_GRCh37.tsv.gz",
        methods=["hart"],
        report=True,
    )
    effects = stored.effects()
    hits = effects[2 * special.ndtr(-effects["z.trait"].abs()) <= 5e-8]
    assert len(hits) > 500
    for method in stored.methods:
        signals = stored.signals(method)
        inside = np.equal.outer(hits["chrom"].to_numpy(), signals["chrom"].to_numpy())
        inside &= np.greater_equal.outer(hits["pos"].to_numpy(), signals["start"].to_numpy())
        inside &= np.less_equal.outer(hits["pos"].to_numpy(), signals["end"].to_numpy())
        assert inside.any(axis=1).all()
        assert len(signals) > stored.summary["signals"]["genome_wide"] >= 9
    assert not [warning for warning in stored.summary["warnings"] if "neighbours" in warning]
    assert (stored.folder / "figures" / "regions.svg").exists()


def test_height_has_local_signals_that_two_panels_agree_on(analysed, shared):
    data = shared / "data"
    keys = {"kind": "sumstats", "files": {"height": data / "ukb_height_chr22" / "height.fastGWA.gz"}}
    panels = data / "ukb_height_chr22" / "panel.bed", data / "geuvadis_chr22" / "genotypes.chr22.vcf.gz"
    own, other = (analysed(**keys, ld_reference=panel, methods=["bh"]) for panel in panels)
    for stored in (own, other):
        signals = stored.signals("bh")
        assert len(signals) >= 36
        assert (signals["end"] - signals["start"]).max() < 2e6
        loci = signals.groupby("locus")
        assert (loci["end"].max() - loci["start"].min()).max() < 5e6
        assert not [warning for warning in stored.summary["warnings"] if "LD reference" in warning]
    assert 20 <= own.summary["signals"]["genome_wide"] == (~own.signals("bh")["new"]).sum() <= 22
    sets = own.credible_sets("bh")
    assert sets["pos"].isin(other.credible_sets("bh")["pos"]).groupby(sets["signal"]).any().mean() >= 0.9


def test_the_mice_have_a_second_signal_beside_apoa2(analysed, shared):
    """With the lead as a covariate its p-value is 2.8e-10, and alone 1.1e-6."""
    data = shared / "data" / "hs_mice"
    stored = analysed(
        kind="gwas",
        genotypes=data / "mouse_hs1940.bed",
        samples=[data / "phenotypes.tsv.gz", data / "covariates.tsv.gz"],
        sample_id="IID",
        autosomes=19,
        mixed_model=True,
        traits=["HDL"],
        covariates=["GENDER"],
        methods=["bh"],
    )
    first = stored.signals("bh").query("chrom == '1'")
    assert first["id"].tolist()[:2] == ["rs13476237", "rs8258245"]
    assert 1e-10 < first["joint_pvalue"].iloc[1] < 1e-9
