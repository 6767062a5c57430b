import pyarrow as pa
import pytest

from fdrflow.kinds.contract import Account
from fdrflow.kinds.positions import PositionFiles
from fdrflow.kinds.settings import CompletionSettings
from tests.any_kind import resolved, settings_of

PROBES = ["cg01", "cg02#7", "cg03_TC21", "cg04"]
PLACED = {
    "chrom": ["1", "X", "1", None],
    "pos": [150, 60, 1200, None],
    "gene": ["ALPHA;ALPHA-AS1", "BETA", None, None],
}
MANIFESTS = {
    "illumina": "Illumina, Inc.,,,,,\n[Heading],,,,,\nAssay Format,Infinium 2,,,,\n[Assay],,,,,\n"
    "IlmnID,Name,Chromosome_36,CHR,MAPINFO,UCSC_RefGene_Name\ncg01,cg01,7,1,150,ALPHA;ALPHA;ALPHA-AS1\n"
    "cg02,cg02,7,X,60,BETA\ncg03,cg03,7,1,1200,\ncg04,cg04,,,,\n"
    "[Controls],,,,,\n21630339,STAINING,-99,DNP(20K)\n",
    "sesame": "CpG_chrm\tCpG_beg\tCpG_end\tprobeID\tgenesUniq\nchr1\t149\t151\tcg01_BC11\tALPHA;ALPHA-AS1\n"
    "chrX\t59\t61\tcg02_TC11\tBETA\nchr1\t1199\t1201\tcg03_TC21\tNA\nchr2\t5\t7\tcg03_TC22\tNA\n"
    "NA\tNA\tNA\tcg04_TC11\tNA\n",
    "a probe in two places": 'probe;Chr;Position;Gene\ncg01;1;150;"ALPHA;ALPHA-AS1"\ncg02;X;60;BETA\n'
    "cg03;1;1200;\ncg04;1;5;\ncg04;2;5;\n",
}
GTF = "".join(
    f"{chrom}\tH\tgene\t{start}\t{end}\t.\t{strand}\t.\t"
    f'gene_id "{id}"; gene_name "{name}"; gene_type "{kind}";\n'
    for chrom, start, end, strand, id, name, kind in [
        ("chr1", 101, 1000, "+", "ENSG01.4", "ALPHA", "protein_coding"),
        ("chr1", 1150, 1250, "-", "ENSG02.1", "LINC1", "lncRNA"),
        ("chrX", 51, 90, "-", "ENSG03.1", "BETA", "protein_coding"),
    ]
)


def files_of(**keys):
    return PositionFiles(settings_of(resolved("ewas", **keys), CompletionSettings))


def placed(folder, table, **texts):
    for key, text in texts.items():
        (folder / key).write_text(text)
    files, account = files_of(**{key: str(folder / key) for key in texts}), Account()
    table = pa.table(table)
    found = pa.concat_tables(files.placed([table[:1], table[1:], table[:0]], account))
    return found.drop_columns("id").to_pydict(), files.header_warnings() + account.warnings


@pytest.mark.parametrize("form", MANIFESTS)
def test_manifests_place_the_probes(tmp_path, form):
    found, warnings = placed(tmp_path, {"id": PROBES}, annotation_file=MANIFESTS[form])
    assert found == PLACED
    assert "25% of the markers get no position" in warnings[0]


def test_a_probe_without_a_gene_gets_the_nearest_coding_one(tmp_path):
    found, _ = placed(tmp_path, {"id": PROBES}, annotation_file=MANIFESTS["sesame"], genes=GTF)
    assert found["gene"] == ["ALPHA;ALPHA-AS1", "BETA", "ALPHA", None]
    assert found["gene_distance"] == [None, None, 200, None]


def test_features_that_are_genes_are_placed_where_they_begin(tmp_path):
    found, warnings = placed(tmp_path, {"id": ["ENSG01", "ENSG02.7", "BETA"]}, genes=GTF)
    assert (found["gene"], found["pos"], warnings) == (["ALPHA", "LINC1", "BETA"], [101, 1250, 90], [])
    by_symbol = "probe,Gene Symbol\n1007_s_at,BETA\n117_at,ALPHA\n"
    found, _ = placed(tmp_path, {"id": ["117_at", "1007_s_at"]}, annotation_file=by_symbol, genes=GTF)
    assert found["chrom"] == ["1", "X"]


def test_the_inputs_own_positions_stay_and_a_pair_has_its_mediators(tmp_path):
    own = {"id": ["a|g", "b|g"], "mediator": ["cg01", "cg02"], "chrom": ["9", None], "pos": [5, None]}
    found, _ = placed(tmp_path, own, annotation_file=MANIFESTS["sesame"])
    assert (found["chrom"], found["pos"]) == (["9", "X"], [5, 60])


def test_variants_get_the_nearest_gene_and_a_warning_of_another_build(tmp_path):
    variants = {"id": ["ALPHA", "v"], "chrom": ["23", "1"], "pos": [95, 3_001_000], "effect_allele": [*"AC"]}
    found, warnings = placed(tmp_path, variants, genes=GTF)
    assert (found["gene"], found["gene_distance"]) == (["BETA", "ALPHA"], [5, 3_000_000])
    assert "another genome build" in warnings[0]


def test_megabases_are_not_taken_for_positions(tmp_path):
    found, warnings = placed(tmp_path, {"id": ["p"]}, annotation_file="id,symbol,chr,pos\np,Nnt,13,119.3\n")
    assert found == {"gene": ["Nnt"]}
    assert "'119.3' is not a whole number" in warnings[0]


def test_a_table_without_ids_is_no_manifest(tmp_path):
    assert placed(tmp_path, {"id": ["1"]}, annotation_file="chr,pos\n1,5\n") == ({}, [])


def test_the_450k_manifest(shared):
    files = files_of(annotation_file=str(shared / "data/annotation/manifest_450k_GRCh37.tsv.gz"))
    (found,) = files.placed([pa.table({"id": ["cg05575921"]})], Account())
    assert found.to_pylist() == [{"id": "cg05575921", "chrom": "5", "pos": 373378, "gene": "AHRR"}]
