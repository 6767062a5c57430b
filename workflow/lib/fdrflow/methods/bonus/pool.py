"""The markers and their synthetic controls, as a stream of blocks that can be replayed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.messages.progress import progress
from fdrflow.methods.bonus.evidence import Evidence, Sample, Statistic

Value = TypeVar("Value")
Sampler = Callable[[np.random.Generator, int], Matrix]

CONTROL = -1  # the label of a control; a marker's label is its row number
BLOCK_CELLS = 1 << 18  # stays in the processor's cache between drawing and scoring
# Markers are scored in blocks so large that BLAS rounds as it would for all of them at once.
SCORED_CELLS = 1 << 23
# Controls that are held in memory. Of a larger pool, only the tail is.
HELD_CELLS, HELD_ROWS = 1 << 25, 1 << 20
SECOND_LAYER_CELLS = 1 << 19
FEWEST_SECOND_LAYER_ROWS = 10_000
_PURPOSES = ("pool", "second layer", "order", "moments")


@dataclass(frozen=True, kw_only=True)
class Pool:
    markers: Matrix
    controls: int
    draw: Sampler
    seed: int

    @property
    def held_share(self) -> float:
        return min(1, min(HELD_CELLS // self.markers.shape[1], HELD_ROWS) / self.controls)

    def scan(self, work: Callable[[Matrix, Indices], Value], what: str) -> Iterator[Value]:
        """`work(rows, labels)` on every block. A block of controls is the same in each scan."""
        step = max(1, BLOCK_CELLS // self.markers.shape[1])

        def visit(start: int) -> Value:
            if start < len(self.markers):
                rows = self.markers[start : start + step]
                return work(rows, np.arange(start, start + len(rows)))
            first = start - len(self.markers)
            count = min(step, self.controls - first)
            return work(
                self.draw(generator(self.seed, "pool", first), count), np.broadcast_to(CONTROL, count)
            )

        n = len(self.markers)
        starts = [*range(0, n, step), *range(n, n + self.controls, step)]
        return progress(map_blocks(visit, starts), what, len(starts))

    def marker_scores(self, statistic: Statistic, markers: Indices) -> Vector:
        """A block at a time, since a statistic takes several times its rows' memory."""
        blocks = np.array_split(markers, len(markers) * self.markers.shape[1] // SCORED_CELLS + 1)
        return np.concatenate([statistic(self.markers.take(own, axis=0)) for own in blocks])

    @cached_property
    def whole(self) -> tuple[Matrix, Indices]:
        """Every row and its label, for a pool that can be held."""
        rows, labels = zip(*self.scan(lambda *block: block, "drawing controls"), strict=True)
        return self.shuffled(np.concatenate(rows), np.concatenate(labels))

    @cached_property
    def second_layer(self) -> Matrix:
        """More controls, known to be controls (section 2.3)."""
        return self.more_controls(max(SECOND_LAYER_CELLS // self.markers.shape[1], FEWEST_SECOND_LAYER_ROWS))

    def more_controls(self, count: int) -> Matrix:
        return self.draw(generator(self.seed, "second layer", count), count)

    def survey(self, agnostic: Statistic) -> Sample:
        """The pool without its labels: all of it, or else its tail and a sample of the rest."""
        if self.held_share == 1:
            return Sample.whole(self.whole[0])
        stride = 2 * round(1 / self.held_share) + 1
        cut = np.quantile(agnostic(self.second_layer), 1 - 1 / stride)

        def pick(rows: Matrix, _: Indices) -> tuple[Matrix, Vector]:
            score = np.asarray(agnostic(rows), dtype=np.float32)
            # The score's lowest bits serve as the random draw, so the sample cannot depend on whether a row
            # is a marker or a control.
            taken = np.flatnonzero((score > cut) | (score.view(np.uint32) % stride == 0))
            return rows[taken], np.where(score[taken] > cut, 1.0, stride)

        rows, weights = zip(*self.scan(pick, "surveying controls"), strict=True)
        return Sample(*self.shuffled(np.concatenate(rows), np.concatenate(weights)))

    def evidence(
        self, masked: Sample, unmasked: Sample | None = None, last: Statistic | None = None
    ) -> Evidence:
        both = masked + unmasked if unmasked else masked
        is_masked = np.arange(len(both.rows)) < len(masked.rows)
        return Evidence(
            **vars(both), masked=is_masked, markers=len(self.markers), controls=self.controls, last=last
        )

    def shuffled(self, rows: Matrix, tags: np.ndarray) -> tuple[Matrix, np.ndarray]:
        """In the order of a hash of the values, so that a row's position cannot tell where it came from."""
        words = rows.view(np.uint32)
        rng = generator(self.seed, "order")
        key = np.einsum("ij,j->i", words, rng.integers(1 << 63, size=words.shape[1], dtype=np.uint64) | 1)
        order = np.argsort(key)
        if (np.diff(key[order]) == 0).any():
            order = np.lexsort((rng.random(len(key)), key))
        return rows.take(order, axis=0), tags[order]


def generator(seed: int, purpose: str, index: int = 0) -> np.random.Generator:
    """Unrelated to `default_rng(seed)`, with which the user may have simulated the markers."""
    sequence = np.random.SeedSequence(seed, spawn_key=(_PURPOSES.index(purpose), index))
    return np.random.Generator(np.random.SFC64(sequence))
