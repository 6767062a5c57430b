"""HART's binned kernel against the direct sum, and both of its densities on a genome."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from benchmarks.speed.measure import Bench, Comparison, time_call
from fdrflow.methods.hart import hart
from fdrflow.simulate.hart import Design, by_allele_frequency

GENOME = Design(errors=by_allele_frequency, share=0.01, effects=((1, 0, 3),), effects_in_errors=True)
ROWS_AT_ONCE = 8  # the direct sum is quickest while its terms stay in the processor's cache


def direct_lfdr(x: np.ndarray, se: np.ndarray, fit: dict, local: bool = True) -> np.ndarray:
    """Section 3.2 with every pair of markers, given the share and bandwidths in `fit`. Tests use it too."""
    share, width, log_se = fit["non_null_share"], fit["bandwidths"]["z"] * se, np.log(se)
    along_se = log_se / fit["bandwidths"]["log_se"]
    markers, z = len(x), x / se

    def smoothed(weights: np.ndarray, divisor: np.ndarray) -> np.ndarray:
        """Equation 3.12 with the jackknife, on the scale of z."""
        density, heights = np.empty(markers), weights / width / np.sqrt(2 * np.pi)
        for start in range(0, markers, ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            near = np.exp(-0.5 * (along_se[rows, None] - along_se) ** 2)
            terms = near * np.exp(-0.5 * np.minimum(((x[rows, None] - x) / width) ** 2, 200))
            density[rows] = (terms @ heights - heights[rows]) / (near @ divisor)
        return np.maximum(density, 0) * se + 3 / (np.pi * markers * (9 + z * z))

    null, everyone = (1 - share) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi), np.ones(markers)
    lfdr = np.minimum(null / smoothed(everyone, everyone), 1)
    for _ in range(2):
        weights = 1 - lfdr
        lfdr = null / (null + smoothed(weights, everyone if local else (weights + 1 / markers) / share))
    return lfdr


def work(markers: int, density: str, genome: bool = False) -> Callable[[], object]:
    inputs = replace(GENOME if genome else Design(), markers=markers)(np.random.default_rng(0)).inputs
    fit = hart(inputs["estimate"][:20_000], inputs["se"][:20_000]).fit
    if density == "direct":
        return lambda: direct_lfdr(inputs["estimate"], inputs["se"], fit)
    return lambda: hart(**inputs, density=density)


def compare(bench: Bench) -> Iterator[Comparison]:
    markers = int(20_000 * bench.scale)
    yield Comparison(
        work=f"HART, {markers:,} tests, one thread",
        ours=time_call(work, markers, "kernel"),
        peer_name="the direct sum",
        peer=time_call(work, markers, "direct"),
        most=1 / 100,
    )
    markers = int(1_800_000 * bench.scale)
    for density in ("kernel", "mixture"):
        yield Comparison(
            work=f"HART, {density}, {markers:,} tests",
            ours=time_call(work, markers, density, True, cores=bench.threads),
            peer_name="a tenth of the markers",
            peer=time_call(work, markers // 10, density, True, cores=bench.threads),
            most=12,
            most_mb=2000,
        )
