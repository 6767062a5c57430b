# `fdrflow calibrate`: negative controls and planted truth, in batches of replicates.


rule permute:
    input:
        prepared=PREPARED,
    output:
        permuted=directory(results("{analysis}/work/permuted/{batch}/{shard}")),
    params:
        task=RULES.task("permute"),
    threads: RULES.threads("permute")
    resources:
        **RULES.resources("permute"),
    log:
        results("{analysis}/logs/permute.{batch}.{shard}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/permute.py"


rule trial:
    input:
        effects=EFFECTS,
        null=NULL_MODEL,
        permuted=RULES.only_if(
            lambda planned: "permute" in planned.tasks,
            RULES.each("{analysis}/work/permuted/{batch}/{shard}", "shard", "shards"),
        ),
    output:
        trials=results("{analysis}/work/trials/{batch}.json"),
    params:
        task=RULES.task("trial"),
    threads: RULES.threads("trial")
    resources:
        **RULES.resources("trial"),
    log:
        results("{analysis}/logs/trial.{batch}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/trial.py"


rule calibration:
    localrule: True
    input:
        trials=RULES.each("{analysis}/work/trials/{batch}.json", "batch", "batches"),
    output:
        calibration=results("{analysis}/calibration.json"),
    params:
        task=RULES.task("calibration"),
    log:
        results("{analysis}/logs/calibration.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/calibration.py"
