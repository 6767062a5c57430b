"""Timing a method's R original, or quoting an earlier time where its package is not installed."""

import os
import shutil
import subprocess
from collections.abc import Sequence

import numpy as np

from benchmarks.speed.measure import Bench, Cost
from fdrflow.compute.threads import LIBRARY_POOLS

_SCRIPT = """
suppressMessages(library({package}))
tables <- lapply(commandArgs(TRUE), function(path) as.matrix(read.table(path)))
spent <- system.time({{{work}}})
cat("\\n", spent[["elapsed"]], spent[["user.self"]] + spent[["sys.self"]], "\\n")
"""
# As in our own rows. R's BLAS would otherwise take every core.
_ONE_THREAD = dict.fromkeys(LIBRARY_POOLS, "1")


def time_in_r(bench: Bench, package: str, work: str, tables: Sequence[np.ndarray], recorded: float) -> Cost:
    """The R code `work` finds its matrices in the list `tables`. Loading them is not timed."""
    rscript = shutil.which("Rscript")
    if not rscript or subprocess.run([rscript, "-e", f"library({package})"], capture_output=True).returncode:
        return Cost(recorded, recorded, recorded=True)
    script = bench.scratch / f"{package}.R"
    script.write_text(_SCRIPT.format(package=package, work=work))
    paths = [bench.scratch / f"{package}_{number}.txt" for number in range(len(tables))]
    for path, values in zip(paths, tables, strict=True):
        np.savetxt(path, values)
    printed = subprocess.check_output([rscript, script, *paths], env=os.environ | _ONE_THREAD, text=True)
    seconds, cpu_seconds = map(float, printed.split()[-2:])
    return Cost(seconds, cpu_seconds)
