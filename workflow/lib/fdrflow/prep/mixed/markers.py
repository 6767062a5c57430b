"""Which markers make the relationship matrix, and which of them are left out together."""

import numpy as np

from fdrflow.compute.arrays import Indices
from fdrflow.prep.genotypes.relatedness import evenly_spaced
from fdrflow.prep.mixed.kinship import WHOLE

# Standardising gives a rarer allele a large say in who is related.
LOWEST_MAF = 0.01
# A sparse panel needs every marker to follow the haplotypes. A denser one is pruned, which spares both
# markers and steps of the iteration.
MOST_UNPRUNED, MOST_MARKERS = 20_000, 100_000
# More than the dog's 38 autosomes. An assembly in many scaffolds has several of them to a fold.
MOST_FOLDS = 40


def model_markers(rows: Indices, pruned: Indices) -> Indices:
    """`rows` are the autosomal markers of at least `LOWEST_MAF`, and `pruned` is what pruning left."""
    kept = np.intersect1d(rows, pruned)
    return evenly_spaced(rows if len(rows) <= MOST_UNPRUNED or not len(kept) else kept, MOST_MARKERS)


def folds_of(chromosomes: list[str]) -> dict[str, int]:
    """The fold that leaves out each of these distinct chromosomes. A lone one cannot be left out."""
    if len(chromosomes) == 1:
        return {chromosomes[0]: WHOLE}
    return {name: 1 + index % MOST_FOLDS for index, name in enumerate(chromosomes)}
