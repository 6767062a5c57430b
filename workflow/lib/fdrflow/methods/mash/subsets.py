"""The markers that the prior is learned from.

Both subsets are drawn along the markers' order of strength, so neither depends on the order of the rows.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.methods.blocks import in_blocks
from fdrflow.methods.mash.inputs import z_of
from fdrflow.methods.mash.likelihood import Markers
from fdrflow.methods.mash.options import Options
from fdrflow.prep.tails import log_p_from_z

# Markers in a block of work. Chunks that start at its multiples are scored the same, to the last bit.
BLOCK = 4096
# More strong markers than this sharpen the patterns too little to pay for their time.
MOST_STRONG = 2000
# The strongest markers, which all enter the fit of the weights; beyond them, rank r has the chance this / r.
_ALL_TAKEN = 3000
# Past this many conditions, a marker costs so much that fewer are taken, though never under a tenth.
_CHEAP_CONDITIONS = 20


@dataclass(frozen=True)
class Ranked:
    """The markers that have data, in their order of strength. It holds no copy of the input."""

    estimate: Matrix
    se: Matrix
    errors: Matrix  # the prior describes z * errors: the estimates, or on the z scale the z-scores themselves
    rows: Indices
    significant: int  # how many Benjamini-Hochberg finds at `strong_fdr`

    @classmethod
    def of(cls, estimate: Matrix, se: Matrix, null_cor: Matrix, options: Options) -> "Ranked":
        log_p = in_blocks(partial(_log_pvalues, null_cor), estimate, se, what="mash: ranking", size=BLOCK)
        count = np.count_nonzero(~np.isnan(log_p))
        rows = np.argsort(log_p, kind="stable")[:count]
        pvalue = np.minimum(np.exp(log_p[rows]), 1)
        passing = np.flatnonzero(pvalue * count <= options.strong_fdr * np.arange(1, count + 1))
        errors = se if options.scale == "effect" else np.broadcast_to(1.0, se.shape)
        return cls(estimate, se, errors, rows, int(passing.max(initial=-1)) + 1)

    def __len__(self) -> int:
        return len(self.rows)

    def at(self, ranks: Indices) -> tuple[Matrix, Matrix]:
        """z and `errors`, both NaN where a cell is missing."""
        rows = self.rows[ranks]
        z = self.estimate[rows] / self.se[rows]
        return z, np.where(np.isnan(z), np.nan, self.errors[rows])

    def se_at(self, ranks: Indices) -> Matrix:
        rows = self.rows[ranks]
        return np.where(np.isnan(self.estimate[rows]), np.nan, self.se[rows])


def typical_errors(estimate: Matrix, se: Matrix, scale: str) -> Vector:
    """Each condition's median error on the prior's scale. One never observed takes the others' median."""
    seen = (errors[~np.isnan(values + errors)] for values, errors in zip(estimate.T, se.T, strict=True))
    medians = np.array([np.median(own, overwrite_input=True) if len(own) else np.nan for own in seen])
    if scale == "z" or np.isnan(medians).all():
        return np.ones(len(medians))
    return np.nan_to_num(medians, nan=np.nanmedian(medians))


def _log_pvalues(null_cor: Matrix, estimate: Matrix, se: Matrix) -> Vector:
    """Each marker's evidence against no effect at all: the better of its chi-square and its largest |z|.

    NaN for a marker with no data.
    """
    markers = Markers.of(z_of(estimate, se), np.ones(1), null_cor)
    chi_square = markers.distances(np.zeros_like(null_cor), np.ones(1))[1][0]
    df = np.count_nonzero(markers.to_z, axis=0)
    df = np.where(df > 0, df, np.nan)
    # Wilson and Hilferty's cube root, whose tail does not underflow.
    joint = special.log_ndtr((1 - 2 / (9 * df) - np.cbrt(chi_square / df)) * np.sqrt(4.5 * df))
    single = log_p_from_z(np.abs(markers.z).max(axis=0)) + np.log(df)
    return np.minimum(joint, single) + np.log(2)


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
