"""What the demo cohort is made of, and the files that it is written to."""

from typing import Any

import yaml

from fdrflow.locations.bundled import RESOURCES

FILES = {
    "genotypes": "genotypes.vcf.gz",
    "samples": "samples.tsv",
    "methylation": "methylation.tsv.gz",
    "manifest": "manifest.tsv",
    "cell_reference": "blood_reference.tsv",
    "genes": "genes.gtf",
    "expression": "expression.tsv.gz",
    "pairs": "cpg_gene.tsv",
    "gwas_truth": "true_gwas.tsv",
    "ewas_truth": "true_ewas.tsv",
    "mediation_truth": "true_mediation.tsv",
}


def read_recipe() -> dict[str, Any]:
    return yaml.safe_load((RESOURCES / "demo.yaml").read_text(encoding="utf-8"))
