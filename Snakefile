"""fdrflow: from a study's files to discoveries at a stated false discovery rate.

    snakemake --cores N                      the demo, which config.yaml describes
    snakemake --cores N --configfile FILE    your own analyses, in its place
"""

from fdrflow.running.handlers import Handlers, plan_for

PLAN = plan_for(workflow, config)
HANDLERS = Handlers(PLAN, workflow, config)

if workflow.modifier.is_main_snakefile():

    workdir: PLAN.results


include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/markers.smk"
include: "workflow/rules/effects.smk"
include: "workflow/rules/methods.smk"
include: "workflow/rules/mash.smk"
include: "workflow/rules/calibrate.smk"
include: "workflow/rules/signals.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/demo.smk"


rule all:
    default_target: True
    localrule: True
    input:
        targets(),
        later_targets,


onstart:
    HANDLERS.start()


onsuccess:
    HANDLERS.success()


onerror:
    HANDLERS.error()
