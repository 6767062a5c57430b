"""Whole runs, beside the last release. The small study needs ../shared."""

import json
import shutil
import sys
from collections.abc import Iterator
from typing import Any

from benchmarks.mosaics import DATA
from benchmarks.release import LAST_RELEASE, checked_out
from benchmarks.speed.cohort import make_cohort
from benchmarks.speed.measure import Bench, Comparison, Cost, time_command
from benchmarks.speed.runs import METHODS, every_method

REPEATS = 2
SAMPLES, MARKERS, VARIANTS = 10_000, 400_000, 1_000_000


def compare(bench: Bench) -> Iterator[Comparison]:
    markers, variants = int(MARKERS * bench.scale), int(VARIANTS * bench.scale)
    prostate, results = DATA / "prostate_singh", bench.scratch / "results"
    small = {"matrix": prostate / "expression.tsv.gz", "samples": prostate / "samples.tsv.gz"}
    cohort = make_cohort(bench.scratch, SAMPLES, markers).analysis()

    def run(name: str, analysis: dict[str, Any]) -> list[str]:
        config = bench.scratch / f"{name}.yaml"
        config.write_text(json.dumps({"analyses": {name: analysis}}, default=str))
        return ["run", str(config)]

    commands = {
        "The demo, compiled": ["demo", str(results)],
        "6,033 genes x 102 samples, with HART": run("small", {"kind": "ewas", **small, "traits": ["group"]}),
        f"{SAMPLES:,} x {markers:,}, with BONuS and signals": run("cohort", cohort | {"methods": ["bonus"]}),
        f"Seven files of {variants:,} variants, with {METHODS}": run("files", every_method(bench, variants)),
    }
    release = ["env", f"PYTHONPATH={checked_out(LAST_RELEASE, bench.scratch / LAST_RELEASE)['PYTHONPATH']}"]

    def fresh(start: list[str], command: list[str]) -> Cost:
        shutil.rmtree(results, ignore_errors=True)
        return time_command(
            [*start, sys.executable, "-m", "fdrflow", *command, "--cores", str(bench.threads)]
        )

    for work, command in commands.items():
        # The quickest of a few runs, taken in turns. The first also compiles.
        runs = [(fresh([], command), fresh(release, command)) for _ in range(1 + REPEATS)]
        ours, peer = (min(costs, key=lambda cost: cost.seconds) for costs in zip(*runs, strict=True))
        yield Comparison(work=work, ours=ours, peer_name="the last release", peer=peer, most=1)
