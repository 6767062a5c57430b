"""What signals add to a whole run, and how they scale. The dense region needs ../shared."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

import fdrflow
from benchmarks.mosaics import real_genomes
from benchmarks.speed.cohort import SPACING, TRAITS, make_cohort
from benchmarks.speed.measure import Bench, Comparison, Cost, time_call
from benchmarks.speed.parts import genotypes
from benchmarks.speed.runs import time_run
from fdrflow.markers import calls
from fdrflow.simulate.causal import draw_causal, planted_traits, unit_rows
from fdrflow.simulate.mosaic import mosaic_cohort

_PANEL, _CHROMOSOMES, _REPEATS = 500, 22, 2
_DENSE_MARKERS, _DENSE_PEOPLE = 200_000, 2000


def compare(bench: Bench) -> Iterator[Comparison]:
    settings, markers = {"kind": "gwas", "methods": ["bonus"]}, int(genotypes.MARKERS * bench.scale)
    time_run(bench, settings | make_cohort(bench.scratch, *genotypes.WARM_UP).analysis())
    analysis = settings | make_cohort(bench.scratch, genotypes.SAMPLES, markers).analysis()
    # The quickest of a few runs, taken in turns.
    runs = [
        [time_run(bench, analysis | {"signals": each})[0] for each in (True, False)] for _ in range(_REPEATS)
    ]
    whole, without = (min(costs, key=lambda cost: cost.seconds) for costs in zip(*runs, strict=True))
    work = f"Files to report with BONuS and signals, {genotypes.SAMPLES:,} x {markers:,}"
    for name, ours, peer in ((work, whole, without), ("The same, in CPU time", _cpu(whole), _cpu(without))):
        yield Comparison(work=name, ours=ours, peer_name="with `signals: false`", peer=peer, most=1.3)
    beds = (
        make_cohort(bench.scratch, _PANEL, count).prefix.with_suffix(".bed")
        for count in (markers, markers // 10)
    )
    large, small = (_cpu(time_call(_in_memory, str(bed))) for bed in beds)
    yield Comparison(
        work=f"`fdrflow.signals`, {_PANEL} x {markers:,}, {len(TRAITS)} traits, CPU time",
        ours=large,
        peer_name="a tenth of the markers",
        peer=small,
        most=12,
    )
    dense = int(_DENSE_MARKERS * bench.scale)
    large, small = (_cpu(time_call(_in_dense_region, count)) for count in (dense, dense // 10))
    yield Comparison(
        work=f"`fdrflow.signals`, {_DENSE_PEOPLE:,} x {dense:,} in 2 Mb, 4 traits, CPU time",
        ours=large,
        peer_name=f"a tenth of the markers ({small.peak_mb:,.0f} MB)",
        peer=small,
        most=12,
    )


def _in_dense_region(markers: int) -> Callable[[], object]:
    """As from sequencing: markers are copies of 2,000 real ones, each in part of its carriers."""
    rng, real = np.random.default_rng(1), real_genomes("kg_dense")
    first = np.flatnonzero(real.chrom <= 2)
    rows = first[np.linspace(0, len(first) - 1, 2000).astype(int)]
    pos = 1 + 1000 * np.arange(len(rows))
    common = mosaic_cohort(real.dosages[rows], 0 * pos + 1, pos, people=_DENSE_PEOPLE).dosages
    each = markers // len(common)
    kept = rng.uniform(0.3, 1, (each, 1))
    dosages = np.vstack([row * (rng.random((each, _DENSE_PEOPLE)) < kept) for row in common])
    traits = planted_traits(rng, common, draw_causal(rng, len(common), 10, 10))
    z = np.vstack(
        [unit_rows(block) @ (traits / traits.std(axis=0)) for block in np.array_split(dosages, 100)]
    )
    pos = 1 + np.arange(len(z)) * 2_000_000 // len(z)

    def work(step: int = 1) -> object:
        own = slice(None, None, step)
        return fdrflow.signals(z[own], dosages[own], 0 * pos[own], pos[own], null_cov=np.corrcoef(traits.T))

    work(each)
    return work


def _cpu(cost: Cost) -> Cost:
    return replace(cost, seconds=cost.cpu_seconds)


def _in_memory(bed: str) -> Callable[[], object]:
    rows = np.fromfile(bed, np.uint8, offset=3).reshape(-1, _PANEL // 4)
    dosages = calls.unpacked(calls.from_bed(rows, _PANEL))
    z = np.random.default_rng(1).standard_normal((len(dosages), len(TRAITS)))
    z[::2000] += 4
    index = np.arange(len(z))

    def work(markers: int = len(z)) -> object:
        own, chrom = slice(markers), index * _CHROMOSOMES // len(z)
        return fdrflow.signals(
            z[own],
            dosages[own],
            chrom[own],
            1 + SPACING * index[own],
            method="chi_square",
            null_cov=np.eye(len(TRAITS)),
        )

    work(2000)
    return work
