# From the effects to independent signals and their credible sets, wherever LD is known.

from fdrflow.stages.settings import ScanSettings, SignalSettings, SignalTrialSettings
from fdrflow.stages.steps import SIGNALS


rule signals_scan:
    """Peaks on some chromosomes, real and null. They serve all methods."""
    input:
        unpack(ld_inputs),
        unpack(inputs_of(ScanSettings)),
        effects=EFFECTS,
        null=NULL_MODEL,
    output:
        scanned=results("{analysis}/work/signals/{part}.npz"),
    params:
        **params_of(ScanSettings),
        code=code("signals_scan"),
    threads: threads_for("signals_scan")
    resources:
        **resources_for("signals_scan"),
    log:
        results("{analysis}/logs/signals_scan.{part}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/signals_scan.py"


rule signals:
    """One method's signals and credible sets, from the peaks on all chromosomes."""
    wildcard_constraints:
        method="|".join(CATALOGUE),
    input:
        unpack(ld_inputs),
        unpack(inputs_of(SignalSettings)),
        effects=EFFECTS,
        null=NULL_MODEL,
        scanned=each("{analysis}/work/signals/{part}.npz", "part", "signals_scan"),
    output:
        **step_outputs(SIGNALS),
    params:
        **params_of(SignalSettings),
        code=code("signals"),
    threads: threads_for("signals")
    resources:
        **resources_for("signals"),
    log:
        results("{analysis}/logs/signals.{method}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/signals.py"


rule signals_trial:
    """For `fdrflow calibrate`: every method, on one batch of genomes with planted causal variants."""
    input:
        unpack(ld_inputs),
        unpack(inputs_of(SignalTrialSettings, also=CATALOGUE)),
        effects=EFFECTS,
        null=NULL_MODEL,
        inspected=only_if(awaits_inspection, results("{analysis}/work/methods.json")),
    output:
        trials=results("{analysis}/work/trials/signals.{batch}.json"),
    params:
        **params_of(SignalTrialSettings, also=CATALOGUE) | {"methods": options_by_method},
        code=code("signals_trial"),
    resources:
        **resources_for("trial"),
    log:
        results("{analysis}/logs/signals_trial.{batch}.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/signals_trial.py"
