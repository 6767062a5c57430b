"""Timing a whole `fdrflow run`, and each of its jobs."""

import json
import re
import shutil
import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.speed.measure import Bench, Cost, time_command
from benchmarks.speed.sumstats_files import make_files

METHODS = "BONuS, mash, HART and npmle"  # those that `every_method` runs, beside the baselines


def time_run(bench: Bench, analysis: dict[str, Any], *options: str) -> tuple[Cost, dict[str, Cost]]:
    """From the files to the report. A job's seconds leave out the start of Python; its CPU seconds do not."""
    config, results = bench.scratch / "config.yaml", bench.scratch / "results"
    config.write_text(json.dumps({"analyses": {"speed": analysis}}, default=str))
    shutil.rmtree(results, ignore_errors=True)
    run = [sys.executable, "-m", "fdrflow", "run", str(config), "--cores", str(bench.threads)]
    whole = time_command([*run, *options])
    jobs = {rule: together(costs) for rule, costs in jobs_by_rule(results / "speed").items()}
    shutil.rmtree(results)
    return whole, jobs


def jobs_by_rule(analysis: Path) -> dict[str, list[Cost]]:
    """From their logs, in the order in which the rules first finished."""
    jobs = defaultdict(list)
    for log in sorted((analysis / "logs").iterdir(), key=lambda log: log.stat().st_mtime):
        jobs[log.name.split(".")[0]].append(_logged(log))
    return jobs


def together(costs: Sequence[Cost]) -> Cost:
    """One after another."""
    seconds, cpu_seconds = sum(each.seconds for each in costs), sum(each.cpu_seconds for each in costs)
    return Cost(seconds, cpu_seconds, max(each.peak_mb for each in costs))


def every_method(bench: Bench, variants: int) -> dict[str, Any]:
    return {"kind": "sumstats", "files": make_files(bench.scratch, variants), "annotations": ["maf"]}


def _logged(log: Path) -> Cost:
    last = re.findall(r"Finished in ([\d.]+) s, .* ([\d.]+) s of CPU, in (\d+) MB", log.read_text())[-1]
    seconds, cpu_seconds, peak_mb = map(float, last)
    return Cost(seconds, cpu_seconds, peak_mb)
