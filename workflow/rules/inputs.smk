# The inputs and params that only one or two rules have.


def has_reference(analysis):
    return "ld_reference" in analysis


def is_gwas(analysis):
    return analysis["kind"] == "gwas"


def is_individual(analysis):
    return analysis["kind"] in INDIVIDUAL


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
        inputs = {name: each(pattern, "shard", "shards")(wildcards) for name, pattern in shards.items()}
        return inputs | {"source": to_regress(wildcards)}
    work = results(f"{wildcards.analysis}/work")
    inputs = {name: f"{work}/harmonise/{name}.parquet" for name in ("effects", "dropped")} | {"source": f"{work}/panel"}
    if config_of(wildcards)["prune"]:
        inputs["pruned"] = each("{analysis}/work/prune/{part}.parquet", "part", "parts")(wildcards)
    return inputs


def place_files(wildcards):
    """Genotypes have their own positions, so a change to their annotations gathers nothing again."""
    analysis = config_of(wildcards)
    keys = ("genes",) if is_gwas(analysis) or has_reference(analysis) else ("genes", "annotation_file")
    return {key: files_of(wildcards.analysis, key) for key in keys}


def place_inputs(wildcards):
    return {key: FILES.as_inputs(files) for key, files in place_files(wildcards).items()}


def place_fingerprints(wildcards):
    return FILES.fingerprints([file for files in place_files(wildcards).values() for file in files])


def options_by_method(wildcards):
    return {name: config_of(wildcards).get(name, {}) for name in methods_of(wildcards.analysis)}


def annotations_to_read(wildcards):
    """Those that every effects table of the kind has are left out, so that asking for one reads nothing again."""
    built_in = BUILT_IN.get(config_of(wildcards)["kind"], ())
    return [name for name in inspection(wildcards.analysis).own_annotations if name not in built_in]


@cache
def calibration_subject(folder):
    """A digest of all that a calibration describes."""
    analysis = {key: value for key, value in PLAN.analyses[folder].items() if key not in ("truth", "shards")}
    analysis["calibrate"] = {**analysis["calibrate"], "always": None}
    modules = [f"fdrflow.kinds.{analysis['kind']}", "fdrflow.stages.signals.trials", *map(module_of, CATALOGUE)]
    return digest(analysis, FILES.fingerprints(files_of(folder, *analysis)), code_digest("trial", *modules))


@cache
def is_calibrated(folder):
    """An earlier calibration stays in the report for as long as it describes this analysis."""
    if PLAN.calibrate or PLAN.analyses[folder]["calibrate"]["always"]:
        return True
    with suppress(OSError, InputError):
        return read_json(results(f"{folder}/calibration.json")).get("task") == calibration_subject(folder)
    return False


def method_params(method, script=None):
    """What the rule of every method and baseline has besides its own settings."""
    return {
        "method": method,
        "dependence": setting("dependence"),
        "fingerprints": fingerprints(method, *(["annotation_file"] if method == "npmle" else [])),
        "code": lambda wildcards: code_digest(script or method, module_of(method)),
    }
