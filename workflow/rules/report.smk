# What was found, and what it came from.

from fdrflow.compute.records import plain

FIGURES = [each.figures for each in (*CATALOGUE.values(), *STEPS) if each.figures]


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
        unpack(inputs_of(also=["truth"])),
        unpack(lambda wildcards: {f"of_{name}": paths for name, paths in of_steps(wildcards.analysis).items()}),
        effects=EFFECTS,
        null=NULL_MODEL,
        account=ACCOUNT,
        checksums=each("{analysis}/work/checksums/{part}.json", "part", "checksums"),
        fits=of_methods("{analysis}/{method}/fit.json"),
        discoveries=of_methods("{analysis}/{method}/discoveries.parquet"),
    output:
        summary=results("{analysis}/summary.json"),
    params:
        config=config_of,
        version=__version__,
        warnings=lambda wildcards: plain(inspection(wildcards.analysis).warnings),
        steps=lambda wildcards: [*of_steps(wildcards.analysis)],
        code=code("summary", *(step.summarise for step in STEPS)),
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
        prepared=only_if(has_features, PREPARED),
        steps=lambda wildcards: sum(of_steps(wildcards.analysis).values(), []),
    output:
        page=shown_in_report(results("{analysis}/report.html"), "report"),
        figures=directory(results("{analysis}/figures")),
    params:
        code=code("report", *FIGURES),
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
