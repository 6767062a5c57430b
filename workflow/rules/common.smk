# Paths, params and resources that rules of every stage use. The wildcard `analysis` is an analysis's folder.

import os
import re
from contextlib import suppress
from functools import cache

from fdrflow import __version__
from fdrflow.compute.code import code_digest
from fdrflow.compute.settings import key, settings_in
from fdrflow.io.atomic import read_json
from fdrflow.io.digests import digest
from fdrflow.kinds.catalogue import KINDS, kind_of
from fdrflow.kinds.contract import Shard
from fdrflow.kinds.settings import GENOTYPE_KEYS
from fdrflow.locations.bundled import SCRIPTS
from fdrflow.locations.results import CELL_PROPORTIONS, INDEXED, METHOD_FILES, STATE
from fdrflow.messages.errors import InputError
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.planning.files import UserFiles
from fdrflow.planning.plan import folder_of
from fdrflow.planning.sizes import COSTS, size_of
from fdrflow.running.handlers import plain_errors
from fdrflow.running.job import Param
from fdrflow.stages.steps import STEPS

with plain_errors():
    FILES = UserFiles(PLAN, lambda path: any(rule.is_producer(path) for rule in workflow.rules))
results = FILES.result

ENVIRONMENT = "../../envs/fdrflow.yaml"
EFFECTS = results("{analysis}/effects.parquet")
NULL_MODEL = results("{analysis}/null_model.json")
ACCOUNT = results("{analysis}/work/account.json")
PREPARED = results("{analysis}/work/prepared")
MIXED_MODEL = results("{analysis}/work/mixed_model")
EVERY_METHOD = [method.function for method in CATALOGUE.values()]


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
    return PLAN.inspection(folder)


def awaits_inspection(analysis):
    """Only the header of summary data tells which methods fit, so a file that a rule makes is waited for."""
    return not kind_of(analysis).individual and inspection(folder_of(analysis["name"])).expected


def methods_of(folder):
    names = inspection(folder).methods
    if awaits_inspection(PLAN.analyses[folder]):
        names = read_json(checkpoints.inspect.get(analysis=folder).output.methods)["methods"]
    return [CATALOGUE[name] for name in names]


def steps_of(folder):
    return [step for step in STEPS if step.applies(PLAN.analyses[folder] | {"calibrated": is_calibrated(folder)})]


# Params. Most follow from the settings classes that a rule's script fills: see fdrflow.compute.settings.


@cache
def settings_of(folder):
    return inspection(folder).settings(PLAN.analyses[folder])


def param(name, read):
    """`read` is given the analysis's config, with what its headers told."""
    return lambda wildcards: Param(name, read(settings_of(wildcards.analysis)))


def setting(name):
    """The analysis's value of a config key, such as `fdr` or `qc.maf`. None if it has none."""
    return param(name, key(name))


def params_of(*classes, also=()):
    """A param for each setting. `also` are further keys of the config, which may name files."""
    params = {each.name: param(each.name, each.read) for own in classes for each in settings_in(own) if not each.is_input}

    def fingerprints(wildcards):
        """Snakemake goes by a file's time, and would miss one that an older file has replaced."""
        return FILES.fingerprints(sum(files_named(wildcards.analysis, classes, also).values(), []))

    return params | {"fingerprints": fingerprints}


def code(script, *modules, by_kind=False):
    """Reruns the rule when the library changes, which Snakemake does not see. `modules` are loaded by name."""

    def of_job(wildcards):
        of_kind = [kind_of(config_of(wildcards)).module_name] if by_kind else []
        return code_digest(SCRIPTS / f"{script}.py", *modules, *of_kind)

    return of_job


# The user's files


def files_of(folder, *keys):
    with plain_errors():
        return [file for name in keys for file in FILES.of_key(folder, name)]


def files_named(folder, classes, also):
    config, settings = PLAN.analyses[folder], [each for own in classes for each in settings_in(own)]
    named = {name: files_of(folder, name) for name in (*also, *(each.name for each in settings))}
    inputs = {each.name: named[each.name] if each.read(config) else [] for each in settings if each.is_input}
    return {name: files for name, files in named.items() if files} | inputs


