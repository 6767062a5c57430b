from fdrflow.kinds.contract import Overview
from fdrflow.planning.sizes import Size


def size_of(markers, samples):
    overview = Overview(
        conditions=[*"abcdefg"], markers=markers, markers_counted=True, samples=samples, files=[]
    )
    return Size.of("gwas", overview, None, 20)


def test_jobs_grow_with_the_input_and_on_retry():
    small, large = size_of(10_000, 1000), size_of(20_000_000, 500_000)
    assert (small.shards, small.threads("regress"), large.shards) == (1, 1, 500)
    for rule in ("prepare", "regress", "bonus", "mash"):
        assert small.mem_mb(rule, 1) < large.mem_mb(rule, 1) < large.mem_mb(rule, 2)
        assert small.minutes(rule, 1) < large.minutes(rule, 1) < large.minutes(rule, 2)
