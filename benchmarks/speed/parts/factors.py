"""Latent factors, beside the reading of the same matrix and beside sva. The figures are CPU seconds."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.dependence.analysis import by_sva, settings_for, stored
from benchmarks.dependence.studies import Study
from benchmarks.speed.measure import Bench, Comparison, Cost, time_call
from benchmarks.speed.parts import mediation as arrays
from fdrflow.io.scratch.feature_store import FeatureStore
from fdrflow.kinds import ewas, mediation
from tests.any_kind import settings_of

FEATURES, SAMPLES, HIDDEN = 50_000, 400, 10
# sva would take several minutes, so it is timed on this many features and its time scaled up.
FOR_SVA = 2_500
# The factors use a sample of fixed size, so only the reading and the choice of that sample grow with the
# matrix. The reading is timed on this many features and scaled up, and its working copy is then repeated.
READ = 34_000


def compare(bench: Bench) -> Iterator[Comparison]:
    markers = round(arrays.MARKERS * bench.scale)
    folder = arrays.study_files(bench, min(markers, READ), arrays.SAMPLES)
    reading = time_call(arrays.reading, folder, "continuous")
    _repeat(FeatureStore(folder / "prepared", "mediators", arrays.SAMPLES), markers)
    yield Comparison(
        work=f"Latent factors, {markers:,} x {arrays.SAMPLES} (CPU seconds)",
        ours=_cpu(time_call(_of_the_array, folder)),
        peer_name=f"reading the text (scaled from {min(markers, READ):,} features)",
        peer=Cost(reading.cpu_seconds * markers / min(markers, READ)),
        most=1,
        most_mb=arrays.MOST_MB,
    )
    shutil.rmtree(folder / "prepared")

    features, folder = round(FEATURES * bench.scale), bench.scratch / "factors"
    folder.mkdir(exist_ok=True)
    study, timed = _simulated(features), min(features, FOR_SVA)
    stored(study, settings_for(study, "ewas"), folder)
    peer = None
    if by_sva([replace(study, values=study.values[:timed], effects=study.effects[:timed])], folder):
        peer = Cost(float((folder / "0.seconds").read_text()) * features / timed)
    yield Comparison(
        work=f"Latent factors, {features:,} x {SAMPLES} (CPU seconds)",
        ours=_cpu(time_call(_of_the_simulated, folder)),
        peer_name=f"sva (scaled from {timed:,} features)",
        peer=peer,
        most=1 / 10,
    )


def _repeat(store: FeatureStore, markers: int) -> None:
    labels, values = store.labels(), store.values(slice(None)).astype(np.float32)

    def copy(start: int) -> tuple[pa.Table, np.ndarray]:
        count = min(len(labels), markers - start)
        ids = pa.array([f"cg{index:08}" for index in range(start, start + count)])
        return labels[:count].set_column(0, "id", ids), values[:count]

    store.write(map(copy, range(0, markers, len(labels))))


def _simulated(features: int) -> Study:
    rng = np.random.default_rng(1)
    trait, effects = rng.integers(2, size=SAMPLES).astype(float), 0.3 * (rng.random((features, 1)) < 0.05)
    values = rng.normal(0, 0.3, (features, HIDDEN)) @ rng.normal(size=(HIDDEN, SAMPLES))
    values += effects * trait + rng.normal(size=values.shape)
    return Study(values=values, traits=trait[:, None], effects=effects)


def _of_the_array(folder: Path) -> Callable[[], object]:
    analysis = settings_of(arrays.analysis_of(folder, "continuous"))
    return lambda: mediation.factors(analysis, folder / "prepared", "auto")


def _of_the_simulated(folder: Path) -> Callable[[], object]:
    analysis = settings_for(_simulated(1), "ewas")
    return lambda: ewas.factors(analysis, folder, "auto")


def _cpu(cost: Cost) -> Cost:
    return replace(cost, seconds=cost.cpu_seconds)
