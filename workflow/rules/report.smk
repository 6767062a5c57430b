# What was found, and what it came from.


# Only the summary waits for it, so it takes a core that other jobs leave free.
rule checksums:
    priority: -1
    input:
        files=lambda wildcards: FILES.as_inputs(files_to_checksum(wildcards)),
    output:
        checksums=results("{analysis}/work/checksums/{part}.json"),
    params:
        fingerprints=lambda wildcards: FILES.fingerprints(files_to_checksum(wildcards)),
        code=code("checksums"),
    resources:
        **resources_for("checksums"),
    log:
        results("{analysis}/logs/checksums.{part}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/checksums.py"


rule summary:
    input:
        unpack(user_files("truth")),
        effects=EFFECTS,
        null=NULL_MODEL,
        account=ACCOUNT,
        checksums=each("{analysis}/work/checksums/{part}.json", "part", "checksum_parts"),
        fits=of_methods("{analysis}/{method}/fit.json"),
        discoveries=of_methods("{analysis}/{method}/discoveries.parquet"),
        signals=signal_files("signals"),
        calibration=lambda wildcards: [results(f"{wildcards.analysis}/calibration.json")] * is_calibrated(wildcards.analysis),
    output:
        summary=results("{analysis}/summary.json"),
    params:
        config=config_of,
        version=__version__,
        warnings=inspected("warnings"),
        code=code("summary"),
    resources:
        **resources_for("summary"),
    log:
        results("{analysis}/logs/summary.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/summary.py"


rule report:
    input:
        effects=EFFECTS,
        null=NULL_MODEL,
        summary=results("{analysis}/summary.json"),
        fits=of_methods("{analysis}/{method}/fit.json"),
        discoveries=of_methods("{analysis}/{method}/discoveries.parquet"),
        prepared=only_if(lambda analysis: analysis["kind"] in ("ewas", "mediation"), PREPARED),
        signals=signal_files("signals", "regions"),
    output:
        page=shown_in_report(results("{analysis}/report.html"), "report"),
        figures=directory(results("{analysis}/figures")),
    params:
        code=code("report"),
    threads: threads_for("report")
    resources:
        **resources_for("report"),
    log:
        results("{analysis}/logs/report.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/report.py"


rule index:
    """`indexed` tells this page from the one that is written after a failure."""
    localrule: True
    input:
        summaries=of_analyses("summary.json"),
        reports=of_analyses("report.html"),
    output:
        page=results("index.html"),
        indexed=results(INDEXED),
    params:
        analyses=lambda wildcards: [*PLAN.analyses],
        code=code("index"),
    log:
        results(f"{STATE}/logs/index.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/index.py"
