"""LD between neighbouring markers: pruning by it, and summing it. Both look at genotypes only."""

import numpy as np
from numpy.typing import NDArray

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.compute.threads import map_blocks
from fdrflow.markers import calls
from fdrflow.markers.calls import LOW_BITS, Calls, Words, popcount
from fdrflow.messages.progress import progress

_ONE = np.uint64(1)
# Rounding must not push two identical markers over r2 = 1.
_ROUNDING = 1e-12
Sums = tuple[float, float, float, float, float, float]  # n, x, y, xx, yy, xy


def prune(
    read: calls.Read,
    rows: Indices,
    chrom: NDArray[np.generic],
    pos: Indices,
    *,
    window_kb: float = 500,
    r2: float = 0.2,
) -> Indices:
    """For each marker of `rows`, the index in `rows` of the kept marker that stands for it: its own if kept.

    `chrom` (codes or text) and `pos` describe `rows`, which may be in any order. Along each chromosome, a
    marker is kept unless it exceeds `r2` with a kept marker at most `window_kb` before it; the nearest such
    marker is its proxy. So no two kept markers within the window exceed `r2`, which is taken over the
    samples that have both.
    """
    proxy = np.arange(len(rows))
    if not len(rows):
        return proxy
    window, size = int(window_kb * 1000), calls.block_size(read(rows[:1]).shape[1])
    codes = np.unique(chrom, return_inverse=True)[1]
    order = np.lexsort((rows, pos, codes))
    # No pair spans a gap wider than the window, so the stretches between such gaps can go side by side.
    gaps = 1 + np.flatnonzero((np.diff(codes[order]) != 0) | (np.diff(pos[order]) > window))
    stretches = np.split(order, gaps[np.diff(gaps // size, prepend=0) > 0])

    def sweep(stretch: Indices) -> None:
        held, kept = stretch[:0], read(rows[:0])
        for start in range(0, len(stretch), size):
            new = stretch[start : start + size]
            indices, block = np.append(held, new), calls.stacked([kept, read(rows[new])])
            data, complete = (
                _planes(block.words, block.samples) if isinstance(block, Calls) else _centred(block)
            )
            found = _sweep(
                data, complete, codes[indices], pos[indices].astype(np.int64), len(held), window, r2
            )
            proxy[indices] = indices[found]
            near = (codes[indices] == codes[new[-1]]) & (pos[indices] >= pos[new[-1]] - window)
            still = near & (proxy[indices] == indices)
            held, kept = indices[still], block[still]

    for _ in progress(map_blocks(sweep, stretches), "Pruning", len(stretches)):
        pass
    return proxy


def summed_r2(block: Calls, pos: Indices, wanted: Indices, window: int) -> Vector:
    """For each `wanted` marker, the sum of r2 over all within `window`, itself too. NaN if it is constant.

    `pos` ascends. Each r2 is less what chance adds to it in so few samples, (1 - r2) / (n - 2).
    """
    first, last = (
        np.searchsorted(pos, pos[wanted] - window),
        np.searchsorted(pos, pos[wanted] + window, "right"),
    )
    return _summed_r2(*_planes(block.words, block.samples), wanted, first, last)


def _centred(dosages: Matrix) -> tuple[Matrix, Mask]:
    return np.ascontiguousarray(dosages - 1, np.float32), ~np.isnan(dosages.sum(axis=1))


@kernel()
def _planes(words: Words, samples: int) -> tuple[Words, Mask]:
    """Three bit planes of the calls, coded -1, 0 and +1: whether not 0, whether +1, and whether known."""
    pairs, width = words.shape[1] // 2, (words.shape[1] + 1) // 2
    real = np.full(2 * width, LOW_BITS)
    for spare in range(samples, len(real) * calls.PER_WORD):
        real[spare // calls.PER_WORD] ^= _ONE << np.uint64(2 * (spare % calls.PER_WORD))
    planes, complete = np.empty((len(words), 3, width), np.uint64), np.empty(len(words), np.bool_)
    for marker in range(len(words)):
        row, known = words[marker], 0
        for word in range(width):
            # The second half of the samples is packed into the bits that the first half leaves free.
            first, second = row[word], row[width + word] if word < pairs else np.uint64(0)
            low = (first & LOW_BITS) | (second & LOW_BITS) << _ONE
            high = (first >> _ONE & LOW_BITS) | (second & ~LOW_BITS)
            valid = real[word] | real[width + word] << _ONE
            planes[marker, 0, word] = ~low & valid
            planes[marker, 1, word] = high & ~low
            planes[marker, 2, word] = ~(low & high) & valid
            known += popcount(~(low & high) & valid)
        complete[marker] = known == samples
    return planes, complete


@kernel()
def _sweep(
    data: Words | Matrix, complete: Mask, chrom: Indices, pos: Indices, held: int, window: int, r2: float
) -> Indices:
    """Each marker's proxy, given that the first `held` are kept."""
    proxy, kept, count = np.arange(len(data)), np.arange(len(data)), held
    own = np.empty((len(data), 3))
    for marker in range(len(data)):
        n, x, _, xx, _, _ = _all_sums(data[marker], data[marker])
        own[marker, 0], own[marker, 1], own[marker, 2] = n, x, xx
    for marker in range(held, len(data)):
        for back in range(count - 1, -1, -1):
            other = kept[back]
            if chrom[other] != chrom[marker] or pos[marker] - pos[other] > window:
                break
            if complete[marker] and complete[other]:
                n, x, xx, y, yy = own[marker, 0], own[marker, 1], own[marker, 2], own[other, 1], own[other, 2]
                xy = _product(data[marker], data[other])
            else:
                n, x, y, xx, yy, xy = _all_sums(data[marker], data[other])
            spread = (n * xx - x * x) * (n * yy - y * y)
            if spread > 0 and (n * xy - x * y) ** 2 > (r2 + _ROUNDING) * spread:
                proxy[marker] = other
                break
        if proxy[marker] == marker:
            kept[count] = marker
            count += 1
    return proxy


@kernel(fastmath={"reassoc", "contract"})
def _summed_r2(planes: Words, complete: Mask, wanted: Indices, first: Indices, last: Indices) -> Vector:
    samples, totals, scales = np.empty(len(planes)), np.empty(len(planes)), np.zeros(len(planes))
    for marker in range(len(planes)):
        n, x, _, xx, _, _ = _all_sums(planes[marker], planes[marker])
        samples[marker], totals[marker] = n, x
        if n * xx > x * x and n > 2:
            scales[marker] = 1 / (n * xx - x * x)
    sums = np.full(len(wanted), np.nan)
    for at, marker in enumerate(wanted):
        if scales[marker] == 0:
            continue
        squares = pairs = total = 0.0
        for other in range(first[at], last[at]):
            if complete[marker] and complete[other]:
                # As in `_product`. On so few words, making a view of each row would take most of the time.
                xy = 0
                for word in range(planes.shape[2]):
                    both = planes[marker, 0, word] & planes[other, 0, word]
                    xy += popcount(both) - 2 * popcount(
                        both & (planes[marker, 1, word] ^ planes[other, 1, word])
                    )
                squares += (samples[marker] * xy - totals[marker] * totals[other]) ** 2 * scales[other]
                pairs += scales[other] > 0
                continue
            n, x, y, xx, yy, product = _all_sums(planes[marker], planes[other])
            spread = (n * xx - x * x) * (n * yy - y * y)
            if spread > 0 and n > 2:
                total += ((n * product - x * y) ** 2 / spread * (n - 1) - 1) / (n - 2)
        sums[at] = total + (squares * scales[marker] * (samples[marker] - 1) - pairs) / (samples[marker] - 2)
    return sums


@kernel(fastmath={"reassoc", "contract"})
def _product(first: Words | Matrix, second: Words | Matrix) -> float:
    if first.ndim == 1:
        total = 0.0
        for sample in range(len(first)):
            total += np.float64(first[sample]) * second[sample]
        return total
    count = 0
    for word in range(first.shape[1]):
        both = first[0, word] & second[0, word]
        count += popcount(both) - 2 * popcount(both & (first[1, word] ^ second[1, word]))
    return float(count)


@kernel(fastmath={"reassoc", "contract"})
def _all_sums(first: Words | Matrix, second: Words | Matrix) -> Sums:
    """Over the samples that have both markers, given as dosages or as planes."""
    if first.ndim == 1:
        n = x = y = xx = yy = xy = 0.0
        for sample in range(len(first)):
            both = not np.isnan(first[sample] + second[sample])
            a, b = np.float64(first[sample]) if both else 0.0, np.float64(second[sample]) if both else 0.0
            n, x, y, xx, yy, xy = n + both, x + a, y + b, xx + a * a, yy + b * b, xy + a * b
        return n, x, y, xx, yy, xy
    known = plus_x = plus_y = any_x = any_y = 0
    for word in range(first.shape[1]):
        known += popcount(first[2, word] & second[2, word])
        any_x += popcount(first[0, word] & second[2, word])
        plus_x += popcount(first[1, word] & second[2, word])
        any_y += popcount(second[0, word] & first[2, word])
        plus_y += popcount(second[1, word] & first[2, word])
    x, y = 2.0 * plus_x - any_x, 2.0 * plus_y - any_y
    return float(known), x, y, float(any_x), float(any_y), _product(first, second)
