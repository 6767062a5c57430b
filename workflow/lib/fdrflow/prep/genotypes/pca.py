"""Principal components of standardised genotypes, by block Krylov iteration (Musco and Musco 2015)."""

import math
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from itertools import starmap

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.markers import calls
from fdrflow.messages.progress import progress
from fdrflow.prep.genotypes.products import Standardised, products, standardised
from fdrflow.prep.genotypes.qc import summarise

# Each pass reads the genotypes once. Components that stand out from the noise settle in a few.
MOST_PASSES = 12
# Extra directions in each block, which make the last requested components converge sooner.
_SPARE = 10
_CONVERGED = 1e-5
# Genotypes up to this size are read once, and not in every pass.
_MOST_HELD_BYTES = 200e6


def principal_components(read: calls.Read, rows: Indices, count: int) -> tuple[Matrix, Vector]:
    """The leading eigenvectors (samples x count) and eigenvalues of these markers' relationship matrix."""
    samples, width = read(rows[:1]).shape[1], count + _SPARE
    # An even number of equal spans, which two threads finish together.
    spans = np.array_split(
        rows, min(2 * math.ceil(len(rows) / 2 / calls.long_block_size(samples)), len(rows))
    )

    def blocks_of(span: Indices) -> Iterator[tuple[calls.GenotypeBlock, Vector, Vector]]:
        """With each marker's mean, and the inverse of its binomial standard deviation."""
        for _, block in calls.gathered(read, span, samples):
            mean = summarise(block).mean
            yield block, mean, (mean * (1 - mean / 2)) ** -0.5

    def pieces_of(at: int) -> Iterable[Standardised]:
        return held[at] if held else starmap(standardised, blocks_of(spans[at]))

    # Calls are held twice, by marker and by sample.
    held: list[list[Standardised]] = []
    if len(rows) * samples * (1 / 2 if isinstance(read(rows[:1]), calls.Calls) else 4) <= _MOST_HELD_BYTES:
        held = list(map_blocks(lambda at: list(pieces_of(at)), range(len(spans))))

    def relationship_times(vectors: Matrix) -> Matrix:
        # Single precision is twice as quick, and leaves a tenth of the error at which the passes stop.
        single = vectors.astype(np.float32, order="C").T
        parts = map_blocks(
            lambda at: _total(each.sums(each.loadings(single)) for each in pieces_of(at)), range(len(spans))
        )
        return _total(parts).T / len(rows)

    # The random start has a fixed seed: the components converge to the same values from any start.
    new: Matrix = np.random.default_rng(0).normal(
        size=(samples, samples if samples <= MOST_PASSES * width else width)
    )
    most = min(samples, MOST_PASSES * width)
    all_basis, all_image = (np.empty((samples, most), order="F") for _ in range(2))
    projected, known = np.zeros((most, most)), 0
    for _ in progress(range(MOST_PASSES), "Principal components", MOST_PASSES):
        fresh = _orthonormal_to(all_basis[:, :known], new[:, : samples - known])
        new, added = relationship_times(fresh), slice(known, known + fresh.shape[1])
        all_basis[:, added], all_image[:, added], known = fresh, new, added.stop
        basis, image = all_basis[:, :known], all_image[:, :known]
        projected[added, :known] = fresh.T @ image  # the lower triangle, which alone is read
        values, rotation = np.linalg.eigh(projected[:known, :known])
        values, rotation = values[::-1][:count], rotation[:, ::-1][:, :count].copy()
        vectors = basis @ rotation
        errors = np.linalg.norm(image @ rotation - vectors * values, axis=0)
        if known == most or (errors <= _CONVERGED * values).all():
            break
    # An eigenvalue found from its vector has the square of that vector's error.
    variances = partial(_variances_along, vectors)
    values = _total(map_blocks(lambda span: _total(starmap(variances, blocks_of(span))), spans)) / len(rows)
    largest = np.abs(vectors).argmax(axis=0)
    return vectors * np.sign(vectors[largest, np.arange(count)]), values


def _orthonormal_to(basis: Matrix, new: Matrix) -> Matrix:
    for _ in range(2):  # the second pass removes what rounding left of the first
        new = np.linalg.qr(new - basis @ (basis.T @ new))[0]
    return new


def _variances_along(vectors: Matrix, block: calls.GenotypeBlock, mean: Vector, scale: Vector) -> Vector:
    loadings, _ = products(block, mean, vectors, np.empty((0, len(vectors))))
    return scale**2 @ loadings**2


def _total(parts: Iterable[Matrix]) -> Matrix:
    return reduce(partial(np.add, dtype=float), parts)
