# Every kind of input becomes the same effects table.

from fdrflow.kinds.settings import CompletionSettings, SumstatsSettings
from fdrflow.planning.recall import inspection_code

OF_SUMMARY_DATA = [kind.settings for kind in KINDS.values() if not kind.individual]


rule regress:
    input:
        unpack(genotype_inputs),
        prepared=to_regress,
    output:
        effects=results("{analysis}/work/regress/{shard}.effects.parquet"),
        dropped=results("{analysis}/work/regress/{shard}.dropped.parquet"),
    params:
        code=code("regress", by_kind=True),
    threads: threads_for("regress")
    resources:
        **resources_for("regress"),
    log:
        results("{analysis}/logs/regress.{shard}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/regress.py"


rule harmonise:
    """Summary statistics with an LD reference: read them, and align them to it."""
    input:
        unpack(inputs_of(SumstatsSettings)),
        unpack(genotype_inputs),
    output:
        effects=results("{analysis}/work/harmonise/effects.parquet"),
        dropped=results("{analysis}/work/harmonise/dropped.parquet"),
        panel=directory(results("{analysis}/work/panel")),
    params:
        **params_of(SumstatsSettings),
        code=code("harmonise"),
    threads: threads_for("harmonise")
    resources:
        **resources_for("harmonise"),
    log:
        results("{analysis}/logs/harmonise.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/harmonise.py"


rule gather:
    wildcard_constraints:
        analysis=analyses_where(lambda analysis: is_individual(analysis) or has_reference(analysis)),
    input:
        unpack(to_gather),
        unpack(inputs_of(CompletionSettings)),
    output:
        effects=EFFECTS,
        dropped=results("{analysis}/dropped.tsv.gz"),
        account=ACCOUNT,
    params:
        **params_of(CompletionSettings),
        code=code("gather"),
    resources:
        **resources_for("gather"),
    log:
        results("{analysis}/logs/gather.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/gather.py"


rule read:
    """Summary data without an LD reference."""
    wildcard_constraints:
        analysis=analyses_where(lambda analysis: not (is_individual(analysis) or has_reference(analysis))),
    input:
        unpack(inputs_of(*OF_SUMMARY_DATA, CompletionSettings)),
    output:
        effects=EFFECTS,
        dropped=results("{analysis}/dropped.tsv.gz"),
        account=ACCOUNT,
    params:
        **params_of(*OF_SUMMARY_DATA, CompletionSettings),
        code=code("read", by_kind=True),
    threads: threads_for("read")
    resources:
        **resources_for("read"),
    log:
        results("{analysis}/logs/read.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/read.py"


checkpoint inspect:
    """Runs only for summary data that another rule makes."""
    localrule: True
    input:
        files=every_file,
    output:
        methods=results("{analysis}/work/methods.json"),
    params:
        config=config_of,
        files=lambda wildcards: PLAN.files[wildcards.analysis],
        code=lambda wildcards: code_digest(*inspection_code(config_of(wildcards))),
    log:
        results("{analysis}/logs/inspect.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/inspect_input.py"
