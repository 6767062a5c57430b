# The inputs and params that only one or two rules have.


def has_reference(analysis):
    return "ld_reference" in analysis


def has_own_genotypes(analysis):
    return kind_of(analysis).values == "genotypes"


def has_features(analysis):
    return kind_of(analysis).values == "features"


def is_individual(analysis):
    return kind_of(analysis).individual


def has_mixed_model(wildcards):
    return bool(config_of(wildcards).get("mixed_model"))


def to_regress(wildcards):
    """The folder of `mixed_model` holds all that the one of `prepare` does, and the model."""
    return (MIXED_MODEL if has_mixed_model(wildcards) else PREPARED).format(**wildcards)


def files_to_decode(wildcards):
    files = files_of(wildcards.analysis, *GENOTYPE_KEYS)
    return [files[at] for at, _ in Shard.named(wildcards.part).blocks(len(files), 1)]


def every_file(wildcards):
    files = files_of(wildcards.analysis, *config_of(wildcards))
    return FILES.as_inputs([*dict.fromkeys([*files, *FILES.companions(files)])])


def files_to_checksum(wildcards):
    """The genotype files are dealt out among the parts, and then the others."""
    files = files_of(wildcards.analysis, *GENOTYPE_KEYS, *config_of(wildcards))
    part = Shard.named(wildcards.part)
    own = [*dict.fromkeys(files)][part.index :: part.count]
    return [*dict.fromkeys([*own, *FILES.companions(own)])]


def to_gather(wildcards):
    if is_individual(config_of(wildcards)):
        shards = {name: f"{{analysis}}/work/regress/{{shard}}.{name}.parquet" for name in ("effects", "dropped")}
        inputs = {name: each(pattern, "shard", "regress")(wildcards) for name, pattern in shards.items()}
        return inputs | {"source": to_regress(wildcards)}
    work = results(f"{wildcards.analysis}/work")
    inputs = {name: f"{work}/harmonise/{name}.parquet" for name in ("effects", "dropped")} | {"source": f"{work}/panel"}
    if config_of(wildcards)["prune"]:
        inputs["pruned"] = each("{analysis}/work/prune/{part}.parquet", "part", "prune")(wildcards)
    return inputs


def ld_inputs(wildcards):
    """The genotypes or the panel, and the folder that says which of their rows each marker is."""
    own = has_own_genotypes(config_of(wildcards))
    return genotype_inputs(wildcards) | {"ld": to_regress(wildcards) if own else results(f"{wildcards.analysis}/work/panel")}


def options_by_method(wildcards):
    return {method.name: config_of(wildcards).get(method.name, {}) for method in methods_of(wildcards.analysis)}


def options_of(method):
    return param("options", lambda config: config.get(method.name, {}))


@cache
def calibration_subject(folder):
    """A digest of all that a calibration describes."""
    analysis = {name: value for name, value in PLAN.analyses[folder].items() if name not in ("truth", "shards")}
    analysis["calibrate"] = {**analysis["calibrate"], "always": None}
    library = code_digest(SCRIPTS / "trial.py", SCRIPTS / "signals_trial.py", kind_of(analysis).module_name, *EVERY_METHOD)
    return digest(analysis, FILES.fingerprints(files_of(folder, *analysis)), library)


@cache
def is_calibrated(folder):
    """An earlier calibration stays in the report for as long as it describes this analysis."""
    if PLAN.calibrate or PLAN.analyses[folder]["calibrate"]["always"]:
        return True
    with suppress(OSError, InputError):
        return read_json(results(f"{folder}/calibration.json")).get("task") == calibration_subject(folder)
    return False
