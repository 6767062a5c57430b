"""The demo cohort, written as the files that a study would have."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
from isal import igzip

from fdrflow.compute.arrays import Matrix
from fdrflow.io.atomic import whole, write_text
from fdrflow.io.tsv import write_tsv
from fdrflow.kinds.mediation.pairs import SEPARATOR
from fdrflow.markers.genes import Genes
from fdrflow.simulate.demo.cohort import DemoCohort, Genotypes, Recipe, draw_cohort, numbered

_CALLS = np.array([b"\t0/0", b"\t0/1", b"\t1/1", b"\t./."])
_ALLELES = ("A\tG", "C\tT", "G\tA", "T\tC", "A\tC", "G\tT")


def write_demo(recipe: Recipe, paths: Mapping[str, Path]) -> None:
    """`paths` has the keys of `locations.demo.FILES`."""
    cohort = draw_cohort(recipe)
    samples = numbered("person", recipe["samples"])
    assayed = samples[: cohort.methylation.shape[1]]
    snps = numbered("snp", len(cohort.gwas_truth))
    cpgs, genes = numbered("cpg", len(cohort.methylation)), cohort.genes.name.tolist()
    regulators = [cpgs[row] for row in cohort.regulators]

    sheet = {name: own.round(3) if own.dtype == float else own for name, own in cohort.sheet.items()}
    write_tsv(paths["samples"], pa.table({"IID": samples, **sheet}))
    _write_vcf(paths["genotypes"], cohort.genotypes, snps, samples)
    _write_matrix(paths["methylation"], cpgs, assayed, cohort.methylation.round(4))
    _write_manifest(paths["manifest"], cpgs, cohort)
    _write_gtf(paths["genes"], cohort.genes)
    cell_types, rows = recipe["methylation"]["cell_types"]["proportions"], cohort.blood.reference_rows
    reference = cohort.blood.reference.round(3)
    _write_matrix(paths["cell_reference"], [cpgs[row] for row in rows], [*cell_types], reference)
    _write_matrix(paths["expression"], genes, assayed, cohort.expression.round(2))
    write_tsv(paths["pairs"], pa.table({"mediator": regulators, "outcome": genes}))

    pairs = [f"{cpg}{SEPARATOR}{gene}" for cpg, gene in zip(regulators, genes, strict=True)]
    _write_matrix(paths["gwas_truth"], snps, recipe["traits"]["names"], cohort.gwas_truth)
    _write_matrix(paths["ewas_truth"], cpgs, ["pack_years"], cohort.ewas_truth[:, None].round(8))
    _write_matrix(paths["mediation_truth"], pairs, ["alpha", "beta"], cohort.mediation_truth.round(8))


def _write_manifest(path: Path, cpgs: Sequence[str], cohort: DemoCohort) -> None:
    """As on an array, a CpG outside any promoter has no gene."""
    gene = dict(zip(cohort.regulators.tolist(), cohort.genes.name.tolist(), strict=True))
    chrom, pos = cohort.cpg_sites
    write_tsv(
        path, pa.table({"id": cpgs, "chrom": chrom, "pos": pos, "gene": [*map(gene.get, range(len(cpgs)))]})
    )


def _write_gtf(path: Path, genes: Genes) -> None:
    lines = (
        f'{chrom}\tdemo\tgene\t{start}\t{end}\t.\t{strand}\t.\tgene_id "{name}"; gene_name "{name}";\n'
        for name, chrom, start, end, strand in zip(
            genes.name, genes.chrom, genes.start, genes.end, genes.strand, strict=True
        )
    )
    write_text(path, "".join(lines))


def _write_matrix(path: Path, ids: Sequence[str], names: Sequence[str], values: Matrix) -> None:
    write_tsv(path, pa.table({"id": ids, **dict(zip(names, values.T + 0.0, strict=True))}))


def _write_vcf(path: Path, genotypes: Genotypes, ids: Sequence[str], samples: Sequence[str]) -> None:
    header = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={chrom}>" for chrom in np.unique(genotypes.chrom)),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *samples]),
    ]
    calls = _CALLS[np.nan_to_num(genotypes.dosages, nan=3).astype(int)]
    with (
        whole(path) as partial,
        partial.open("wb") as raw,
        igzip.IGzipFile("", "wb", 1, raw, mtime=0) as file,
    ):
        file.write("\n".join([*header, ""]).encode())
        for row, (chrom, pos, name) in enumerate(zip(genotypes.chrom, genotypes.pos, ids, strict=True)):
            site = f"{chrom}\t{pos}\t{name}\t{_ALLELES[pos % len(_ALLELES)]}\t.\tPASS\t.\tGT"
            file.write(site.encode() + calls[row].tobytes() + b"\n")
