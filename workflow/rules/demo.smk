from fdrflow.locations import demo
from fdrflow.locations.results import DEMO_DATA


rule simulate:
    """The demo cohort, as ordinary VCF and TSV files."""
    localrule: True
    output:
        **{key: results(f"{DEMO_DATA}/{name}") for key, name in demo.FILES.items()},
    params:
        recipe=lambda wildcards: demo.read_recipe(),
        code=code("simulate"),
    log:
        results(f"{STATE}/logs/simulate.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/simulate.py"
