# Paths, params and resources that rules of every stage use. The wildcard `analysis` is an analysis's folder.

import os
import re
from contextlib import suppress
from functools import cache

from fdrflow import __version__
from fdrflow.compute import code as library
from fdrflow.locations.bundled import SCRIPTS
from fdrflow.io.atomic import read_json
from fdrflow.io.digests import digest
from fdrflow.kinds import INDIVIDUAL, SUMMARY
from fdrflow.kinds.contract import Shard
from fdrflow.locations import demo
from fdrflow.locations.results import CELL_PROPORTIONS, DEMO_DATA, INDEXED, METHOD_FILES, STATE
from fdrflow.messages.errors import InputError
from fdrflow.methods.catalogue import CATALOGUE, module_of
from fdrflow.planning.files import UserFiles
from fdrflow.planning.inspection import BUILT_IN, Inspection
from fdrflow.planning.plan import folder_of
from fdrflow.planning.sizes import Size
from fdrflow.running.handlers import plain_errors
from fdrflow.running.job import Param

with plain_errors():
    FILES = UserFiles(PLAN, lambda path: any(rule.is_producer(path) for rule in workflow.rules))
results = FILES.result

ENVIRONMENT = "../../envs/fdrflow.yaml"
EFFECTS = results("{analysis}/effects.parquet")
NULL_MODEL = results("{analysis}/null_model.json")
ACCOUNT = results("{analysis}/work/account.json")
PREPARED = results("{analysis}/work/prepared")
MIXED_MODEL = results("{analysis}/work/mixed_model")
GENOTYPE_KEYS = ("genotypes", "ld_reference")


def analyses_where(wanted):
    """A wildcard constraint. `wanted` is given each analysis's config."""
    return "|".join(re.escape(folder) for folder, each in PLAN.analyses.items() if wanted(each)) or "(?!)"


wildcard_constraints:
    analysis=analyses_where(lambda analysis: True),
    part=r"\d+of\d+",
    shard=r"\d+of\d+",
    batch=r"\d+of\d+",


def config_of(wildcards):
    return PLAN.analyses[wildcards.analysis]


@cache
def inspection(folder):
    if folder not in PLAN.inspections:
        with plain_errors():
            PLAN.inspect(folder, waiting=FILES.any_made_by_rule(folder))
    return Inspection.from_record(PLAN.inspections[folder])


def awaits_inspection(analysis):
    """Only the header of summary data tells which methods fit, so a file that a rule makes is waited for."""
    return analysis["kind"] in SUMMARY and inspection(folder_of(analysis["name"])).expected


def methods_of(folder):
    if awaits_inspection(PLAN.analyses[folder]):
        return read_json(checkpoints.inspect.get(analysis=folder).output.methods)["methods"]
    return inspection(folder).methods


# Params


def param(name, value_of):
    return lambda wildcards: Param(name, value_of(wildcards))


def setting(key):
    """The analysis's value of a config key, such as `fdr` or `qc.maf`. None if it has none."""

    def value_of(wildcards):
        value = config_of(wildcards)
        for step in key.split("."):
            value = value.get(step) if isinstance(value, dict) else None
        return value

    return param(key, value_of)


def settings(*keys):
    return {key: setting(key) for key in keys}


def inspected(name):
    return param(name, lambda wildcards: getattr(inspection(wildcards.analysis), name))


def code_digest(script, *modules):
    return library.code_digest(SCRIPTS / f"{script}.py", *modules)


def code(script, by_kind=False):
    """Reruns the rule when the library changes, which Snakemake does not see."""
    if by_kind:
        return lambda wildcards: code_digest(script, f"fdrflow.kinds.{config_of(wildcards)['kind']}")
    return lambda wildcards: code_digest(script)


# The user's files


def files_of(folder, *keys):
    with plain_errors():
        return [file for key in keys for file in FILES.of_key(folder, key)]


def user_files(*keys):
    """Inputs under the names of these config keys, and `companions` such as a .bed's .bim."""

    def inputs(wildcards):
        named = {key: FILES.as_inputs(files_of(wildcards.analysis, key)) for key in keys}
        return named | {"companions": FILES.as_inputs(FILES.companions(files_of(wildcards.analysis, *keys)))}

    return inputs


