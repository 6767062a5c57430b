"""What the rules that make the effects cost."""

from fdrflow.compute.costs import (
    CHROMOSOMES,
    MOST_SHARDS,
    SHARD_SECONDS,
    Cost,
    Size,
    blocks_of_values,
    bytes_per_cell,
    marker_table,
    one_thread,
    seconds_per_cell,
    whole_number,
)

# A mixed model, for each trait. Exact: seconds per cube of the samples to fit, and per square to test a
# marker. Iterative: seconds per genotype of the relationship matrix. Both hold vectors for each chromosome.
_EXACT_FIT, _EXACT_TEST, _ITERATIVE_FIT = 1.5e-9, 4e-11, 5e-8
_MOST_MODEL_MARKERS, _MODEL_BYTES_PER_SAMPLE, _SOLVER_BYTES = 100_000, 800, 1.2e9


def _regression_seconds(size: Size) -> float:
    exact = (size.mixed_model == "exact") * size.cells * size.samples**2 * _EXACT_TEST
    return size.one_pass * size.width + exact


def _fitting_seconds(size: Size) -> float:
    if size.mixed_model == "exact":
        return size.conditions * size.samples**3 * _EXACT_FIT
    return size.conditions * min(size.markers, _MOST_MODEL_MARKERS) * size.samples * _ITERATIVE_FIT


def _model_bytes(size: Size, matrices: int) -> float:
    """Each thread holds this many `matrices` of samples x samples, if the model is exact."""
    vectors = bool(size.mixed_model) * size.samples * size.conditions * _MODEL_BYTES_PER_SAMPLE
    return vectors + (size.mixed_model == "exact") * size.threads * matrices * 4 * size.samples**2


def factor_bytes(size: Size) -> float:
    """A sample of features, and its cross-products."""
    return size.features * (6e8 + 100 * min(size.samples, 6000) ** 2)


def _shards(size: Size) -> int:
    """The size of an input that a rule has yet to make is unknown, and its files are the best guide."""
    by_size = whole_number(_regression_seconds(size) / SHARD_SECONDS, MOST_SHARDS)
    return size.shards or (by_size if size.markers else max(size.genotype_files, 1))


def by_file(size: Size) -> int:
    return min(_shards(size), size.genotype_files)


def _by_chromosome(size: Size) -> int:
    return min(_shards(size), CHROMOSOMES) if size.genotype_files == 1 else max(by_file(size), 1)


def _one_pass(size: Size) -> float:
    return size.one_pass


_OF_A_PASS = (marker_table, blocks_of_values)
_BY_CHROMOSOME = Cost(seconds=_one_pass, memory=_OF_A_PASS, parts=_by_chromosome, alone=True)
_READING = Cost(seconds=seconds_per_cell(3e-6), alone=True)
REGRESSION = Cost(
    seconds=_regression_seconds,
    memory=(blocks_of_values, lambda size: _model_bytes(size, 3 + 2 * size.conditions)),
    parts=_shards,
    alone=True,
)
MIXED_MODEL = Cost(
    seconds=_fitting_seconds,
    memory=(*_OF_A_PASS, lambda size: _SOLVER_BYTES + _model_bytes(size, 5)),
    alone=True,
)
COSTS = {
    "decode": Cost(seconds=_one_pass, memory=_OF_A_PASS, parts=by_file, alone=True),
    "qc": _BY_CHROMOSOME,
    "prune": _BY_CHROMOSOME,
    "pca": Cost(seconds=_one_pass, memory=_OF_A_PASS, alone=True),
    "factors": Cost(memory=(marker_table, bytes_per_cell(60), factor_bytes), most_threads=one_thread),
    "prepare": Cost(memory=_OF_A_PASS, most_threads=one_thread),
    "mixed_model": MIXED_MODEL,
    "regress": REGRESSION,
    "read": _READING,
    "harmonise": _READING,
    "gather": Cost(memory=(blocks_of_values,), most_threads=one_thread),
}
