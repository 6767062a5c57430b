"""`fdrflow run`: Snakemake, between taking the lock and saying how it went."""

import argparse
import logging
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

from snakemake.cli import args_to_api, parse_args
from snakemake.logging import logger

from fdrflow.running.job import DISK_FULL
from fdrflow.locations.bundled import PROFILES, SNAKEFILE
from fdrflow.locations.results import PLANS, STATE
from fdrflow.planning.plan import RunPlan
from fdrflow.running.failures import explanation, failure_of, is_full
from fdrflow.running.handlers import PLAN_KEY
from fdrflow.running.lock import RunLock
from fdrflow.running.receipts import remove
from fdrflow.running.recovery import job_prefix, recover, repair

# With any of these Snakemake only looks, so it may do so beside a live run.
_LOOKING = (
    "dryrun",
    "summary",
    "detailed_summary",
    "dag",
    "rulegraph",
    "filegraph",
    "list_rules",
    "lint",
    "report",
)
_CHATTER = ("job_info", "job_started", "job_finished", "resources_info", "workflow_started")


class OneLineLogFilter(logging.Filter):
    """One line for each job, in place of Snakemake's blocks. What its errors say is told once, at the end."""

    def __init__(self, plan: RunPlan, *, verbose: bool) -> None:
        super().__init__()
        self._plan, self._verbose = plan, verbose
        self.of_jobs: dict[str, str | None] = {}  # by log, the executor's word
        self.others: list[str] = []

    def filter(self, record: logging.LogRecord) -> bool:
        event, logs = getattr(record, "event", None), getattr(record, "log", None)
        if record.levelno >= logging.ERROR:
            if logs:
                self.of_jobs[logs[0]] = getattr(record, "rule_msg", None)
                print(f"{self._name(logs[0])} failed", file=sys.stderr)
            else:
                self.others.append(record.getMessage())
            return self._verbose
        if self._verbose:
            return True
        if event == "job_info" and logs:
            vars(record).update(event=None, msg=f"{time.strftime('%X')} {self._name(logs[0])}", args=())
            return True
        return event not in _CHATTER and not str(record.msg).startswith(("Select jobs", "Shell command"))

    def _name(self, log: str) -> str:
        analysis = self._plan.analyses.get(Path(log).parts[0])
        return f"{analysis['name']}: {Path(log).stem}" if analysis else Path(log).stem


def run_plan(plan: RunPlan, options: Sequence[str], resources: Mapping[str, str]) -> tuple[int, bool]:
    """The exit status, and whether jobs could run. `options` are Snakemake's; all jobs get `resources`."""
    arguments = ["--snakefile", str(SNAKEFILE), *options]
    if "--workflow-profile" not in options:
        # Snakemake would find it too, unless the working directory has a profile of another workflow.
        arguments = ["--workflow-profile", str(PROFILES / "default"), *arguments]
    if resources:
        # Snakemake evaluates a resource as Python, so text is quoted.
        given = [f"{key}={value!r}" for key, value in resources.items()]
        if "--default-resources" not in arguments:
            arguments.append("--default-resources")
        after = arguments.index("--default-resources") + 1
        arguments[after:after] = given
    parser, parsed = parse_args(arguments)
    if parsed.executor in (None, "local") and not any(each.startswith("--max-jobs") for each in options):
        parsed.max_jobs_per_timespan = None  # the limit is for clusters, and its timer delays the exit by 1 s
    if parsed.report:
        parsed.report = Path(parsed.report).absolute()
    if any(getattr(parsed, name, None) for name in _LOOKING):
        plan.make_links()
        return _execute(plan, parser, parsed), False

    with _locked(plan, slurm=parsed.executor == "slurm") as prefix:
        parsed.slurm_jobname_prefix = prefix
        if parsed.executor == "slurm" and not parsed.max_threads:
            parsed.max_threads = _largest_node(resources.get("slurm_partition"))
        return _execute(plan, parser, parsed), True


@contextmanager
def _locked(plan: RunPlan, *, slurm: bool) -> Iterator[str]:
    lock, orderly = RunLock(Path(plan.results)), False
    try:
        plan.make_links()
        for line in recover(plan, lock.killed) if lock.killed else ():
            print(line, file=sys.stderr)
        owner = lock.claim(slurm=slurm)
        for line in repair(plan):
            print(line, file=sys.stderr)
        remove(Path(plan.results, PLANS))
        yield job_prefix(owner)
        # A full disk can keep Snakemake from clearing its own lock. The next run must then do it.
        orderly = not is_full(plan)
    finally:
        lock.release(orderly=orderly)


def _execute(plan: RunPlan, parser: object, parsed: argparse.Namespace) -> int:
    parsed.config = [f"{PLAN_KEY}={os.path.relpath(plan.save(), plan.results)}"]
    _spare_a_read_only_home(Path(plan.results, STATE, "cache"))
    errors = OneLineLogFilter(plan, verbose=parsed.verbose or parsed.dryrun)
    logger.addFilter(errors)
    try:
        with chdir(plan.results):
            if args_to_api(parsed, parser):
                return 0
            failures = [
                found for log, said in errors.of_jobs.items() if (found := failure_of(plan, Path(log), said))
            ]
    finally:
        logger.removeFilter(errors)
    if failures:
        print(explanation(plan, failures), file=sys.stderr)
    else:
        said = (
            f"{plan.results}: {DISK_FULL}"
            if is_full(plan)
            else "\n".join(errors.others) or "The run was stopped."
        )
        print(f"{said}\n  Logs: {Path(plan.results, '.snakemake', 'log')}", file=sys.stderr)
    return 2 if failures and all(failure.bad_input for failure in failures) else 1


def _largest_node(partition: str | None) -> int | None:
    """Its CPUs. SLURM refuses a job that asks for more."""
    command = [
        "sinfo",
        "--noheader",
        "--exact",
        "--format=%c",
        *([f"--partition={partition}"] if partition else []),
    ]
    with suppress(OSError):
        listed = subprocess.run(command, capture_output=True, text=True, check=False).stdout
        return max(map(int, re.findall(r"\d+", listed)), default=None)
    return None


def _spare_a_read_only_home(cache: Path) -> None:
    """Snakemake and matplotlib keep caches there."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if not os.access(usual if usual.exists() else usual.parent, os.W_OK):
        os.environ["XDG_CACHE_HOME"] = str(cache)
        os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))
