rule checksums:
    input:
        demo=demo_data,
    output:
        checksums=results("{analysis}/work/checksums.json"),
    params:
        task=RULES.task("checksums"),
    resources:
        **RULES.resources("checksums"),
    log:
        results("{analysis}/logs/checksums.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/checksums.py"


rule summary:
    input:
        effects=EFFECTS,
        null=NULL_MODEL,
        account=results("{analysis}/work/account.json"),
        checksums=results("{analysis}/work/checksums.json"),
        fits=RULES.of_methods("{analysis}/{method}/fit.json"),
        discoveries=RULES.of_methods("{analysis}/{method}/discoveries.parquet"),
        calibration=RULES.only_if(lambda planned: planned.calibrated, ["{analysis}/calibration.json"]),
    output:
        summary=results("{analysis}/summary.json"),
    params:
        task=RULES.task("summary"),
    resources:
        **RULES.resources("summary"),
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
        fits=RULES.of_methods("{analysis}/{method}/fit.json"),
        discoveries=RULES.of_methods("{analysis}/{method}/discoveries.parquet"),
    output:
        page=report(results("{analysis}/report.html"), category=category, labels=labels("report")),
        figures=directory(results("{analysis}/figures")),
    params:
        task=RULES.task("report"),
    resources:
        **RULES.resources("report"),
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
        summaries=RULES.of_analyses("summary.json"),
        reports=RULES.of_analyses("report.html"),
    output:
        page=results("index.html"),
        indexed=results(INDEXED),
    params:
        task=RULES.task("index"),
    log:
        results(f"{STATE}/logs/index.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/index.py"
