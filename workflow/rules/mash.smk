# Only mash costs enough per marker to be split. Its chain is the longest, so it goes first.

from fdrflow.methods.mash.description import MASH


rule mash_fit:
    priority: 1
    input:
        unpack(inputs_of(also=["mash"])),
        effects=EFFECTS,
        null=NULL_MODEL,
    output:
        model=results("{analysis}/work/models/mash.json"),
    params:
        **params_of(also=["mash"]),
        seed=setting("seed"),
        dependence=setting("dependence"),
        options=options_of(MASH),
        code=code("mash_fit"),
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
        scores=each("{analysis}/work/mash/{shard}.parquet", "shard", "mash_score"),
    output:
        **method_outputs(MASH),
    params:
        fdr=setting("fdr"),
        code=code("mash"),
    resources:
        **resources_for("mash"),
    log:
        results("{analysis}/logs/mash.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/mash.py"