def fingerprints(*keys):
    """Snakemake goes by a file's time, and would miss one that an older file has replaced."""
    return lambda wildcards: FILES.fingerprints(files_of(wildcards.analysis, *keys))


def genotype_inputs(wildcards):
    """For a job that reads genotypes: their index, and the files themselves, which may be read in place."""
    files = FILES.as_inputs(files_of(wildcards.analysis, *GENOTYPE_KEYS))
    return {"decoded": each("{analysis}/work/genotypes/{part}", "part", "file_parts")(wildcards), "in_place": files}


# Sizes


def size_from(folder, overview):
    analysis, files = PLAN.analyses[folder], len(files_of(folder, *GENOTYPE_KEYS))
    shards, replicates = analysis.get("shards"), analysis["calibrate"]["replicates"]
    return Size.of(analysis["kind"], overview, shards, replicates, files, analysis.get("mixed_model", False))


@cache
def planned_size(folder):
    return size_from(folder, inspection(folder).overview)


@cache
def measured_size(folder):
    from fdrflow.planning.headers import inspect_analysis

    found = inspect_analysis(PLAN.analyses[folder], PLAN.files[folder], PLAN.source)
    return size_from(folder, found.overview).split_as(planned_size(folder))


def size_of(wildcards):
    """An input that a rule makes is measured once it exists. That sizes its jobs, and no longer their number."""
    folder = wildcards.analysis
    if inspection(folder).expected and all(map(os.path.exists, files_of(folder, *PLAN.files[folder]))):
        with suppress(InputError):
            return measured_size(folder)
    return planned_size(folder)


def threads_for(rule):
    return lambda wildcards: size_of(wildcards).threads(rule)


def resources_for(rule):
    return {
        "mem_mb": lambda wildcards, attempt: size_of(wildcards).mem_mb(rule, attempt),
        "runtime": lambda wildcards, attempt: size_of(wildcards).minutes(rule, attempt),
    }


def each(pattern, wildcard, count):
    """The path of every part. `count` names the field of `Size` that says how many there are."""

    def paths(wildcards):
        parts = getattr(planned_size(wildcards.analysis), count)
        filled = ({**wildcards, wildcard: f"{number}of{parts}"} for number in range(1, parts + 1))
        return [results(pattern.format(**values)) for values in filled]

    return paths


def only_if(wanted, paths):
    """An input that only some analyses have. `wanted` is given the analysis's config."""

    def chosen(wildcards):
        if not wanted(config_of(wildcards)):
            return []
        return paths(wildcards) if callable(paths) else paths.format(**wildcards)

    return chosen


# Results


def shown_in_report(path, label):
    return report(path, category=lambda wildcards: config_of(wildcards)["name"], labels=lambda wildcards: {"file": label})


def method_outputs(method):
    outputs = {key: results(f"{{analysis}}/{method}/{name}") for key, name in METHOD_FILES.items()}
    return outputs | {"spreadsheet": shown_in_report(outputs["spreadsheet"], f"{method}: discoveries")}


def of_methods(pattern):
    return lambda wildcards: [results(pattern.format(method=name, **wildcards)) for name in methods_of(wildcards.analysis)]


def of_analyses(*files):
    return [results(f"{folder}/{file}") for folder in PLAN.analyses for file in files]


def method_targets(wildcards):
    """With `targets`, every result, so that one that was deleted is made again."""
    paths = []
    for folder in PLAN.analyses:
        methods = methods_of(folder)
        own = [f"{method}/{name}" for method in methods for name in METHOD_FILES.values()]
        own += ["mash/contrasts.parquet"] * ("mash" in methods) + ["calibration.json"] * is_calibrated(folder)
        own += [CELL_PROPORTIONS] * ("cell_reference" in PLAN.analyses[folder])
        paths += [results(f"{folder}/{name}") for name in own]
    return paths


def targets():
    own = of_analyses("report.html", "figures", "summary.json", "effects.parquet", "dropped.tsv.gz", "null_model.json")
    return [results("index.html"), results(INDEXED), *own]
