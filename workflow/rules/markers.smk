# From a study's files to the markers and covariates of its regression. A part is whole files or chromosomes.

from fdrflow.kinds.settings import FactorSettings, MixedModelSettings, PcaSettings, Pruning

OF_COHORTS = [kind.settings for kind in KINDS.values() if kind.individual]


rule decode:
    """Index genotypes, and copy a VCF, BCF or BGEN into a form that can seek."""
    input:
        genotypes=lambda wildcards: FILES.as_inputs(files_to_decode(wildcards)),
        companions=lambda wildcards: FILES.as_inputs(FILES.companions(files_to_decode(wildcards))),
    output:
        decoded=directory(results("{analysis}/work/genotypes/{part}")),
    params:
        encoding=setting("encoding"),
        fingerprints=lambda wildcards: FILES.fingerprints(files_to_decode(wildcards)),
        code=code("decode"),
    threads: threads_for("decode")
    resources:
        **resources_for("decode"),
    log:
        results("{analysis}/logs/decode.{part}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/decode.py"


rule qc:
    """Match the samples, and find which markers pass QC."""
    input:
        unpack(inputs_of(*OF_COHORTS)),
        unpack(genotype_inputs),
    output:
        checked=directory(results("{analysis}/work/qc/{part}")),
    params:
        **params_of(*OF_COHORTS),
        code=code("qc", by_kind=True),
    threads: threads_for("qc")
    resources:
        **resources_for("qc"),
    log:
        results("{analysis}/logs/qc.{part}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/qc.py"


rule cell_types:
    """qc has estimated the proportions, in its one pass over the matrix."""
    localrule: True
    input:
        checked=each("{analysis}/work/qc/{part}", "part", "qc"),
    output:
        proportions=results(f"{{analysis}}/{CELL_PROPORTIONS}"),
    params:
        code=code("cell_types"),
    log:
        results("{analysis}/logs/cell_types.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/cell_types.py"


rule prune:
    """LD pruning, of a study's genotypes or of an LD reference."""
    input:
        unpack(genotype_inputs),
        candidates=branch(
            lambda wildcards: has_own_genotypes(config_of(wildcards)),
            then=results("{analysis}/work/qc/{part}"),
            otherwise=results("{analysis}/work/panel"),
        ),
    output:
        pruned=results("{analysis}/work/prune/{part}.parquet"),
    params:
        **params_of(Pruning),
        kind=setting("kind"),
        code=code("prune"),
    threads: threads_for("prune")
    resources:
        **resources_for("prune"),
    log:
        results("{analysis}/logs/prune.{part}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/prune.py"


rule pca:
    """Principal components, and a look for close relatives."""
    input:
        unpack(genotype_inputs),
        checked=each("{analysis}/work/qc/{part}", "part", "qc"),
        pruned=each("{analysis}/work/prune/{part}.parquet", "part", "prune"),
    output:
        structure=directory(results("{analysis}/work/pca")),
    params:
        **params_of(PcaSettings),
        code=code("pca"),
    threads: threads_for("pca")
    resources:
        **resources_for("pca"),
    log:
        results("{analysis}/logs/pca.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/pca.py"


rule factors:
    """Latent factors of a matrix of features, such as hidden batches."""
    input:
        checked=each("{analysis}/work/qc/{part}", "part", "qc"),
    output:
        adjusted=directory(results("{analysis}/work/factors")),
        table=results("{analysis}/factors.tsv"),
    params:
        **params_of(FactorSettings),
        code=code("factors", by_kind=True),
    resources:
        **resources_for("factors"),
    log:
        results("{analysis}/logs/factors.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/factors.py"


rule prepare:
    """The final cohort and the markers, in one folder."""
    input:
        unpack(genotype_inputs),
        checked=each("{analysis}/work/qc/{part}", "part", "qc"),
        pruned=only_if(has_own_genotypes, each("{analysis}/work/prune/{part}.parquet", "part", "prune")),
        structure=only_if(has_own_genotypes, results("{analysis}/work/pca")),
        adjusted=only_if(lambda analysis: analysis.get("factors"), results("{analysis}/work/factors")),
    output:
        prepared=directory(PREPARED),
    params:
        code=code("prepare", by_kind=True),
    resources:
        **resources_for("prepare"),
    log:
        results("{analysis}/logs/prepare.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/prepare.py"


rule mixed_model:
    """Every trait's mixed model, with each chromosome left out in turn."""
    input:
        unpack(genotype_inputs),
        prepared=PREPARED,
        pruned=each("{analysis}/work/prune/{part}.parquet", "part", "prune"),
    output:
        fitted=directory(MIXED_MODEL),
    params:
        **params_of(MixedModelSettings),
        code=code("mixed_model"),
    threads: threads_for("mixed_model")
    resources:
        **resources_for("mixed_model"),
    log:
        results("{analysis}/logs/mixed_model.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/mixed_model.py"
