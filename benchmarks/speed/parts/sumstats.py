"""Reading and harmonising seven gzipped files, against pandas reading them and doing nothing more."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.speed.measure import Bench, Comparison, time_call
from benchmarks.speed.sumstats_files import make_files

VARIANTS, MOST_VARIANTS = 1_800_000, 10_000_000


def ours(files: dict[str, Path]) -> Callable[[], object]:
    from fdrflow.kinds import sumstats
    from fdrflow.kinds.contract import Account
    from fdrflow.kinds.sumstats import joining  # noqa: F401  (imports are not timed, for pandas or for us)

    analysis = {
        "name": "speed",
        "kind": "sumstats",
        "exclude": [],
        "qc": {},
        "annotations": [],
        "files": files,
    }

    def work() -> int:
        with tempfile.TemporaryDirectory(dir=files["trait1"].parent) as scratch:
            return sum(len(block.effects) for block in sumstats.read(analysis, scratch, Account()))

    return work


def with_pandas(files: dict[str, Path]) -> Callable[[], object]:
    import pandas as pd

    return lambda: [len(pd.read_csv(path, sep="\t")) for path in files.values()]


def compare(bench: Bench) -> Iterator[Comparison]:
    variants, most = int(VARIANTS * bench.scale), int(MOST_VARIANTS * bench.scale)
    files, tenth = make_files(bench.scratch, variants), make_files(bench.scratch, variants // 10)
    work = f"Reading and harmonising {variants:,} variants x 7 files"
    cost = time_call(ours, files, cores=bench.threads)
    peer = time_call(with_pandas, files, cores=bench.threads)
    yield Comparison(work=work, ours=cost, peer_name="pandas.read_csv", peer=peer, most=1.5, most_mb=2000)

    small = time_call(ours, tenth, cores=bench.threads)
    yield Comparison(
        work=f"{work}, scaling", ours=cost, peer_name="a tenth of the variants", peer=small, most=12
    )

    large = time_call(ours, make_files(bench.scratch, most), cores=bench.threads)
    yield Comparison(
        work=f"Reading and harmonising {most:,} variants x 7 files",
        ours=large,
        peer_name=f"{variants:,} variants",
        peer=cost,
        most=round(1.2 * most / variants, 1),
        most_mb=2000,
    )
