"""npmle's full MLE against FDRreg on the synchrony data, and alone on a genome."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed.measure import Bench, Comparison, Cost, time_call
from fdrflow.methods.npmle import npmle
from fdrflow.simulate.npmle import PRIORS, Design

SHARED = Path(os.environ.get("FDRFLOW_SHARED", Path(__file__).resolve().parents[4] / "shared"))
SYNCHRONY = SHARED / "data" / "synchrony" / "synchrony_smithkohn2008.csv"
NULL_MEAN, NULL_VARIANCE = 0.61, 0.66  # section 8.1
FDRREG = Cost(0.6, 0.6, recorded=True)  # on a 2-core AMD EPYC, one thread


def synchrony() -> Callable[[], object]:
    table = np.loadtxt(SYNCHRONY, delimiter=",", skiprows=1, usecols=(4, 5, 6))
    return lambda: npmle((table[:, 2] - NULL_MEAN) / np.sqrt(NULL_VARIANCE), table[:, :2], fdr=0.1)


def simulated(markers: int, covariates: int) -> Callable[[], object]:
    """Covariates after the first two are useless."""
    rng = np.random.default_rng(0)
    inputs = Design(markers=markers, prior=lambda x, y: PRIORS["A"](x, y) / 10)(rng).inputs
    useless = rng.random((markers, max(covariates - 2, 0)))
    table = np.column_stack([inputs["covariates"][:, :covariates], useless])
    return lambda: npmle(inputs["z"], table)


def compare(bench: Bench) -> Iterator[Comparison]:
    if SYNCHRONY.exists():
        work = "npmle, synchrony data, full MLE, one thread"
        yield Comparison(work=work, ours=time_call(synchrony), peer_name="FDRreg", peer=FDRREG, most=1)
    markers = int(1_800_000 * bench.scale)
    for covariates in (1, 2, 6):
        yield Comparison(
            work=f"npmle, {markers:,} tests, {covariates} annotation{'s' * (covariates > 1)}",
            ours=time_call(simulated, markers, covariates, cores=bench.threads),
            peer_name="a tenth of the markers",
            peer=time_call(simulated, markers // 10, covariates, cores=bench.threads),
            most=12,
            most_mb=2000,
        )
