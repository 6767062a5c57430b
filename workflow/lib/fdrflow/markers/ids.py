"""Marker IDs by the million: as 64-bit keys, to find those that are repeated, and made unique."""

from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Mask

_SHORTEST_RUN = 100
_TEXTS_PER_BLOCK = 1 << 15
_ODD = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


def made_unique(ids: pa.Array, changeable: Mask | None = None) -> pa.Array:
    """IDs that are repeated or empty are told apart by their row, counted from 1: cg01#7 and cg01#12.

    Only `changeable` ones change: by default, those that are repeated or empty to begin with.
    """
    clashing = _unusable(ids)
    changeable = clashing if changeable is None else changeable
    while (clashing := clashing & changeable).any():
        rows = pa.array(np.flatnonzero(clashing) + 1).cast(pa.string())
        made = pc.binary_join_element_wise(ids.filter(clashing), rows, "#")
        ids = pc.replace_with_mask(ids, pa.array(clashing), made)
        clashing = _unusable(ids)
    return ids


def _unusable(ids: pa.Array) -> Mask:
    keys = hashed(ids)
    return repeated(keys) | (keys == 0)


def hashed(text: pa.Array) -> Indices:
    """64 bits for each text, and 0 for null or empty.

    Among ten million IDs, two share their bits in three studies of a million.
    """
    keys = np.empty(len(text), np.uint64)
    for start in range(0, len(text), _TEXTS_PER_BLOCK):
        rows = slice(start, start + _TEXTS_PER_BLOCK)
        keys[rows] = _hashed_block(text[rows].fill_null(""))
    return keys


def _hashed_block(text: pa.Array) -> Indices:
    """Eight bytes at a time, of all the texts that are so long."""
    _, offsets, data = text.buffers()
    edges = np.frombuffer(offsets, np.int32)[text.offset : text.offset + len(text) + 1]
    codes = np.frombuffer(data or b"", np.uint8)[edges[0] : edges[-1]]
    padded = np.concatenate([codes, np.zeros(8, np.uint8)])
    words: Indices = np.ndarray(len(padded) - 7, "<u8", padded, strides=1)

    start, left = edges[:-1] - edges[0], np.diff(edges)
    keys = mixed(mixed(left) ^ (words[start] & _LOW_BYTES[np.minimum(left, 8)]))
    rows = np.arange(len(text))
    while (longer := left > 8).any():
        rows, start, left = rows[longer], start[longer] + 8, left[longer] - 8
        keys[rows] = mixed(keys[rows] ^ (words[start] & _LOW_BYTES[np.minimum(left, 8)]))
    return keys


def mixed(values: Indices) -> Indices:
    """A one-to-one scramble of 64 bits that leaves 0 alone."""
    keys = values.astype(np.uint64)
    for _ in range(2):
        keys *= _ODD
        keys ^= keys >> np.uint64(32)
    return keys


def sorting_order(keys: Indices) -> Indices:
    return np.argsort(keys, kind=_sort_for(keys))


def _sort_for(keys: Indices) -> Literal["stable", "quicksort"]:
    """Positions mostly come in long ascending runs, which the stable sort merges in linear time."""
    return "stable" if np.count_nonzero(keys[1:] < keys[:-1]) < len(keys) / _SHORTEST_RUN else "quicksort"


def repeated(keys: Indices) -> Mask:
    """Which keys occur more than once."""
    ordered = np.sort(keys, kind=_sort_for(keys))
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(twice):
        return np.zeros(len(keys), bool)
    return np.asarray(pc.is_in(pa.array(keys), pa.array(np.unique(twice))))
