"""The scenarios, and their replicates' z-scores."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from benchmarks.signals.cohort import Cohort
from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.simulate.causal import CORRELATION, PATTERNS, CausalVariants, draw_causal, planted_traits

_TRAITS_AT_ONCE = 200
_HUGE_SIZES = (25, 45)
_LOCUS_MARKERS = 10  # a second causal variant is at most this many markers on: about 75 kb


@dataclass(frozen=True, kw_only=True)
class Scenario:
    name: str
    causal: int
    sd: float
    huge: int = 0
    polygenic: int = 0  # further causal variants, of sd 1
    paired: bool = False
    left_out: bool = False
    patterns: Matrix = field(default_factory=lambda: PATTERNS)
    correlation: Matrix = field(default_factory=lambda: CORRELATION)
    condition: int = 1  # the trait of the methods that take one
    source: str = "kg_chr17_22"
    stretch_kb: int = 400
    haplotypes: bool = False
    runs: int = 50  # short lists need many more, to tell an FDP of 0.05 from 0.07


@dataclass(frozen=True, kw_only=True)
class Replicate:
    seed: int
    z: Matrix
    correlation: Matrix  # of the traits, and so of the null z-scores
    sd: Vector  # of the traits
    causal: CausalVariants
    rows: Indices  # the markers that are in the data


SCENARIOS = [
    Scenario(name="25 causal (sd 5)", causal=25, sd=5, runs=600),
    Scenario(name="150 causal (sd 4)", causal=150, sd=4),
    Scenario(name="150, and 5 of z 25 to 45", causal=150, sd=4, huge=5),
    Scenario(name="1,000 causal (sd 2)", causal=1000, sd=2),
    Scenario(name="3,000 causal (sd 2.2)", causal=3000, sd=2.2),
    Scenario(name="no signal", causal=0, sd=0, runs=600),
    Scenario(
        name="one trait", causal=150, sd=4, patterns=np.ones((1, 1)), correlation=np.eye(1), condition=0
    ),
    Scenario(
        name="20 traits",
        causal=150,
        sd=4,
        patterns=np.kron([1, 0.5, 0.25, 0, -0.25], PATTERNS),
        correlation=np.kron(0.7 * np.eye(5) + 0.3, CORRELATION),
    ),
    Scenario(name="causal variants left out", causal=150, sd=4, left_out=True),
    Scenario(name="two causal in a locus", causal=75, sd=4, paired=True),
    Scenario(name="dense LD", causal=40, sd=5, source="kg_dense"),
    Scenario(name="long LD, 150 and 5 huge", causal=150, sd=4, huge=5, stretch_kb=2000),
    Scenario(name="dense LD, and 1,000 of sd 1", causal=40, sd=5, polygenic=1000, source="kg_dense"),
    Scenario(name="1,000 of sd 2, and 10 huge", causal=1000, sd=2, huge=10),
    Scenario(name="long haplotypes, 150 and 10 huge", causal=150, sd=4, huge=10, haplotypes=True),
    Scenario(name="left out, with 5 huge", causal=150, sd=4, huge=5, left_out=True),
    Scenario(name="left out, in dense LD", causal=40, sd=5, left_out=True, source="kg_dense"),
]


def replicates(scenario: Scenario, cohort: Cohort, seeds: range) -> Iterator[Replicate]:
    """A replicate follows from the scenario's name and its seed alone."""
    width = len(scenario.correlation)
    step = _TRAITS_AT_ONCE // width
    for first in range(0, len(seeds), step):
        batch = seeds[first : first + step]
        rngs = [np.random.default_rng([zlib.crc32(scenario.name.encode()), seed]) for seed in batch]
        planted = [_causal(rng, scenario, cohort) for rng in rngs]
        traits = [
            planted_traits(rng, cohort.dosages, causal, scenario.correlation)
            for rng, causal in zip(rngs, planted, strict=True)
        ]
        scores = np.split(cohort.z(np.hstack(traits)), len(batch), axis=1)
        for seed, causal, own, z in zip(batch, planted, traits, scores, strict=True):
            rows = np.setdiff1d(np.arange(len(z)), causal.rows if scenario.left_out else [])
            correlation = np.atleast_2d(np.corrcoef(own.T))
            yield Replicate(
                seed=seed,
                z=z.astype(float),
                correlation=correlation,
                sd=own.std(axis=0),
                causal=causal,
                rows=rows,
            )


def _causal(rng: np.random.Generator, scenario: Scenario, cohort: Cohort) -> CausalVariants:
    markers = len(cohort.pos) - _LOCUS_MARKERS
    eligible = np.flatnonzero(rng.random(markers) < cohort.annotation[:markers])
    drawn = draw_causal(rng, eligible, scenario.causal + scenario.huge, scenario.sd, scenario.patterns)
    rows, effects = drawn.rows, drawn.effects
    huge = rng.choice(len(rows), scenario.huge, replace=False)
    effects[huge] = rng.uniform(*_HUGE_SIZES, (len(huge), 1)) * rng.choice(scenario.patterns, len(huge))
    if scenario.paired:
        seconds = draw_causal(rng, markers, len(rows), scenario.sd, scenario.patterns).effects
        rows = np.append(rows, rows + rng.integers(1, _LOCUS_MARKERS + 1, len(rows)))
        effects = np.vstack([effects, seconds])
    if scenario.polygenic:
        small = draw_causal(rng, np.setdiff1d(eligible, rows), scenario.polygenic, 1, scenario.patterns)
        rows, effects = np.append(rows, small.rows), np.vstack([effects, small.effects])
    return CausalVariants(rows=rows, effects=effects)
