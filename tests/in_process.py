"""The workflow's jobs, run in one process: the same results as a run, without a second per job."""

import runpy
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, OutputSettings, Quietness, ResourceSettings

from fdrflow.running.job import Job
from fdrflow.config import load_config
from fdrflow.io.stored import load
from fdrflow.locations.bundled import ROOT, SNAKEFILE
from fdrflow.planning.plan import RunPlan
from fdrflow.running.handlers import PLAN_KEY
from fdrflow.running.receipts import remove


@contextmanager
def jobs_of(plan):
    """Snakemake's jobs, each after those that it needs. The working directory is the results' meanwhile."""
    with SnakemakeApi(OutputSettings(quiet={Quietness.ALL})) as api:
        workflow_api = api.workflow(
            resource_settings=ResourceSettings(cores=1),
            config_settings=ConfigSettings(config={PLAN_KEY: str(plan.save())}),
            snakefile=SNAKEFILE,
            workdir=Path(plan.results),
        )
        workflow_api.dag()
        workflow = workflow_api._workflow
        workflow._prepare_dag(forceall=True, ignore_incomplete=True, lock_warn_only=True)
        workflow._build_dag()
        levels = workflow.dag.toposorted()
        yield [
            job
            for level in levels
            for job in sorted(level, key=lambda job: str(job.output))
            if job.rule.script
        ]


def _steps(plan):
    with jobs_of(plan) as jobs:
        return [(job.rule.name, Path(job.rule.script).name, Job.of(job)) for job in jobs]


def run_config(path, *, calibrate=False, report=False):
    """The stored results of each analysis, by name."""
    config = load_config(path)
    # On a thread of its own, since Snakemake cannot start inside the event loop of the browser's tests.
    with ThreadPoolExecutor(1) as pool:
        steps = pool.submit(_steps, RunPlan.of(config, calibrate=calibrate).inspect_all()).result()
    for rule, script, job in steps:
        if rule != "index" and (report or rule != "report"):
            for output in job.output.values():
                remove(output)
                output.parent.mkdir(parents=True, exist_ok=True)
            runpy.run_path(str(ROOT / "workflow" / "scripts" / script))["main"](job)
    return {name: load(config.results, name) for name in config.analyses}
