"""Mediation of 850,000 CpGs in 800 samples with 10 covariates, beside a loop over statsmodels."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.speed.measure import Bench, Comparison, Cost, time_call
from fdrflow.io.atomic import whole
from fdrflow.kinds import mediation
from fdrflow.kinds.contract import Shard
from tests.any_kind import inspected, settings_of

MARKERS, SAMPLES = 850_000, 800
SCALING_MARKERS, SCALING_SAMPLES = (180_000, 1_800_000), 100
COVARIATES = [f"c{index}" for index in range(10)]
# The matrix repeats this many simulated rows under new names, which is quick to write and as slow to read.
DISTINCT = 2_000
# The loop would take most of an hour, so it is timed on this many mediators and its time scaled up.
LOOPED = 1_000
# One CpG in five lacks a few values, as after a filter on detection p-values.
GAPPY_SHARE, GAP_RATE = 0.2, 0.005
MOST_MB = 2048

Work = Callable[[], object]


def compare(bench: Bench) -> Iterator[Comparison]:
    markers = max(LOOPED, round(MARKERS * bench.scale))
    folder, size = study_files(bench, markers, SAMPLES), f"{markers:,} x {SAMPLES}"
    for outcome in ("continuous", "binary"):
        read = time_call(reading, folder, outcome, cores=bench.threads)
        if outcome == "continuous":
            yield Comparison(
                work=f"Mediation, {size}: text to working copy",
                ours=read,
                peer_name=f"pandas.read_csv (scaled from {10 * LOOPED:,} rows)",
                peer=_scaled(time_call(_read_csv, folder), markers / min(markers, 10 * LOOPED)),
                most_mb=MOST_MB,
            )
        yield Comparison(
            work=f"Mediation, {size}: both regressions, {outcome} outcome",
            ours=time_call(_estimate, folder, outcome, cores=bench.threads),
            peer_name=f"statsmodels loop (scaled from {LOOPED:,} mediators)",
            peer=_scaled(time_call(_loop, folder, outcome, cores=bench.threads), markers / LOOPED),
            most=1 / 100,
            most_mb=MOST_MB,
        )
    shutil.rmtree(folder / "prepared")

    few, many = (round(count * bench.scale) for count in SCALING_MARKERS)
    folders = [study_files(bench, count, SCALING_SAMPLES) for count in (few, many)]
    for stage, setup in (("text to working copy", reading), ("both regressions", _estimate)):
        small, large = (time_call(setup, each, "continuous", cores=bench.threads) for each in folders)
        yield Comparison(
            work=f"Mediation, {many:,} x {SCALING_SAMPLES}: {stage}",
            ours=large,
            peer_name="a tenth of the markers",
            peer=small,
            most=12,
            most_mb=MOST_MB,
        )
    for each in folders:
        shutil.rmtree(each / "prepared")


def study_files(bench: Bench, markers: int, samples: int) -> Path:
    folder = bench.scratch / f"mediation-{markers}x{samples}"
    if (folder / "betas.tsv").exists():
        return folder
    folder.mkdir(exist_ok=True)
    rng, ids = np.random.default_rng(1), [f"S{index}" for index in range(samples)]
    covariates = rng.normal(size=(samples, len(COVARIATES)))
    exposure, cause = rng.normal(size=(2, samples))
    risk = 0.3 * (exposure + covariates[:, 0]) + cause
    columns = {"exposure": exposure, "continuous": risk + rng.normal(size=samples)}
    columns |= {
        "binary": risk > rng.logistic(size=samples),
        **dict(zip(COVARIATES, covariates.T, strict=True)),
    }
    lines = [
        "\t".join([name, *(f"{column[at]:.5f}" for column in columns.values())])
        for at, name in enumerate(ids)
    ]
    (folder / "sheet.tsv").write_text("\n".join(["\t".join(["sample", *columns]), *lines, ""]))

    alpha, beta = rng.normal(0, 0.2, (2, DISTINCT, 1)) * (rng.random((2, DISTINCT, 1)) < 0.1)
    logits = alpha * exposure + beta * cause + rng.normal(0, 0.1, (DISTINCT, len(COVARIATES))) @ covariates.T
    betas = 1 / (1 + np.exp(-0.3 * (logits + rng.normal(size=logits.shape)) - rng.normal(size=(DISTINCT, 1))))
    betas[(rng.random((DISTINCT, 1)) < GAPPY_SHARE) & (rng.random(betas.shape) < GAP_RATE)] = np.nan
    rows = ["\t".join(f"{value:.4f}" for value in row).replace("nan", "NA") for row in betas.tolist()]
    with whole(folder / "betas.tsv") as partial, partial.open("w") as file:
        file.write("\t".join(["cpg", *ids]) + "\n")
        file.writelines(f"cg{index:08}\t{rows[index % DISTINCT]}\n" for index in range(markers))
    return folder


def analysis_of(folder: Path, outcome: str) -> dict[str, Any]:
    return {
        "name": "speed",
        "kind": "mediation",
        "mediators": str(folder / "betas.tsv"),
        "samples": [str(folder / "sheet.tsv")],
        "exposure": "exposure",
        "outcome": outcome,
        "covariates": COVARIATES,
        "transform": "mvalue",
        "interaction": False,
        "exclude": [],
        "annotations": [],
        "qc": {},
    }


def reading(folder: Path, outcome: str) -> Work:
    inspected(analysis_of(folder, outcome))
    return lambda: mediation.prepare(settings_of(analysis_of(folder, outcome)), folder / "prepared")


def _estimate(folder: Path, outcome: str) -> Work:
    def work(shard: Shard) -> int:
        blocks = mediation.estimate(settings_of(analysis_of(folder, outcome)), folder / "prepared", shard)
        return sum(len(block.effects) for block in blocks)

    work(Shard(MARKERS - 1, MARKERS))  # the last block alone, which compiles the kernels
    return lambda: work(Shard())


def _read_csv(folder: Path) -> Work:
    import pandas as pd

    return lambda: pd.read_csv(folder / "betas.tsv", sep="\t", index_col=0, nrows=10 * LOOPED)


def _loop(folder: Path, outcome: str) -> Work:
    """On plain arrays that are already in memory, which is statsmodels at its quickest."""
    import pandas as pd
    import statsmodels.api as sm

    sheet, betas = (
        pd.read_table(folder / "sheet.tsv"),
        pd.read_table(folder / "betas.tsv", index_col=0, nrows=LOOPED),
    )
    design, y = sm.add_constant(sheet[["exposure", *COVARIATES]].to_numpy()), sheet[outcome].to_numpy()

    def paths(values: np.ndarray) -> tuple[float, ...]:
        seen = ~np.isnan(values)
        alpha, both = sm.OLS(values[seen], design[seen]).fit(), np.column_stack([values, design])[seen]
        beta = sm.Logit(y[seen], both).fit(disp=False) if outcome == "binary" else sm.OLS(y[seen], both).fit()
        return alpha.params[1], alpha.bse[1], beta.params[0], beta.bse[0]

    mvalues = np.ascontiguousarray(np.log2(betas / (1 - betas)))
    return lambda: [*map(paths, mvalues)]


def _scaled(cost: Cost, factor: float) -> Cost:
    return replace(cost, seconds=cost.seconds * factor, cpu_seconds=cost.cpu_seconds * factor)
