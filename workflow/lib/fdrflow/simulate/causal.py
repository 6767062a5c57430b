"""Causal variants planted in genotypes, and the test of whether a reported lead marker found one."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fdrflow.compute.arrays import Indices, Mask, Matrix

# Four traits like blood lipids: two ways in which a variant acts on them, and the correlation of the rest.
PATTERNS = np.array([[-0.6, 0.1, 0.7, 0.4], [0.1, 0.95, 0.3, 0.0]])
CORRELATION = np.array(
    [[1, -0.1, -0.4, -0.3], [-0.1, 1, 0.3, 0.1], [-0.4, 0.3, 1, 0.3], [-0.3, 0.1, 0.3, 1]], float
)
MATCH_R2 = 0.1


@dataclass(frozen=True, kw_only=True)
class CausalVariants:
    """Planted variants.

    Attributes
    ----------
    rows : ndarray of int
        Their indices among the markers.
    effects : ndarray, (variants, traits)
        The z-score that each would be expected to have against the noise alone.
    """

    rows: Indices
    effects: Matrix


def draw_causal(
    rng: np.random.Generator, markers: int | Indices, count: int, sd: float, patterns: ArrayLike = PATTERNS
) -> CausalVariants:
    """Variants at random markers, each with one of the patterns times a size from a Laplace law.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the draws.
    markers : int or ndarray
        How many markers there are, or the rows to choose from.
    count : int
        How many are causal.
    sd : float
        The standard deviation of the sizes, in units of z.
    patterns : array_like, (patterns, traits)
        A row for each way in which a variant may act on the traits.

    Returns
    -------
    CausalVariants

    Examples
    --------
    >>> draw_causal(np.random.default_rng(1), 1000, 25, 5.0).effects.shape
    (25, 4)
    """
    rows = np.sort(rng.choice(markers, count, replace=False))
    sizes = rng.laplace(0, sd / np.sqrt(2), (count, 1))
    return CausalVariants(rows=rows, effects=sizes * rng.choice(np.asarray(patterns, float), count))


def planted_traits(
    rng: np.random.Generator,
    dosages: np.ndarray,
    causal: CausalVariants,
    correlation: ArrayLike = CORRELATION,
) -> Matrix:
    """Traits that are the causal variants' effects plus correlated noise of variance 1.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the noise.
    dosages : ndarray, (markers, people)
        The genotypes of all markers.
    causal : CausalVariants
        The variants.
    correlation : array_like, (traits, traits)
        The correlation of the traits' noise.

    Returns
    -------
    ndarray, (people, traits)

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> planted_traits(rng, rng.integers(3, size=(50, 900)), draw_causal(rng, 50, 5, 3.0)).shape
    (900, 4)
    """
    genetic = unit_rows(dosages[causal.rows]).T @ causal.effects.astype(np.float32)
    return genetic + rng.standard_normal(genetic.shape) @ np.linalg.cholesky(np.asarray(correlation, float)).T


def matched_causal(dosages: np.ndarray, chrom: ArrayLike, leads: Indices, causal: Indices) -> Indices:
    """The causal variant that each lead marker found. Each can be found once, at r2 of 0.1 or more.

    Parameters
    ----------
    dosages : ndarray, (markers, people)
        The genotypes of all markers.
    chrom : array_like, (markers,)
        Each marker's chromosome.
    leads, causal : ndarray of int
        Rows of the reported markers and of the causal ones.

    Returns
    -------
    ndarray of int
        For each lead, an index into `causal`, or -1 for a false lead. As many are matched as can be.

    Examples
    --------
    >>> dosages = np.array([[0, 1, 2, 1], [0, 1, 2, 2], [1, 0, 1, 2]])
    >>> matched_causal(dosages, [1, 1, 1], np.array([0, 1, 2]), np.array([0])).tolist()
    [0, -1, -1]
    """
    chrom = np.asarray(chrom)
    r = unit_rows(dosages[leads]) @ unit_rows(dosages[causal]).T
    return one_to_one(r * np.equal.outer(chrom[leads], chrom[causal]))


def one_to_one(r: Matrix) -> Indices:
    """`matched_causal`, from the correlations of leads (rows) with causal variants (columns)."""
    linked = scipy.sparse.csr_array(r**2 >= MATCH_R2)
    return scipy.sparse.csgraph.maximum_bipartite_matching(linked, perm_type="column")


def right_signs(r: Matrix, effects: Matrix, signs: Matrix) -> Mask:
    """Whether each of a lead's `signs` is the one that its matched variant's `effects` give it.

    Of the ways to match as many leads as can be, this takes the one whose variants explain them best.
    """
    from scipy.optimize import linear_sum_assignment

    explained, linked = np.abs(r) * np.linalg.norm(effects, axis=1), r**2 >= MATCH_R2
    leads, variants = linear_sum_assignment(linked * (1 + explained / (1 + explained.sum())), maximize=True)
    right = np.zeros(signs.shape, bool)
    right[leads] = (linked * r)[leads, variants, None] * effects[variants] * signs[leads] > 0
    return right


def unit_rows(dosages: np.ndarray) -> Matrix:
    """Centred rows of length 1, in float32: products of two are correlations. A constant row is zero."""
    rows = dosages.astype(np.float32)
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.maximum(np.sqrt(np.einsum("ij,ij->i", rows, rows)), 1e-6)[:, None]
    return rows
