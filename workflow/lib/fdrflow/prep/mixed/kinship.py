"""The relationship matrix K = X'X / m of m standardised markers, whole or with one fold left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import iadd

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.markers.calls import GenotypeBlock, Read, gathered
from fdrflow.prep.genotypes.products import Standardised, centred, standardised
from fdrflow.prep.genotypes.qc import summarise

WHOLE = 0  # the fold that leaves nothing out
# With 100,000 samples, a block of calls takes 50 MB.
_BLOCK_MARKERS = 2048


@dataclass(frozen=True)
class Kinship:
    """K as its markers. Each product reads them once, a block at a time, and so needs little memory."""

    read: Read
    rows: Indices  # of markers that vary
    fold: Indices  # that leaves each of them out, or WHOLE for one that always stays

    @cached_property
    def samples(self) -> int:
        return self.read(self.rows[:1]).shape[1]

    @cached_property
    def kept(self) -> Indices:
        """How many markers each fold keeps."""
        own = np.bincount(self.fold)
        own[WHOLE] = 0
        return len(self.rows) - own

    @property
    def folds(self) -> Indices:
        return np.arange(len(self.kept))

    def blocks(self) -> list[Indices]:
        """Indices into `rows`. A block's markers belong to one fold."""
        indices = (np.flatnonzero(self.fold == each) for each in self.folds)
        return [block for own in indices if len(own) for block in _split(own, _BLOCK_MARKERS)]

    def standardised(self, block: Indices) -> Iterator[tuple[Indices, Standardised]]:
        """A block in pieces, each with its indices."""
        for at, piece in gathered(self.read, self.rows[block], self.samples):
            yield block[at], standardised(piece, *_mean_and_scale(piece))

    def times(self, vectors: Matrix, folds: Indices) -> Matrix:
        """Each row of `vectors` times the K of its own fold."""
        single = vectors.astype(np.float32)

        def part(block: Indices) -> Matrix:
            kept = (folds != self.fold[block[0]]) | (folds == WHOLE)
            product, own = np.zeros(single.shape, np.float32), single if kept.all() else single[kept]
            for _, markers in self.standardised(block):
                product[kept] += markers.sums(markers.loadings(own))
            return product

        return reduce(iadd, map_blocks(part, self.blocks())) / self.kept[folds, None]

    def weighted_sums(self, weights: Matrix) -> Matrix:
        """Folds x k x samples, from k x markers: the sums over the markers that each fold leaves out."""
        sums = np.zeros((len(self.kept), len(weights), self.samples), np.float32)
        for block in self.blocks():
            for indices, markers in self.standardised(block):
                sums[self.fold[block[0]]] += markers.sums(weights[:, indices].astype(np.float32))
        return sums

    def gram(self, fold: int | None = None) -> Matrix:
        """X'X, of all markers or of those that one fold leaves out."""

        def part(rows: Indices) -> Matrix:
            block = self.read(rows)
            markers = centred(block, *_mean_and_scale(block), precision=np.float32)
            return markers.T @ markers

        rows = self.rows if fold is None else self.rows[self.fold == fold]
        return reduce(iadd, map_blocks(part, _split(rows, _BLOCK_MARKERS)))


def _split(indices: Indices, most: int) -> list[Indices]:
    return np.array_split(indices, -(-len(indices) // most))


def _mean_and_scale(block: GenotypeBlock) -> tuple[Vector, Vector]:
    summary = summarise(block)
    return summary.mean, summary.variance**-0.5


@dataclass(frozen=True)
class KinshipMatrix:
    """The K of one fold, held whole."""

    matrix: Matrix

    @classmethod
    def of(cls, kinship: Kinship, gram: Matrix, fold: int) -> "KinshipMatrix":
        """`gram` is that of all the markers."""
        left = gram if fold == WHOLE else gram - kinship.gram(fold)
        return cls(left / np.float32(kinship.kept[fold]))

    def times(self, vectors: Matrix, folds: Indices) -> Matrix:
        """As `Kinship.times`, for rows that all belong to this fold."""
        return (vectors.astype(np.float32) @ self.matrix).astype(float)

    def weighted(self, root: Vector) -> Matrix:
        """A new matrix: K among the samples that have weight, times their `root` on both sides."""
        used = root > 0
        scale, own = root[used].astype(np.float32), self.matrix.compress(used, 0).compress(used, 1)
        own *= scale
        own *= scale[:, None]
        return own
