# Every method reads the effects and the null model, and writes the same kind of result.


rule null_model:
    input:
        unpack(user_files("null_model", "ld_scores")),
        effects=EFFECTS,
        account=ACCOUNT,
    output:
        null=NULL_MODEL,
    params:
        kind=setting("kind"),
        null_model=setting("null_model"),
        encoding=setting("encoding"),
        fingerprints=fingerprints("null_model", "ld_scores"),
        code=code("null_model"),
    threads: threads_for("null_model")
    resources:
        **resources_for("null_model"),
    log:
        results("{analysis}/logs/null_model.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/null_model.py"


# BONuS takes longer than its baselines, so it starts first.
rule bonus:
    priority: 1
    input:
        unpack(user_files("bonus")),
        effects=EFFECTS,
        null=NULL_MODEL,
    output:
        **method_outputs("bonus"),
        model=results("{analysis}/work/models/bonus.json"),
    params:
        fdr=setting("fdr"),
        seed=setting("seed"),
        options=setting("bonus"),
        **method_params("bonus"),
    threads: threads_for("bonus")
    resources:
        **resources_for("bonus"),
    log:
        results("{analysis}/logs/bonus.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/bonus.py"


rule hart:
    input:
        unpack(user_files("hart")),
        effects=EFFECTS,
        null=NULL_MODEL,
    output:
        **method_outputs("hart"),
        model=results("{analysis}/work/models/hart.json"),
    params:
        fdr=setting("fdr"),
        options=setting("hart"),
        **method_params("hart"),
    threads: threads_for("hart")
    resources:
        **resources_for("hart"),
    log:
        results("{analysis}/logs/hart.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/hart.py"


rule npmle:
    input:
        unpack(user_files("npmle", "annotation_file")),
        effects=EFFECTS,
        null=NULL_MODEL,
    output:
        **method_outputs("npmle"),
        model=results("{analysis}/work/models/npmle.json"),
    params:
        fdr=setting("fdr"),
        seed=setting("seed"),
        annotations=inspected("own_annotations"),
        file_annotations=inspected("file_annotations"),
        encoding=setting("encoding"),
        options=setting("npmle"),
        **method_params("npmle"),
    threads: threads_for("npmle")
    resources:
        **resources_for("npmle"),
    log:
        results("{analysis}/logs/npmle.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/npmle.py"


rule mlfdr:
    input:
        unpack(user_files("mlfdr")),
        effects=EFFECTS,
        null=NULL_MODEL,
    output:
        **method_outputs("mlfdr"),
        model=results("{analysis}/work/models/mlfdr.json"),
    params:
        fdr=setting("fdr"),
        options=setting("mlfdr"),
        **method_params("mlfdr"),
    threads: threads_for("mlfdr")
    resources:
        **resources_for("mlfdr"),
    log:
        results("{analysis}/logs/mlfdr.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/mlfdr.py"


# Only mash costs enough per marker to be split. Its chain is the longest, so it goes first.
rule mash_fit:
    priority: 1
    input:
        unpack(user_files("mash")),
        effects=EFFECTS,
        null=NULL_MODEL,
    output:
        model=results("{analysis}/work/models/mash.json"),
    params:
        seed=setting("seed"),
        options=setting("mash"),
        **method_params("mash", script="mash_fit"),
    threads: threads_for("mash_fit")
    resources:
        **resources_for("mash_fit"),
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
        model=results("{analysis}/work/models/mash.json"),
    output:
        scores=results("{analysis}/work/mash/{shard}.parquet"),
    params:
        code=code("mash_score"),
    threads: threads_for("mash_score")
    resources:
        **resources_for("mash_score"),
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
        model=results("{analysis}/work/models/mash.json"),
        scores=each("{analysis}/work/mash/{shard}.parquet", "shard", "scoring_shards"),
    output:
        **method_outputs("mash"),
        contrasts=results("{analysis}/mash/contrasts.parquet"),
    params:
        fdr=setting("fdr"),
        **method_params("mash"),
    resources:
        **resources_for("mash"),
    log:
        results("{analysis}/logs/mash.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/mash.py"


for baseline in [name for name, entry in CATALOGUE.items() if not entry.baseline]:

    rule:
        name:
            baseline
        input:
            effects=EFFECTS,
            null=NULL_MODEL,
        output:
            **method_outputs(baseline),
            model=results(f"{{analysis}}/work/models/{baseline}.json"),
        params:
            fdr=setting("fdr"),
            **method_params(baseline, script="baseline"),
        threads: threads_for(baseline)
        resources:
            **resources_for(baseline),
        log:
            results(f"{{analysis}}/logs/{baseline}.log"),
        conda:
            ENVIRONMENT
        script:
            "../scripts/baseline.py"