def inputs_of(*classes, also=()):
    """The files that these settings name, under their keys, and `companions` such as a .bed's .bim."""

    def inputs(wildcards):
        named = files_named(wildcards.analysis, classes, also)
        named["companions"] = FILES.companions(sum(named.values(), []))
        return {name: FILES.as_inputs(files) for name, files in named.items()}

    return inputs


def genotype_inputs(wildcards):
    """For a job that reads genotypes: their index, and the files themselves, which may be read in place."""
    files = FILES.as_inputs(files_of(wildcards.analysis, *GENOTYPE_KEYS))
    return {"decoded": each("{analysis}/work/genotypes/{part}", "part", "decode")(wildcards), "in_place": files}


# Sizes


def size_from(folder, overview):
    return size_of(PLAN.analyses[folder], overview, len(files_of(folder, *GENOTYPE_KEYS)))


@cache
def planned_size(folder):
    return size_from(folder, inspection(folder).overview)


@cache
def measured_size(folder):
    from fdrflow.planning.headers import inspect_analysis

    found = inspect_analysis(PLAN.analyses[folder], PLAN.files[folder], PLAN.source)
    return size_from(folder, found.overview).in_batches_of(planned_size(folder))


def job_size(wildcards, rule):
    """An input that a rule makes is measured once it exists. That sizes its jobs, and no longer their number."""
    folder = wildcards.analysis
    size = planned = planned_size(folder)
    if inspection(folder).expected and all(map(os.path.exists, files_of(folder, *PLAN.files[folder]))):
        with suppress(InputError):
            size = measured_size(folder)
    return COSTS[rule].job(size, COSTS[rule].parts(planned))


def threads_for(rule):
    return lambda wildcards: job_size(wildcards, rule).threads


def resources_for(rule):
    cost = COSTS[rule]
    return {
        "mem_mb": lambda wildcards, attempt: cost.mem_mb(job_size(wildcards, rule), attempt),
        "runtime": lambda wildcards, attempt: cost.minutes(job_size(wildcards, rule), attempt),
    }


def numbered(pattern, wildcard, wildcards, count):
    filled = ({**wildcards, wildcard: f"{number}of{count}"} for number in range(1, count + 1))
    return [results(pattern.format(**values)) for values in filled]


def each(pattern, wildcard, rule):
    """The path of every part that `rule` makes."""
    return lambda wildcards: numbered(pattern, wildcard, wildcards, COSTS[rule].parts(planned_size(wildcards.analysis)))


def each_batch(pattern):
    return lambda wildcards: numbered(pattern, "batch", wildcards, planned_size(wildcards.analysis).batches)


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


def method_files(method):
    return {name: f"{method.name}/{file}" for name, file in {**METHOD_FILES, **method.further_files}.items()}


def method_outputs(method):
    outputs = {name: results(f"{{analysis}}/{path}") for name, path in method_files(method).items()}
    return outputs | {"spreadsheet": shown_in_report(outputs["spreadsheet"], f"{method.name}: discoveries")}


def step_outputs(step):
    return {name: results(f"{{analysis}}/{path}") for name, path in step.outputs.items()}


def of_methods(pattern):
    def paths(wildcards):
        methods = methods_of(wildcards.analysis)
        return [results(pattern.format(method=method.name, **wildcards)) for method in methods]

    return paths


def of_steps(folder):
    """The outputs of each step that applies."""
    return {step.name: [results(f"{folder}/{path}") for path in step.paths(methods_of(folder))] for step in steps_of(folder)}


def of_analyses(*files):
    return [results(f"{folder}/{file}") for folder in PLAN.analyses for file in files]


def later_targets(wildcards):
    """With `targets`, every result, so that one that was deleted is made again."""
    paths = []
    for folder in PLAN.analyses:
        own = [path for method in methods_of(folder) for path in method_files(method).values()]
        own += [CELL_PROPORTIONS] * ("cell_reference" in PLAN.analyses[folder])
        paths += [results(f"{folder}/{name}") for name in own] + sum(of_steps(folder).values(), [])
    return paths


def targets():
    own = of_analyses("report.html", "figures", "summary.json", "effects.parquet", "dropped.tsv.gz", "null_model.json")
    return [results("index.html"), results(INDEXED), *own]
