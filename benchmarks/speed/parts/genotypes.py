"""Regression, LD pruning and VCF decoding against PLINK 2, and how they scale."""

import shutil
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pysam

from benchmarks.speed.cohort import Files, make_cohort
from benchmarks.speed.measure import Bench, Comparison, Cost, time_call, time_command
from fdrflow.io.atomic import whole
from fdrflow.io.genotypes import Genotypes, index, read_header
from fdrflow.io.genotypes.vcf import FIXED
from fdrflow.io.parquet import parquet_writer
from fdrflow.kinds import gwas
from fdrflow.kinds.contract import Shard
from fdrflow.prep.genotypes import ld
from tests.any_kind import prepare, settings_of

SAMPLES, MARKERS = 10_000, 400_000
# As text, these take 800 MB.
VCF_MARKERS = 20_000
SCALING_SAMPLES, SCALING_MARKERS = 500, 1_800_000
# Enough markers to run every kernel, that for relatives too.
WARM_UP = (100, 8000)
MOST_MB = 2048
DEFAULTS = {"name": "speed", "exclude": [], "qc": {"maf": 0.01, "missing": 0.05}, "prune": {}, "pcs": 0}
Work = Callable[[], object]


def compare(bench: Bench) -> Iterator[Comparison]:
    markers = int(MARKERS * bench.scale)
    files, size = make_cohort(bench.scratch, SAMPLES, markers), f"{SAMPLES:,} x {markers:,}"
    for missing in (False, True):
        yield Comparison(
            work=f"Regression, {size}, 7 traits{', 10% of each missing' if missing else ''}",
            ours=_time_regression(bench, files.analysis(missing=missing)),
            peer_name="plink2 --glm",
            peer=plink_glm(bench, files, missing=missing),
            most=1,
            most_mb=MOST_MB,
        )
    yield Comparison(
        work=f"LD pruning, {size}",
        ours=_time(bench, _pruning, Path(f"{files.prefix}.bed")),
        peer_name="plink2 --indep-pairwise",
        peer=plink_prune(bench, files),
        most=2,
        most_mb=MOST_MB,
    )
    yield from _vcf_rows(bench)
    yield from _scaling_rows(bench)


def plink_glm(bench: Bench, files: Files, *, missing: bool = False) -> Cost | None:
    sheets = ("--pheno", files.traits_missing if missing else files.traits, "--covar", files.covariates)
    return plink(bench, "--bfile", files.prefix, *sheets, "--glm", "hide-covar")


def plink_prune(bench: Bench, files: Files) -> Cost | None:
    return plink(bench, "--bfile", files.prefix, "--indep-pairwise", "500kb", "1", "0.2")


def plink(bench: Bench, *arguments: str | Path) -> Cost | None:
    if not shutil.which("plink2"):
        return None
    return time_command(
        ["plink2", "--threads", str(bench.threads), *arguments, "--out", bench.scratch / "plink"]
    )


