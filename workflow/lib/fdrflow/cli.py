"""The `fdrflow` command. Exit status: 0 done; 2 bad config or input; 1 anything else."""

import argparse
import os
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fdrflow import __version__
from fdrflow.compute.startup import collect_garbage_seldom, load_arrow_without_pandas
from fdrflow.kinds.catalogue import KINDS
from fdrflow.locations.bundled import PROFILES, RESOURCES, ROOT
from fdrflow.messages.errors import InputError

if TYPE_CHECKING:
    from fdrflow.planning.plan import RunPlan

_PASSED_ON = "Further options go to Snakemake, such as --dry-run, or --executor with that executor's own."


def main(arguments: Sequence[str] | None = None) -> int:
    collect_garbage_seldom()
    parser = _parser()
    options, further = parser.parse_known_args(arguments)
    if further and options.command in ("check", "init"):
        parser.error(f"unrecognized arguments: {' '.join(further)}")
    try:
        if options.command == "init":
            print((RESOURCES / "configs" / f"{options.kind}.yaml").read_text(encoding="utf-8"), end="")
            return 0
        if options.command == "demo":
            options.path = _demo_config(options.folder)
        return _check(options) if options.command == "check" else _run(options, further)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except OSError as error:
        from fdrflow.running.job import cause_of

        print(f"fdrflow stopped: {cause_of(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to go on.", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fdrflow", description="Discoveries at a stated false discovery rate."
    )
    parser.add_argument("--version", action="version", version=f"fdrflow {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, *, runs: bool = True) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name not in ("init", "demo"):
            own.add_argument("path", metavar="CONFIG", type=Path, help="the config file")
        if name != "init":
            own.add_argument("--results", metavar="DIR", type=Path, help="in place of the config's `results`")
            own.add_argument(
                "--config", "-C", nargs="+", default=[], metavar="KEY=VALUE", help="such as fdr=0.1"
            )
        if runs:
            own.epilog = _PASSED_ON
            own.add_argument("--cores", "-c", metavar="N", help="by default, all that this process may use")
            own.add_argument("--profile", help="`slurm`, or a Snakemake profile of your own")
            own.add_argument("--partition", help="SLURM's partition")
            own.add_argument("--account", help="SLURM's account")
        return own

    command("run", "Run the analyses of a config. Run again to resume.")
    command("check", "Check a config and its inputs' headers, and say what was understood.", runs=False)
    command("calibrate", "Run, and measure each method's error rate on data shaped like yours.")
    command("demo", "Simulate a cohort and analyse it.").add_argument(
        "folder",
        metavar="DIR",
        nargs="?",
        type=Path,
        default=Path("fdrflow-demo"),
        help="default: %(default)s",
    )
    command("init", "Print a commented config for one kind of input.", runs=False).add_argument(
        "kind", choices=[*KINDS]
    )
    return parser


def _plan(options: argparse.Namespace) -> "RunPlan":
    from fdrflow.config import load_config
    from fdrflow.planning.plan import RunPlan

    overrides = {key: value for key, _, value in (each.partition("=") for each in options.config)}
    if results := options.results or overrides.get("results"):
        overrides["results"] = os.path.abspath(os.path.expanduser(results))
    config = load_config(options.path, overrides=overrides)
    return RunPlan.of(config, calibrate=options.command == "calibrate")


def _check(options: argparse.Namespace) -> int:
    load_arrow_without_pandas()
    plan = _plan(options).inspect_all()
    for folder, analysis in plan.analyses.items():
        print("\n".join(plan.inspection(folder).lines(analysis)), end="\n\n")
    print(f"{plan.source} is ready to run. Results will go to {plan.results}")
    return 0


def _run(options: argparse.Namespace, further: list[str]) -> int:
    from fdrflow.compute.forks import in_background
    from fdrflow.planning.recall import inspect_what_changed

    # Reading the headers takes about as long as loading Snakemake, so they go side by side.
    inspected = in_background(partial(inspect_what_changed, _plan(options)))
    from fdrflow.running.runner import run_plan

    plan = inspected()
    on_cluster = options.profile or any(each.startswith(("--executor", "-e")) for each in further)
    if options.cores or not (on_cluster or any(each.startswith(("--jobs", "-j")) for each in further)):
        further = [*further, "--cores", options.cores or str(_usable_cores())]
    if options.profile:
        own = PROFILES / options.profile if options.profile == "slurm" else Path(options.profile)
        further = [*further, "--profile", str(own.absolute()) if own.exists() else options.profile]
    cluster = {"slurm_partition": options.partition, "slurm_account": options.account}
    status, worked = run_plan(plan, further, {key: value for key, value in cluster.items() if value})
    if worked and not status:
        _say_what_was_found(plan)
    return status


def _say_what_was_found(plan: "RunPlan") -> None:
    """Of the analyses that are finished, which with `--until` may not be all."""
    from fdrflow.io.atomic import read_json
    from fdrflow.report.terminal import closing_lines

    for folder in plan.analyses:
        if (summary := Path(plan.results, folder, "summary.json")).exists():
            print("", *closing_lines(read_json(summary)), sep="\n")
    if (index := Path(plan.results, "index.html")).exists():
        print(f"\nDone. Open {index}")


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _demo_config(folder: Path) -> Path:
    """The demo's config, copied where the user can edit it. Edits are kept."""
    from fdrflow.config.values import DEMO_PREFIX
    from fdrflow.io.atomic import write_text

    path = folder / "config.yaml"
    try:
        if not path.exists():
            write_text(path, (ROOT / "config.yaml").read_text(encoding="utf-8"))
    except OSError as error:
        raise InputError(
            f"{folder}: the demo cannot be written here ({error.strerror}). Name another DIR."
        ) from None
    if DEMO_PREFIX.encode() not in path.read_bytes():
        raise InputError(
            f"{path}: is a config of your own, and the demo would take its place. Name another DIR."
        )
    return path
