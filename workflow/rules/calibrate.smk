# `fdrflow calibrate`: negative controls and planted truth, in batches of replicates.

from fdrflow.stages.settings import ReplicateSettings, TrialSettings
from fdrflow.stages.steps import CALIBRATION, SIGNALS


rule draw_controls:
    """A permutation would make relatives strangers, so a mixed model's controls are drawn from it."""
    input:
        unpack(genotype_inputs),
        fitted=MIXED_MODEL,
    output:
        controls=directory(results("{analysis}/work/controls.{batch}")),
    params:
        **params_of(ReplicateSettings),
        code=code("draw_controls"),
    threads: threads_for("draw_controls")
    resources:
        **resources_for("draw_controls"),
    log:
        results("{analysis}/logs/draw_controls.{batch}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/draw_controls.py"


rule permute:
    input:
        unpack(genotype_inputs),
        prepared=branch(has_mixed_model, then=results("{analysis}/work/controls.{batch}"), otherwise=PREPARED),
    output:
        permuted=directory(results("{analysis}/work/permuted/{batch}/{shard}")),
    params:
        **params_of(ReplicateSettings),
        code=code("permute", by_kind=True),
    threads: threads_for("permute")
    resources:
        **resources_for("permute"),
    log:
        results("{analysis}/logs/permute.{batch}.{shard}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/permute.py"


rule trial:
    input:
        unpack(inputs_of(TrialSettings, also=CATALOGUE)),
        effects=EFFECTS,
        null=NULL_MODEL,
        inspected=only_if(awaits_inspection, results("{analysis}/work/methods.json")),
        permuted=only_if(is_individual, each("{analysis}/work/permuted/{batch}/{shard}", "shard", "permute")),
    output:
        trials=results("{analysis}/work/trials/{batch}.json"),
    params:
        **params_of(TrialSettings, also=CATALOGUE) | {"methods": options_by_method},
        code=code("trial", *EVERY_METHOD),
    threads: threads_for("trial")
    resources:
        **resources_for("trial"),
    log:
        results("{analysis}/logs/trial.{batch}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/trial.py"


rule calibration:
    localrule: True
    input:
        trials=each_batch("{analysis}/work/trials/{batch}.json"),
        signal_trials=only_if(SIGNALS.applies, each_batch("{analysis}/work/trials/signals.{batch}.json")),
    output:
        **step_outputs(CALIBRATION),
    params:
        fdr=setting("fdr"),
        describes=lambda wildcards: calibration_subject(wildcards.analysis),
        code=code("calibration"),
    log:
        results("{analysis}/logs/calibration.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/calibration.py"
