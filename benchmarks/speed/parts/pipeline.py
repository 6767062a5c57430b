"""Whole runs, from the files to the report."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from benchmarks.speed.cohort import make_cohort
from benchmarks.speed.measure import Bench, Comparison, Cost, time_call, time_command
from benchmarks.speed.parts import genotypes
from benchmarks.speed.runs import METHODS, every_method, time_run

VARIANTS = 1_800_000
MOST_MB = 2048


def compare(bench: Bench) -> Iterator[Comparison]:
    yield from _demo(bench)
    yield _genotypes(bench)
    yield from _summary_statistics(bench)


def _demo(bench: Bench) -> Iterator[Comparison]:
    """The first run compiles the kernels, once per machine."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=f"{folder}/kernels"):
        for run in ("first run, with compilation", "compiled"):
            command = [sys.executable, "-m", "fdrflow", "demo", f"{folder}/{len(run)}"]
            cost = time_command([*command, "--cores", str(bench.threads)])
            yield Comparison(work=f"The demo, {run}", ours=cost, peer_name="")


def _genotypes(bench: Bench) -> Comparison:
    settings, markers = {"kind": "gwas", "methods": ["bonus"]}, int(genotypes.MARKERS * bench.scale)
    time_run(bench, settings | make_cohort(bench.scratch, *genotypes.WARM_UP).analysis())
    files = make_cohort(bench.scratch, genotypes.SAMPLES, markers)
    glm, prune = genotypes.plink_glm(bench, files), genotypes.plink_prune(bench, files)
    return Comparison(
        work=f"Files to report with BONuS and signals, {genotypes.SAMPLES:,} x {markers:,}",
        ours=time_run(bench, settings | files.analysis())[0],
        peer_name="plink2 --glm and --indep-pairwise",
        peer=Cost(glm.seconds + prune.seconds) if glm and prune else None,
        most=1.25,
        headline=True,
    )


def _summary_statistics(bench: Bench) -> Iterator[Comparison]:
    variants = int(VARIANTS * bench.scale)
    time_run(bench, every_method(bench, variants // 10))  # compiles the kernels
    analysis = every_method(bench, variants)
    whole, _ = time_run(bench, analysis)
    yield Comparison(
        work=f"Seven gzipped files of {variants:,} variants to the report, with {METHODS}",
        ours=whole,
        peer_name="pandas reading them",
        peer=time_call(_reading, list(analysis["files"].values())),
        most=5,
        most_mb=MOST_MB,
        headline=True,
    )


def _reading(paths: list[Path]) -> Callable[[], object]:
    return lambda: [len(pd.read_csv(path, sep="\t")) for path in paths]
