"""QC, pruning and regression of a biobank's samples, beside PLINK 2, which also writes the files."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.cohort import Files, make_cohort
from benchmarks.speed.measure import Bench, Comparison, Cost
from benchmarks.speed.parts.genotypes import WARM_UP, plink
from benchmarks.speed.runs import time_run, together

SAMPLES, MARKERS = 200_000, 20_000
MOST_MB = 2000
EXPORTS = {"pgen": ["--make-pgen"], "bgen": ["--export", "bgen-1.2", "ref-first", "bits=8", "id-paste=iid"]}
QC = ["--maf", "0.01", "--geno", "0.05"]


def compare(bench: Bench) -> Iterator[Comparison]:
    if not shutil.which("plink2"):
        return
    markers = int(MARKERS * bench.scale)
    files = make_cohort(bench.scratch, SAMPLES, markers)
    for form in EXPORTS:
        _ours(bench, make_cohort(bench.scratch, *WARM_UP), form)
        yield Comparison(
            work=f"QC, pruning and regression of 7 traits, {SAMPLES:,} x {markers:,}, as .{form}",
            ours=_ours(bench, files, form),
            peer_name="plink2 " + "--make-pgen, " * (form == "bgen") + "--indep-pairwise and --glm",
            peer=_plink(bench, files, form),
            most=1,
            most_mb=MOST_MB,
            headline=form == "pgen",
        )


def _ours(bench: Bench, files: Files, form: str) -> Cost:
    path = Path(f"{files.prefix}.{form}")
    if not path.exists():
        plink(bench, "--bfile", files.prefix, *EXPORTS[form])
        for suffix in {"pgen": (".pvar", ".psam", ".pgen"), "bgen": (".sample", ".bgen")}[form]:
            (bench.scratch / f"plink{suffix}").replace(path.with_suffix(suffix))
    return time_run(bench, files.analysis() | {"genotypes": [path]}, "--until", "gather")[0]


def _plink(bench: Bench, files: Files, form: str) -> Cost:
    """PLINK converts a BGEN before it does anything else. Here it does so only once."""
    costs = []
    if form == "bgen":
        given = f"{files.prefix}.bgen", "ref-first", "--sample", f"{files.prefix}.sample"
        costs.append(plink(bench, "--bgen", *given, "--make-pgen"))
    sheets = "--pheno", files.traits, "--covar", files.covariates
    costs.append(plink(bench, "--pfile", files.prefix, *QC, "--indep-pairwise", "500kb", "1", "0.2"))
    costs.append(plink(bench, "--pfile", files.prefix, *QC, *sheets, "--glm", "hide-covar"))
    return together([cost for cost in costs if cost])
