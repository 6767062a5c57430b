from fdrflow.kinds.contract import Overview
from fdrflow.planning.sizes import Size


def size_of(markers, samples, files=1):
    overview = Overview(
        conditions=[*"abcdefg"], markers=markers, markers_counted=True, samples=samples, files=[]
    )
    return Size.of("gwas", overview, None, 20, files)


def test_jobs_grow_with_the_input_and_on_retry():
    small, large = size_of(10_000, 1000), size_of(20_000_000, 500_000)
    assert (small.shards, small.threads("regress"), large.shards) == (1, 1, 500)
    for rule in ("qc", "prune", "prepare", "regress", "bonus", "mash"):
        assert small.mem_mb(rule, 1) < large.mem_mb(rule, 1) < large.mem_mb(rule, 2)
        assert small.minutes(rule, 1) < large.minutes(rule, 1) < large.minutes(rule, 2)


def test_only_a_large_input_is_split_by_chromosome_and_file():
    sizes = size_of(10_000, 1000, 23), size_of(20_000_000, 500_000), size_of(20_000_000, 500_000, 23)
    assert [(size.parts, size.file_parts) for size in sizes] == [(1, 1), (22, 1), (23, 23)]


def test_every_pass_over_a_biobanks_genotypes_is_split_by_chromosome():
    size = size_of(20_000_000, 500_000, 22)
    assert (size.file_parts, size.checksum_parts, size.parts, size.signal_parts) == (22, 22, 22, 22)
    assert size_of(400_000, 10_000, 22).signal_parts == size_of(400_000, 10_000, 22).checksum_parts == 1
