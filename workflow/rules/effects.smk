# Every kind of input becomes the same effects table.


rule prepare:
    """Individual-level data: match samples, QC, prune, find PCs."""
    wildcard_constraints:
        analysis=RULES.having("prepare"),
    input:
        demo=demo_data,
    output:
        prepared=directory(PREPARED),
    params:
        task=RULES.task("prepare"),
    threads: RULES.threads("prepare")
    resources:
        **RULES.resources("prepare"),
    log:
        results("{analysis}/logs/prepare.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/prepare.py"


rule regress:
    input:
        prepared=PREPARED,
    output:
        effects=results("{analysis}/work/regress/{shard}.effects.parquet"),
        dropped=results("{analysis}/work/regress/{shard}.dropped.parquet"),
    params:
        task=RULES.task("regress"),
    threads: RULES.threads("regress")
    resources:
        **RULES.resources("regress"),
    log:
        results("{analysis}/logs/regress.{shard}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/regress.py"


rule gather:
    wildcard_constraints:
        analysis=RULES.having("gather"),
    input:
        prepared=PREPARED,
        effects=RULES.each("{analysis}/work/regress/{shard}.effects.parquet", "shard", "shards"),
        dropped=RULES.each("{analysis}/work/regress/{shard}.dropped.parquet", "shard", "shards"),
    output:
        effects=EFFECTS,
        dropped=results("{analysis}/dropped.tsv.gz"),
        account=results("{analysis}/work/account.json"),
    params:
        task=RULES.task("gather"),
    resources:
        **RULES.resources("gather"),
    log:
        results("{analysis}/logs/gather.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/gather.py"


rule read:
    """Summary data: read, harmonise, prune."""
    wildcard_constraints:
        analysis=RULES.having("read"),
    input:
        demo=demo_data,
    output:
        effects=EFFECTS,
        dropped=results("{analysis}/dropped.tsv.gz"),
        account=results("{analysis}/work/account.json"),
    params:
        task=RULES.task("read"),
    threads: RULES.threads("read")
    resources:
        **RULES.resources("read"),
    log:
        results("{analysis}/logs/read.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/read.py"
