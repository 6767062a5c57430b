"""Seven traits at the size of an imputed genome. It takes about 15 GB of disk."""

from collections.abc import Iterator

from benchmarks.speed.measure import Bench, Comparison
from benchmarks.speed.runs import METHODS, every_method, time_run

VARIANTS = 10_000_000
MOST_MB = 2500


def compare(bench: Bench) -> Iterator[Comparison]:
    variants = int(VARIANTS * bench.scale)
    time_run(bench, every_method(bench, variants // 100))  # compiles the kernels
    (tenth, small), (whole, large) = (
        time_run(bench, every_method(bench, each)) for each in (variants // 10, variants)
    )
    rows = [(f"Seven gzipped files of {variants:,} variants to the report, with {METHODS}", whole, tenth)]
    rows += [(f"Rule `{rule}`", cost, small[rule]) for rule, cost in large.items()]
    for work, ours, peer in rows:
        yield Comparison(
            work=work,
            ours=ours,
            peer_name=f"{variants // 10:,} variants",
            peer=peer,
            most=12,
            most_mb=MOST_MB,
            headline=ours is whole,
        )
