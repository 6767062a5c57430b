"""The iterative mixed model against BOLT-LMM, on a mosaic cohort."""

import shutil
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.mosaics import stored_cohort
from benchmarks.speed.measure import Bench, Comparison, Cost, time_call
from benchmarks.speed.mixed_runs import (
    TRAITS,
    can_compare_with,
    on_cpu,
    time_peer,
    time_regression,
    work_folder,
)
from fdrflow.kinds.catalogue import load_settings
from fdrflow.kinds.contract import Shard
from fdrflow.kinds.gwas import estimate, mixed
from fdrflow.kinds.settings import MixedModelSettings
from fdrflow.simulate import draw_causal, planted_traits

PEOPLE, MOST = 10_000, 1 / 10


def compare(bench: Bench) -> Iterator[Comparison]:
    if not can_compare_with("bolt"):
        return
    stored, rng = stored_cohort(people=int(PEOPLE * bench.scale)), np.random.default_rng(1)
    markers, people = stored.cohort.dosages.shape
    traits = planted_traits(
        rng, stored.cohort.dosages, draw_causal(rng, markers, 1000, 4 * np.sqrt(bench.scale))
    )
    sheet = bench.scratch / "mosaics.tsv"
    ids = pd.DataFrame(
        {"FID": [f"f{row}" for row in range(people)], "IID": [f"s{row}" for row in range(people)]}
    )
    ids.join(pd.DataFrame(traits, columns=TRAITS)).to_csv(sheet, sep="\t", index=False)
    analysis = {"genotypes": stored.bed, "samples": sheet, "traits": TRAITS, "mixed_model": "iterative"}
    time_regression(bench, analysis)  # compiles the kernels
    whole, effects = time_regression(bench, analysis)
    jobs = on_cpu([time_call(_fitting_and_testing, work_folder(bench), cores=bench.threads)])

    pruned, model = effects.index[effects["tested"]], bench.scratch / "model.txt"
    model.write_text("".join(f"{name}\n" for name in pruned))
    inputs = ["--bfile", stored.bed.with_suffix(""), "--phenoFile", sheet, "--phenoCol", TRAITS[0]]
    peer, z = _bolt(bench, [*inputs, "--modelSnps", model])
    print(f"The z-scores correlate with BOLT-LMM's at {effects[f'z.{TRAITS[0]}'].corr(z):.4f}")
    work, same = (
        f"Iterative fit, {people:,} x {markers:,}, 4 traits",
        f"BOLT-LMM, our {len(pruned):,} model markers",
    )
    yield Comparison(work=f"{work}: fit and tests", ours=jobs, peer_name=same, peer=peer, most=MOST)
    yield Comparison(work=f"{work}: whole run", ours=whole, peer_name=same, peer=peer, most=MOST)


def _fitting_and_testing(work: Path) -> Callable[[], object]:
    """What the rules `mixed_model` and `regress` do. BOLT-LMM is spared QC and pruning too."""
    analysis, model = (
        load_settings(work / "prepared"),
        MixedModelSettings(name="speed", mixed_model="iterative", autosomes=22),
    )

    def run() -> None:
        shutil.rmtree(folder := work / "mixed_model")
        mixed.fit(model, work / "prepared", [*(work / "prune").glob("*.parquet")], folder)
        deque(estimate(analysis, folder, Shard()), 0)

    run()  # loads the kernels
    return run


def _bolt(bench: Bench, inputs: list[Any]) -> tuple[Cost, pd.Series]:
    """It takes one trait at a time, so it is run on one, and the cost is that of four."""
    output = bench.scratch / "bolt.txt"
    options = ["--lmmInfOnly", "--numThreads", str(bench.threads), "--statsFile", output]
    cost = time_peer(bench, ["bolt", *inputs, *options])
    found = pd.read_table(output, index_col="SNP")
    return on_cpu([cost] * len(TRAITS)), found["BETA"] / found["SE"]
