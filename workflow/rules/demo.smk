rule simulate:
    """The demo cohort, as ordinary VCF and TSV files."""
    localrule: True
    output:
        **{key: results(f"demo_data/{name}") for key, name in DEMO_FILES.items()},
    params:
        task=RULES.task("simulate"),
    log:
        results(".fdrflow/logs/simulate.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/simulate.py"
