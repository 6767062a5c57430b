"""Seven traits at the size of an imputed genome. It takes about 15 GB of disk."""

from collections.abc import Iterator

from benchmarks.speed.measure import Bench, Comparison
from benchmarks.speed.runs import every_method, time_run

VARIANTS = 10_000_000


def compare(bench: Bench) -> Iterator[Comparison]:
    variants = int(VARIANTS * bench.scale)
    whole, jobs = time_run(bench, every_method(bench, variants))
    work = f"Seven gzipped files of {variants:,} variants, every method, to the report"
    yield Comparison(work=work, ours=whole, peer_name="")
    rule, cost = max(jobs.items(), key=lambda job: job[1].peak_mb)
    yield Comparison(work=f"Its largest job, `{rule}`", ours=cost, peer_name="")
