"""From local rates or p-values to q-values. A discovery is `qvalue <= fdr`, which NaN never is.

mash has tens of millions of cells, and one sort of them all would take five times their memory. So values
are ranked a range at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.methods.blocks import blocks

# A range of this many cells is sorted within the cache; each further range costs a pass over all cells.
_CELLS_PER_RANGE = 2**18
_MOST_RANGES = 32
_SAMPLED_PER_RANGE = 100
# p-values are counted in even bins of about this many, to find those that need no ranking.
_CELLS_PER_BIN, _MOST_BINS = 32, 2**18


class _Range(NamedTuple):
    cells: np.ndarray  # an index into all cells
    values: Vector  # the distinct values, ascending
    counts: Indices
    inverse: Indices | int  # each cell's index in `values`


def step_up(local: Matrix) -> Matrix:
    """The mean lfdr (or lfsr) of all entries that are at least as sure. Ties share one q-value."""
    found, total, count, highest = np.full_like(local, np.nan, float, "A"), 0.0, 0, 0.0
    for each in _ranges(local.ravel("A"), ascending=True):
        totals, counts = total + np.cumsum(each.values * each.counts), count + np.cumsum(each.counts)
        # The means rise anyway, but for rounding.
        means = np.maximum.accumulate(np.clip(totals / counts, highest, 1))
        found.ravel("A")[each.cells] = means[each.inverse]
        total, count, highest = totals[-1], counts[-1], means[-1]
    return found


def bh_qvalue(pvalue: Matrix, null_share: float = 1.0, *, up_to: float = np.inf) -> Matrix:
    """Benjamini-Hochberg's adjusted p-values, over the values that are not NaN.

    Only p-values `up_to` this get the benefit of `null_share`, which is at most 1.
    """
    flat = pvalue.ravel()
    bins = 1 << (min(len(flat) // _CELLS_PER_BIN, _MOST_BINS) | 1).bit_length()
    of_cell = _bin_of(flat, bins)
    counts = np.bincount(of_cell, minlength=bins + 1)[:bins]
    tests = counts.sum()

    def rate(values: Vector, ranks: Indices) -> Vector:
        return values * tests / np.maximum(ranks, 1) * np.where(values <= up_to, null_share, 1)

    # A q-value is the least rate at or above its p-value. Most bins cannot hold such a least rate, since
    # even their lower edge has a higher one than a later bin's upper edge. Their cells are only counted.
    edges, ends = np.arange(bins + 1) / bins, np.cumsum(counts)
    at_most = np.append(np.where(counts > 0, rate(edges[1:], ends), np.inf)[1:-1], [np.inf, np.inf])
    ranked = rate(edges[:-1], ends) <= _least_from(at_most)
    skipped, cells = np.cumsum(counts * ~ranked), np.flatnonzero(np.append(ranked, False)[of_cell])

    own, least_in, left, least = np.empty(len(cells)), np.ones(bins), len(cells), 1.0
    for each in _ranges(flat[cells], ascending=False):
        left -= each.counts.sum()
        of_value = _bin_of(each.values, bins)
        ranks = left + np.cumsum(each.counts) + skipped[of_value]
        rates = _least_from(np.clip(rate(each.values, ranks), 0, least))
        own[each.cells], least = rates[each.inverse], rates[0]
        np.minimum.at(least_in, of_value, rates)
    found = np.append(_least_from(least_in), np.nan)[of_cell]
    found[cells] = own
    return found.reshape(pvalue.shape)


def _bin_of(pvalue: Vector, bins: int) -> Indices:
    """`bins` is a power of two, so the edges are exact. NaN gets the number after the last bin."""
    scaled = pvalue * bins
    return np.fmin(np.clip(scaled, 0, bins - 1, out=scaled), bins, out=scaled).astype(np.int32)


def _least_from(values: Vector) -> Vector:
    return np.minimum.accumulate(values[::-1])[::-1]


def _ranges(flat: Vector, ascending: bool) -> Iterator[_Range]:
    """NaN is in none. A value that many cells share is a range by itself, and needs no sorting."""
    count = min(len(flat) // _CELLS_PER_RANGE, _MOST_RANGES)
    sample = np.sort(np.random.default_rng(0).choice(flat, count * _SAMPLED_PER_RANGE))
    edges = sample[~np.isnan(sample)][::_SAMPLED_PER_RANGE]
    tied = edges[1:][edges[1:] == edges[:-1]]
    tops = np.unique(np.concatenate([edges, np.nextafter(tied, -np.inf), [np.inf]]))
    labels = np.empty(len(flat), dtype=np.uint8)
    for part in blocks(len(flat), _CELLS_PER_RANGE):
        labels[part] = np.searchsorted(tops, flat[part])

    for label in range(len(tops))[:: 1 if ascending else -1]:
        inside = labels == label
        if tops[label] in tied:
            yield _Range(inside, tops[label : label + 1], np.array([np.count_nonzero(inside)]), 0)
        elif len(cells := np.flatnonzero(inside)):
            values, inverse, counts = np.unique(flat[cells], return_inverse=True, return_counts=True)
            yield _Range(cells, values, counts, inverse)
