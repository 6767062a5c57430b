"""Planning many analyses, beside a tenth as many."""

import json
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.measure import Bench, Comparison, Cost, time_call, time_command
from fdrflow.config import load_config
from fdrflow.planning.plan import RunPlan

ANALYSES = 300
REPEATS = 3


def compare(bench: Bench) -> Iterator[Comparison]:
    count = max(int(ANALYSES * bench.scale), 10)
    configs = [_config(bench.scratch / f"planning-{each}", each) for each in (count, count // 10)]

    def dry_run(config: Path) -> Cost:
        shutil.rmtree(config.parent / "results", ignore_errors=True)
        return time_command([sys.executable, "-m", "fdrflow", "run", config, "--dry-run"])

    measures: dict[str, Callable[[Path], Cost]] = {
        f"Planning {count} analyses: the config and the headers": lambda config: time_call(_planning, config),
        "The same with Snakemake's graph of jobs, as `--dry-run`": dry_run,
    }
    for work, measure in measures.items():
        many, few = (
            min((measure(config) for _ in range(REPEATS)), key=lambda cost: cost.seconds)
            for config in configs
        )
        yield Comparison(work=work, ours=many, peer_name="a tenth of the analyses", peer=few, most=12)


def _config(folder: Path, analyses: int) -> Path:
    """Each analysis has a table of its own."""
    folder.mkdir(exist_ok=True)
    rng, listed = np.random.default_rng(1), {}
    for number in range(analyses):
        table = pd.DataFrame({"SNP": [f"rs{row}" for row in range(1000)], "BETA": rng.normal(size=1000)})
        table.assign(SE=1.0).to_csv(folder / f"{number}.tsv", sep="\t", index=False)
        listed[f"study{number}"] = {"kind": "sumstats", "files": {"trait": f"{number}.tsv"}}
    (folder / "config.yaml").write_text(json.dumps({"analyses": listed}))
    return folder / "config.yaml"


def _planning(config: Path) -> Callable[[], object]:
    RunPlan.of(load_config(config)).inspect("study0")  # loads the readers
    return lambda: RunPlan.of(load_config(config)).inspect_all()