def _vcf_rows(bench: Bench) -> Iterator[Comparison]:
    markers = int(VCF_MARKERS * bench.scale)
    plain = _vcf(bench.scratch, SAMPLES, markers)
    zipped, costs = plain.with_suffix(".vcf.gz"), {}
    if not zipped.exists():
        pysam.tabix_compress(str(plain), str(zipped))
    for form, path in (("plain", plain), ("BGZF", zipped)):
        costs[form] = _time(bench, _decoding, path)
        yield Comparison(
            work=f"VCF to dosages, {form}, {SAMPLES:,} x {markers:,}",
            ours=costs[form],
            peer_name="plink2 --vcf",
            peer=plink(bench, "--vcf", path, "--make-pgen"),
            most=3,
            most_mb=MOST_MB,
        )
    yield Comparison(
        work=f"VCF to dosages, {SAMPLES:,} samples",
        ours=costs["plain"],
        peer_name="a tenth of the samples",
        peer=_time(bench, _decoding, _vcf(bench.scratch, SAMPLES // 10, markers)),
        most=12,
    )


def _scaling_rows(bench: Bench) -> Iterator[Comparison]:
    markers = int(SCALING_MARKERS * bench.scale)
    large, small = (
        make_cohort(bench.scratch, SCALING_SAMPLES, count).analysis() for count in (markers, markers // 10)
    )
    for stage, timed in (("Genotype QC and pruning", _time_preparation), ("Regression", _time_regression)):
        yield Comparison(
            work=f"{stage}, {SCALING_SAMPLES} x {markers:,}",
            ours=timed(bench, large),
            peer_name="a tenth of the markers",
            peer=timed(bench, small),
            most=12,
            most_mb=MOST_MB,
        )


def _time(bench: Bench, setup: Callable[[Any, Path], Work], given: Any) -> Cost:
    return time_call(setup, given, bench.scratch, cores=bench.threads)


def _time_preparation(bench: Bench, analysis: dict[str, Any]) -> Cost:
    return _time(bench, _preparation, analysis)


def _time_regression(bench: Bench, analysis: dict[str, Any]) -> Cost:
    """Prepared in a process of its own, so that the peak of memory is the regression's."""
    _time_preparation(bench, analysis)
    return _time(bench, _regression, analysis)


def _warm_up(scratch: Path) -> None:
    analysis = DEFAULTS | make_cohort(scratch, *WARM_UP).analysis()
    prepare(analysis, scratch / "warm")
    deque(gwas.estimate(settings_of(analysis), scratch / "warm", Shard()), 0)


def _preparation(analysis: dict[str, Any], scratch: Path) -> Work:
    _warm_up(scratch)
    return lambda: prepare(DEFAULTS | analysis, scratch / "gwas")


def _regression(analysis: dict[str, Any], scratch: Path) -> Work:
    """As PLINK does, it writes what it finds."""
    _warm_up(scratch)

    def work() -> None:
        tables = (
            block.effects
            for block in gwas.estimate(settings_of(DEFAULTS | analysis), scratch / "gwas", Shard())
        )
        first = next(tables)
        with parquet_writer(scratch / "gwas" / "effects.parquet", first.schema) as append:
            deque(map(append, chain([first], tables)), 0)

    return work


def _pruning(bed: Path, scratch: Path) -> Work:
    _warm_up(scratch)

    def work() -> None:
        markers = index(read_header(bed), scratch / "index")
        chrom = markers["chrom"].combine_chunks().dictionary_encode().indices.to_numpy()
        ld.prune(Genotypes(scratch / "index").read, np.arange(len(markers)), chrom, markers["pos"].to_numpy())

    return work


def _decoding(path: Path, scratch: Path) -> Work:
    index(read_header(_vcf(scratch, *WARM_UP)), scratch / "index")
    return lambda: index(read_header(path), scratch / "index")


def _vcf(scratch: Path, samples: int, markers: int) -> Path:
    prefix = make_cohort(scratch, samples, markers).prefix
    path = prefix.with_suffix(".vcf")
    if path.exists():
        return path
    header = read_header(prefix.with_suffix(".bed"))
    sites, genotypes = index(header, scratch / "index").to_pylist(), Genotypes(scratch / "index")
    cells = np.array([b"\t0/0", b"\t0/1", b"\t1/1"])
    with whole(path) as partial, partial.open("wb") as file:
        file.write(
            "\t".join(["##fileformat=VCFv4.2\n" + FIXED[0], *FIXED[1:], *header.samples]).encode() + b"\n"
        )
        for start, stop in Shard().blocks(markers, genotypes.block_size):
            for site, row in zip(sites[start:stop], genotypes.dosages(np.arange(start, stop)), strict=True):
                fixed = "{chrom}\t{pos}\t{id}\tG\tA\t.\t.\t.\tGT".format(**site)
                file.write(fixed.encode() + cells[row.astype(np.int8)].tobytes() + b"\n")
    return path
