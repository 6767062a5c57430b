"""python -m benchmarks.cluster: a cohort of 22 chromosome files through a throw-away SLURM. It needs root.

It shows how each step is split, and that the results are those of one unsplit run on this machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.faults import checksums, undisturbed
from benchmarks.speed.cohort import CHROMOSOMES, Files, make_cohort
from benchmarks.speed.runs import jobs_by_rule, together
from benchmarks.tables import save_table
from fdrflow.locations.bundled import ROOT

SLURM = ROOT / "tests" / "workflow" / "slurm-local"
OPTIONS = ["--profile", "slurm", "--partition", "main", "--slurm-status-command", "squeue"]
OPTIONS += ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]
# These quote the config, in which `shards` differs.
QUOTING = ("summary.json", "report.html")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10_000)
    parser.add_argument("--markers", type=int, default=400_000)
    parser.add_argument("--scratch", type=Path, default=Path(tempfile.gettempdir()) / "fdrflow-speed")
    options = parser.parse_args()
    files = make_cohort(options.scratch, options.samples, options.markers)
    with tempfile.TemporaryDirectory(dir=options.scratch) as name:
        folder = Path(name)
        folder.chmod(0o755)
        _split(files, options.samples, folder)
        analysis = files.analysis() | {
            "genotypes": f"{folder}/chr{{chrom}}.bed",
            "methods": ["bonus"],
            "pcs": 10,
        }
        for run, shards in (("local", 1), ("slurm", CHROMOSOMES)):
            config = {"results": run, "shards": shards, "analyses": {"study": analysis}}
            (folder / f"{run}.yaml").write_text(json.dumps(config))
        undisturbed(folder / "local.yaml", folder / "local")
        _through_slurm(folder / "slurm.yaml")

        rows = (
            [
                f"`{rule}`",
                str(len(jobs)),
                f"{max(job.cpu_seconds for job in jobs):.1f}",
                f"{together(jobs).peak_mb:,.0f}",
            ]
            for rule, jobs in jobs_by_rule(folder / "slurm" / "study").items()
        )
        save_table("cluster", ["Rule", "Jobs", "Most CPU seconds in a job", "Peak MB"], rows)
        local, slurm = (checksums(folder / run / "study") for run in ("local", "slurm"))
    compared = (local.keys() | slurm.keys()) - {*QUOTING}
    differing = sorted(name for name in compared if local.get(name) != slurm.get(name))
    print(f"{len(compared) - len(differing)} of {len(compared)} results are identical.", *differing)
    return int(bool(differing))


def _split(files: Files, samples: int, folder: Path) -> None:
    sites = np.loadtxt(f"{files.prefix}.bim", str)
    with open(f"{files.prefix}.bed", "rb") as whole:
        start = whole.read(3)
        for chrom in dict.fromkeys(sites[:, 0]):
            own = sites[sites[:, 0] == chrom]
            np.savetxt(folder / f"chr{chrom}.bim", own, "%s", "\t")
            (folder / f"chr{chrom}.bed").write_bytes(start + whole.read(len(own) * -(-samples // 4)))
            (folder / f"chr{chrom}.fam").symlink_to(f"{files.prefix}.fam")


def _through_slurm(config: Path) -> None:
    env = os.environ | {"SLURM_LOCAL_DIR": str(config.with_name("state")), "USER": "root"}
    subprocess.run([SLURM, "up"], env=env, check=True)
    try:
        run = [sys.executable, "-m", "fdrflow", "run", str(config), *OPTIONS]
        subprocess.run([str(SLURM), "run", *run], env=env, check=True)
    finally:
        subprocess.run([SLURM, "down"], env=env, check=True)


if __name__ == "__main__":
    sys.exit(main())
