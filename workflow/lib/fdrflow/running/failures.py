"""What failed and why."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fdrflow.running.job import BAD_INPUT, DISK_FULL, FAILED, FINISHED
from fdrflow.io.atomic import read_json
from fdrflow.locations.results import INDEXED
from fdrflow.planning.plan import RunPlan
from fdrflow.running.receipts import Receipt, remove

_NEARLY_FULL_BYTES = 1 << 20
_UNEXPLAINED = "it ended without a word, as when a limit on memory or time is reached."


@dataclass(frozen=True)
class Failure:
    analysis: str | None
    step: str
    cause: str
    log: Path
    bad_input: bool


def failure_of(plan: RunPlan, log: Path, said: str | None = None) -> Failure | None:
    """Of the job with this log, or None if a later attempt finished. `said` is the executor's own word."""
    name = plan.analyses.get(log.parent.parent.name, {}).get("name")
    log, last = log.resolve(), ""
    with suppress(OSError, IndexError):
        last = log.read_text(encoding="utf-8", errors="replace").splitlines()[-1]
    if last.startswith(FINISHED):
        return None
    if last.startswith((BAD_INPUT, FAILED)):
        cause = last.removeprefix(BAD_INPUT).removeprefix(FAILED)
    else:
        cause = DISK_FULL if is_full(plan) else (said or _UNEXPLAINED).strip()
    return Failure(name, log.stem, cause, log, last.startswith(BAD_INPUT))


def is_full(plan: RunPlan) -> bool:
    return shutil.disk_usage(plan.results).free < _NEARLY_FULL_BYTES


def explanation(plan: RunPlan, failures: Sequence[Failure]) -> str:
    """Shards and methods that failed for one cause are told once."""
    first = {(failure.analysis, failure.cause): failure for failure in reversed(failures)}
    lines = [
        f"{failure.analysis or 'The run'} failed at {failure.step}: {failure.cause}\n  Log: {failure.log}"
        for failure in reversed(first.values())
    ]
    if finished := _finished(plan, failures):
        lines.append(f"Finished: {', '.join(finished)}. See {Path(plan.results, 'index.html')}")
    return "\n".join([*lines, "Run the same command again to go on from here."])


def write_index_after(plan: RunPlan, failures: Sequence[Failure]) -> None:
    """The index rule does not run after a failure, and its last page would link to reports that are gone."""
    from fdrflow.report import write_index

    results = Path(plan.results)
    remove(Receipt(results, results / "index.html").path)
    remove(results / INDEXED)
    remove(results / "index.html")

    causes = {failure.analysis: failure.cause for failure in reversed(failures)}
    names = [analysis["name"] for analysis in plan.analyses.values()]
    done = _finished(plan, failures)
    summaries = [read_json(results / name / "summary.json") for name in done]
    unfinished = {
        name: causes.get(name, causes.get(None, "It did not run.")) for name in names if name not in done
    }
    write_index(results / "index.html", summaries, unfinished)


def _finished(plan: RunPlan, failures: Sequence[Failure]) -> list[str]:
    failed = {failure.analysis for failure in failures}
    names = (analysis["name"] for analysis in plan.analyses.values() if analysis["name"] not in failed)
    return [name for name in names if Path(plan.results, name, "report.html").exists()]
