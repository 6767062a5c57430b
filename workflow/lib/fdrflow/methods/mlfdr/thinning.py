"""Weighted rows that stand in for a genome's markers while the prior is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.methods.binning import Groups
from fdrflow.methods.mlfdr.model import Path

# Cells of z have one width near 0, and widen in proportion to z beyond this.
_EVEN_UP_TO = 6
_CELLS_PER_Z = 2
# Replacing markers by their bin's mean takes 0.03% off the null variance, which errs on the safe side.
_BINS_PER_Z = 16
_BINS_PER_LEVEL = 8


@dataclass(frozen=True)
class Sample:
    paths: tuple[Path, ...]
    counts: Vector  # the markers that each row stands for


def binned(path: Path) -> Sample:
    """One path's markers in fine bins of z and error, each bin at its mean."""
    log_se = np.log2(path.se)
    bins = Groups.by(_cells([_stretched(path.z) * _BINS_PER_Z, (log_se + 0.5) * _BINS_PER_LEVEL]))
    return Sample((Path.of(bins.means(path.z), np.exp2(bins.means(log_se))),), bins.counts)


def thinned(paths: Sequence[Path], rows: int) -> Sample:
    """About `rows` markers, evenly spaced within cells of z and error; all of them if there are no more.

    Two paths would need too many bins. A cell gives rows in proportion to the root of its size, so the
    crowded centre is thinned and the tails, where a few markers may fill a cell of the weights, are kept
    whole. Nothing is random: markers keep their order within a cell, and the caller has sorted them.
    """
    if len(paths[0].z) <= rows:
        return Sample(tuple(paths), np.ones(len(paths[0].z)))
    cell = _cells([axis for path in paths for axis in (_stretched(path.z) * _CELLS_PER_Z, path.level)])
    order = np.argsort(cell, kind="stable")
    starts = np.flatnonzero(np.diff(cell[order], prepend=-1))
    sizes = np.diff(starts, append=len(cell))
    taken = np.minimum(sizes, np.ceil(np.sqrt(sizes) * rows / np.sqrt(sizes).sum())).astype(np.intp)

    counts = np.repeat(sizes / taken, taken)
    within = np.arange(len(counts)) - np.repeat(np.cumsum(taken) - taken, taken)
    chosen = order[np.repeat(starts, taken) + ((within + 0.5) * counts).astype(np.intp)]
    return Sample(tuple(path.take(chosen) for path in paths), counts)


def _stretched(z: Vector) -> Vector:
    return _EVEN_UP_TO * np.arcsinh(z / _EVEN_UP_TO)


def _cells(axes: list[Vector]) -> Indices:
    """One number for each cell of the unit grid."""
    cell = np.zeros(len(axes[0]), np.int64)
    for axis in axes:
        index = np.floor(axis).astype(np.int64)
        cell = cell * (np.ptp(index) + 1) + (index - index.min())
    # numpy sorts 16-bit keys in linear time.
    return cell.astype(np.min_scalar_type(-cell.max() - 1))
