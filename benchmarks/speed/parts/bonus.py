"""BONuS against the time numpy takes to draw its controls; then how it and the null model scale."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.speed.measure import Bench, Comparison, time_call

CONDITIONS, CONTROLS_PER_MARKER, BLOCK = 7, 20, 1 << 16


def simulated(markers: int, conditions: int, missing: float) -> np.ndarray:
    """One marker in a hundred has an effect, in a plane."""
    rng = np.random.default_rng(0)
    z = rng.standard_normal((markers, conditions))
    plane = np.linalg.qr(rng.standard_normal((conditions, 2)))[0].T
    z[::100] += 3 * rng.standard_normal((len(z[::100]), 2)) @ plane
    if missing:
        for column in z.T:
            column[rng.random(markers) < missing] = np.nan
    return z


def discoveries(markers: int, conditions: int = CONDITIONS, missing: float = 0) -> Callable[[], object]:
    from fdrflow import bonus

    bonus(simulated(10_000, CONDITIONS, missing))
    z = simulated(markers, conditions, missing)
    return lambda: bonus(z)


def null_model(markers: int) -> Callable[[], object]:
    from fdrflow.prep.null_model import fit_null_model

    z = simulated(markers, CONDITIONS, 0.05)
    return lambda: fit_null_model(z, conditions=list(map(str, range(CONDITIONS))))


def drawing(controls: int) -> Callable[[], object]:
    """Into one small buffer, which is the quickest way to use numpy's default generator."""
    rng, buffer = np.random.default_rng(0), np.empty((BLOCK, CONDITIONS))
    return lambda: [rng.standard_normal(out=buffer[: controls - at]) for at in range(0, controls, BLOCK)]


def compare(bench: Bench) -> Iterator[Comparison]:
    tenth, genome, largest, wide = (int(n * bench.scale) for n in (180_000, 1_800_000, 10_000_000, 100_000))
    controls = CONTROLS_PER_MARKER * genome
    draws, ours = time_call(drawing, controls), time_call(discoveries, genome, cores=bench.threads)
    work = f"BONuS, {genome:,} x {CONDITIONS}"
    for label, cost in ((work, ours), (f"{work}, one thread", time_call(discoveries, genome))):
        yield Comparison(
            work=label,
            ours=cost,
            peer_name=f"numpy drawing {controls:,} controls",
            peer=draws,
            most=4,
            most_mb=2000,
        )
    yield Comparison(
        work=f"{work}, scaling",
        ours=ours,
        peer_name="a tenth of the markers",
        peer=time_call(discoveries, tenth, cores=bench.threads),
        most=12,
    )
    yield Comparison(
        work=f"Null model, {genome:,} x {CONDITIONS}, 5% missing",
        ours=time_call(null_model, genome, cores=bench.threads),
        peer_name="a tenth of the markers",
        peer=time_call(null_model, tenth, cores=bench.threads),
        most=12,
        most_mb=2000,
    )
    for markers, conditions, missing in ((largest, CONDITIONS, 0), (wide, 120, 0.05)):
        yield Comparison(
            work=f"BONuS, {markers:,} x {conditions}" + (f", {missing:.0%} missing" if missing else ""),
            ours=time_call(discoveries, markers, conditions, missing, cores=bench.threads),
            peer_name="",
        )
