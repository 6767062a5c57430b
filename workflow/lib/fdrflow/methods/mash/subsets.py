"""The markers that the prior is learned from.

Both subsets are drawn along the markers' order of strength, so neither depends on the order of the rows.
"""

import numpy as np
from scipy import special

from fdrflow import threads
from fdrflow.arrays import Indices, Matrix, Vector
from fdrflow.methods.mash.likelihood import Markers
from fdrflow.methods.thresholds import bh_qvalue
from fdrflow.prep.tails import log_p_from_z
from fdrflow.progress import progress

# Markers in a block of work. Chunks that start at its multiples are scored the same, to the last bit.
BLOCK = 4096
# More strong markers than this sharpen the patterns too little to pay for their time.
MOST_STRONG = 2000
# The strongest markers, which all enter the fit of the weights; beyond them, rank r has the chance this / r.
_ALL_TAKEN = 3000
# Past this many conditions, a marker costs so much that fewer are taken, though never under a tenth.
_CHEAP_CONDITIONS = 20


def log_pvalues(z: Matrix, null_cor: Matrix) -> Vector:
    """Each marker's evidence against no effect at all: the better of its chi-square and its largest |z|."""

    def of_block(start: int) -> Vector:
        block = z[start : start + BLOCK]
        markers = Markers.of(block, np.ones(1), null_cor)
        chi_square = markers.distances(np.zeros_like(null_cor), np.ones(1))[1][0]
        df = np.count_nonzero(markers.to_z, axis=0)
        # Wilson and Hilferty's cube root, whose tail does not underflow.
        joint = special.log_ndtr((1 - 2 / (9 * df) - np.cbrt(chi_square / df)) * np.sqrt(4.5 * df))
        single = log_p_from_z(np.abs(markers.z).max(axis=0)) + np.log(df)
        return np.minimum(joint, single) + np.log(2)

    starts = range(0, len(z), BLOCK)
    return np.concatenate(list(progress(threads.map_blocks(of_block, starts), "mash: ranking", len(starts))))


def count_strong(log_p: Vector, fdr: float) -> int:
    return int(np.count_nonzero(bh_qvalue(np.exp(log_p)) <= fdr))


def strong_ranks(count: int, rng: np.random.Generator) -> Indices:
    """The first `count` ranks, or an even sample of them."""
    return _one_from_each(np.linspace(0, count, min(count, MOST_STRONG) + 1), rng)[0]


def sampled_ranks(count: int, conditions: int, rng: np.random.Generator) -> tuple[Indices, Vector]:
    """Ranks that stand for all markers, and how many each stands for.

    A uniform sample of a genome would hold almost none of its signals, so strata widen with the rank.
    """
    taken = min(count, int(_ALL_TAKEN * np.clip((_CHEAP_CONDITIONS / conditions) ** 2, 0.1, 1)))
    wider = np.geomspace(taken, count, int(np.ceil(taken * np.log(count / taken))) + 1)
    return _one_from_each(np.concatenate([np.arange(taken), wider]), rng)


def _one_from_each(edges: Vector, rng: np.random.Generator) -> tuple[Indices, Vector]:
    whole = np.unique(np.round(edges).astype(np.int64))
    return rng.integers(whole[:-1], whole[1:]), np.diff(whole).astype(float)
