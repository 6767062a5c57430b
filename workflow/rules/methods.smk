# Every method reads the effects and the null model, and writes the same kind of result.


rule null_model:
    input:
        effects=EFFECTS,
    output:
        null=NULL_MODEL,
    params:
        task=RULES.task("null_model"),
    threads: RULES.threads("null_model")
    resources:
        **RULES.resources("null_model"),
    log:
        results("{analysis}/logs/null_model.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/null_model.py"


# One rule for each method and baseline, under its name. Only mash is costly enough to split.
for method in [name for name in CATALOGUE if name != "mash"]:

    rule:
        name:
            method
        input:
            effects=EFFECTS,
            null=NULL_MODEL,
        output:
            **method_outputs(method),
        params:
            task=RULES.task(method),
        threads: RULES.threads(method)
        resources:
            **RULES.resources(method),
        log:
            results(f"{{analysis}}/logs/{method}.log"),
        conda:
            ENVIRONMENT
        script:
            "../scripts/method.py"


# The longest chain, so it goes first.
rule mash_fit:
    priority: 1
    input:
        effects=EFFECTS,
        null=NULL_MODEL,
    output:
        model=results("{analysis}/work/mash/model.json"),
    params:
        task=RULES.task("mash_fit"),
    threads: RULES.threads("mash_fit")
    resources:
        **RULES.resources("mash_fit"),
    log:
        results("{analysis}/logs/mash_fit.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/mash_fit.py"


rule mash_score:
    priority: 1
    input:
        effects=EFFECTS,
        null=NULL_MODEL,
        model=results("{analysis}/work/mash/model.json"),
    output:
        scores=results("{analysis}/work/mash/{shard}.parquet"),
    params:
        task=RULES.task("mash_score"),
    threads: RULES.threads("mash_score")
    resources:
        **RULES.resources("mash_score"),
    log:
        results("{analysis}/logs/mash_score.{shard}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/mash_score.py"


rule mash:
    input:
        effects=EFFECTS,
        null=NULL_MODEL,
        model=results("{analysis}/work/mash/model.json"),
        scores=RULES.each("{analysis}/work/mash/{shard}.parquet", "shard", "scoring_shards"),
    output:
        **method_outputs("mash"),
        contrasts=results("{analysis}/mash/contrasts.parquet"),
    params:
        task=RULES.task("mash"),
    resources:
        **RULES.resources("mash"),
    log:
        results("{analysis}/logs/mash.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/mash.py"
