# Every method reads the effects and the null model, and writes the same kind of result.

from fdrflow.stages.settings import NullSettings, settings_of_method


rule null_model:
    input:
        unpack(inputs_of(NullSettings)),
        effects=EFFECTS,
        account=ACCOUNT,
    output:
        null=NULL_MODEL,
    params:
        **params_of(NullSettings),
        code=code("null_model"),
    threads: threads_for("null_model")
    resources:
        **resources_for("null_model"),
    log:
        results("{analysis}/logs/null_model.log"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/null_model.py"


# A rule for each method and baseline, under its name: `--until hart` or `--set-resources bh:mem_mb=4000`.
for method in CATALOGUE.values():
    if not method.own_rules:

        rule:
            name:
                method.name
            # A method takes longer than its baselines, so it starts first.
            priority: 1 if method.baseline else 0
            input:
                unpack(inputs_of(*settings_of_method(method), also=[method.name])),
                effects=EFFECTS,
                null=NULL_MODEL,
            output:
                **method_outputs(method),
            params:
                **params_of(*settings_of_method(method), also=[method.name]),
                method=method.name,
                options=options_of(method),
                code=code("method", method.function),
            threads: threads_for(method.name)
            resources:
                **resources_for(method.name),
            log:
                results(f"{{analysis}}/logs/{method.name}.log"),
            conda:
                ENVIRONMENT
            script:
                "../scripts/method.py"
