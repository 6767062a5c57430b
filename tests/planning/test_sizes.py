from fdrflow.kinds.contract import Overview
from fdrflow.planning.sizes import COSTS, size_of


def size(markers, samples, files=1):
    overview = Overview(conditions=[*"abcdefg"], markers=markers, markers_counted=True, samples=samples)
    return size_of({"kind": "gwas", "calibrate": {"replicates": 20}}, overview, files)


def parts(size, *rules):
    return tuple(COSTS[rule].parts(size) for rule in rules)


def job(size, rule):
    return COSTS[rule].job(size, *parts(size, rule))


def test_jobs_grow_with_the_input_and_on_retry():
    small, large = size(10_000, 1000), size(20_000_000, 500_000)
    assert (job(small, "regress").parts, job(small, "regress").threads, job(large, "regress").parts) == (
        1,
        1,
        500,
    )
    for rule in ("qc", "prune", "prepare", "regress", "bonus", "mash"):
        for amount in (COSTS[rule].mem_mb, COSTS[rule].minutes):
            assert amount(job(small, rule), 1) < amount(job(large, rule), 1) < amount(job(large, rule), 2)


def test_only_a_large_input_is_split_by_chromosome_and_file():
    sizes = size(10_000, 1000, 23), size(20_000_000, 500_000), size(20_000_000, 500_000, 23)
    assert [parts(each, "qc", "decode") for each in sizes] == [(1, 1), (22, 1), (23, 23)]


def test_every_pass_over_a_biobanks_genotypes_is_split_by_chromosome():
    assert parts(size(20_000_000, 500_000, 22), "decode", "checksums", "qc", "signals_scan") == (
        22,
        22,
        22,
        22,
    )
    assert parts(size(400_000, 10_000, 22), "signals_scan", "checksums") == (1, 1)
