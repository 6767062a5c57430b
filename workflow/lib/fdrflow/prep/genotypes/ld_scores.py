"""LD scores from genotypes, for LD score regression. It needs only a sample of them, and not exact ones."""

import numpy as np
from numpy.typing import NDArray

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.markers import calls
from fdrflow.markers.calls import Calls, GenotypeBlock
from fdrflow.messages.progress import progress
from fdrflow.prep.genotypes.ld import summed_r2

WINDOW_BP = 1_000_000  # on each side: about the 1 cM that is usual in humans
# One marker is scored in each stretch of this length. Closer ones would tell the regression little more, and
# the work per marker of the input then has a bound, however dense the input is.
SPACING_BP = 10_000
# Their noise in a score is small beside the differences between markers.
MOST_SAMPLES = 512
_RUN = 16  # samples are picked in evenly spaced runs, whose bits move together
# Markers are held for this much of a chromosome at a time, at 320 bytes each.
SPAN_BP = 20_000_000
_MOST_NOTED = 2_000_000  # markers, at 128 bytes each; more are read a second time


class SomeSamples:
    """Reads the calls of the samples that LD scores use. Another pass can note them on its way."""

    def __init__(self, read: calls.Read, rows: Indices) -> None:
        self._read, self._rows, self._samples = read, np.sort(rows), read(rows[:1]).shape[1]
        self._count = min(self._samples, MOST_SAMPLES)
        run, within = np.divmod(np.arange(self._count), _RUN)
        self._select = calls.Selection(run * _RUN * self._samples // self._count + within)
        held = len(rows) * (self._samples > MOST_SAMPLES and len(rows) <= _MOST_NOTED)
        self._noted, self._words = (
            np.zeros(held, bool),
            np.empty((held, calls.words_for(self._count)), np.uint64),
        )

    def noting(self, rows: Indices) -> GenotypeBlock:
        """All samples, for that other pass."""
        block = self._read(rows)
        if len(self._noted):
            at = np.searchsorted(self._rows, rows)
            self._words[at], self._noted[at] = _called(self._select(block)).words, True
        return block

    def __call__(self, rows: Indices) -> Calls:
        if len(self._noted) and self._noted[at := np.searchsorted(self._rows, rows)].all():
            return Calls(self._words[at], self._count)
        parts = calls.in_parts(rows, calls.block_size(self._samples))
        words = [_called(self._select(self._read(part))).words for part in parts]
        return Calls(np.concatenate(words), self._count)


def ld_scores(read: calls.Read, rows: Indices, chrom: NDArray[np.generic], pos: Indices) -> Vector:
    """For a sample of `rows`, the sum of r2 with all of `rows` within a megabase. NaN for the others.

    The arguments are those of `ld.prune`, or `read` is a `SomeSamples`.
    A score depends on its own chromosome alone.
    """
    scores = np.full(len(rows), np.nan)
    if not len(rows):
        return scores
    some_samples = read if isinstance(read, SomeSamples) else SomeSamples(read, rows)
    codes = np.unique(chrom, return_inverse=True)[1]
    order = np.lexsort((rows, pos, codes))
    # Chromosomes are laid end to end, further apart than any window or span.
    coord = codes[order].astype(np.int64) * (1000 * SPAN_BP) + pos[order]
    wanted = np.flatnonzero(np.diff(coord // SPACING_BP, prepend=-1))

    def score(span: Indices) -> None:
        low, high = np.searchsorted(coord, [coord[span[0]] - WINDOW_BP, coord[span[-1]] + WINDOW_BP + 1])
        block = some_samples(rows[order[low:high]])
        scores[order[span]] = summed_r2(block, coord[low:high], span - low, WINDOW_BP)

    spans = np.split(wanted, 1 + np.flatnonzero(np.diff(coord[wanted] // SPAN_BP)))
    for _ in progress(map_blocks(score, spans), "LD scores", len(spans)):
        pass
    return scores


def _called(block: GenotypeBlock) -> Calls:
    """Dosages are rounded to the nearest call, so that bit operations serve them too."""
    called = block if isinstance(block, Calls) else calls.packed(np.rint(block))
    assert isinstance(called, Calls)
    return called
