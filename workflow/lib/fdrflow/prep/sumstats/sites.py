"""Markers as columns of integers, so that millions can be compared without their text."""

import re
from dataclasses import dataclass, fields
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.arrays import Indices, Mask, Vector

UNKNOWN = 0  # in every column
# Numbered from 1 in this order, a base and its complement add up to 5.
BASES = ("A", "C", "G", "T")
NO_ALLELE = ("", "0", ".")
# PLINK's numbers for the human sex chromosomes and mitochondria. In other species they are autosomes.
ALIASES = (("23", "X"), ("24", "Y"), ("25", "XY"), ("26", "MT"))
_SHORTEST_RUN = 100
_TEXTS_PER_BLOCK = 1 << 15
_ODD = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


@dataclass(frozen=True)
class Sites:
    """IDs, features and alleles other than single bases are hashes of their text."""

    name: Indices
    feature: Indices  # the gene, where a marker is a pair of gene and variant
    chrom: Indices
    pos: Indices
    effect: Indices
    other: Indices
    eaf: Vector

    @classmethod
    def none(cls) -> "Sites":
        codes = np.empty(0, np.uint32)
        return cls(np.empty(0, np.uint64), codes, codes, codes, codes, codes, np.empty(0, np.float32))

    def __len__(self) -> int:
        return len(self.name)

    def __getitem__(self, rows: Indices) -> "Sites":
        rows = rows.astype(np.intp, copy=False)
        return Sites(*(getattr(self, column).take(rows) for column in COLUMNS))

    def places(self) -> Indices:
        """One key for each position and feature."""
        place = (self.chrom.astype(np.uint64) << np.uint64(32)) | self.pos
        if self.feature.any():
            place ^= mixed(self.feature)
        place[self.pos == UNKNOWN] = UNKNOWN
        return place

    def is_snp(self) -> Mask:
        return (self.effect != UNKNOWN) & (self.effect <= len(BASES)) & (self.other <= len(BASES))

    def is_palindromic(self) -> Mask:
        return self.is_snp() & (self.other == complement(self.effect))


COLUMNS = tuple(column.name for column in fields(Sites))


def encode(markers: pa.Table, eaf: Vector, chromosomes: dict[str, int]) -> Sites:
    """`markers` has id, chrom, pos, effect_allele, other_allele and maybe feature, null where unknown.

    `chromosomes` numbers the chromosomes from 1, and gains those that are new.
    """
    labels, index = _distinct(markers["chrom"])
    names = [chromosome_name(label) for label in labels.to_pylist()]
    codes = [chromosomes.setdefault(name, len(chromosomes) + 1) if name else UNKNOWN for name in names]
    chrom = np.array(codes, np.uint32)[index]
    pos = markers["pos"].fill_null(UNKNOWN).to_numpy().astype(np.uint32)
    feature = np.zeros(len(markers), np.uint32)
    if "feature" in markers.column_names:
        labels, index = _distinct(markers["feature"])
        feature = hashed(labels).astype(np.uint32)[index]
    return Sites(
        name=hashed(markers["id"].combine_chunks()),
        feature=feature,
        chrom=chrom,
        pos=pos * (chrom != UNKNOWN),
        effect=_allele_codes(markers["effect_allele"]),
        other=_allele_codes(markers["other_allele"]),
        eaf=eaf.astype(np.float32),
    )


def chromosome_name(label: str) -> str:
    """chr1, 01 and 1.0 are 1. PLINK's chromosome 0 is none."""
    name = re.sub(r"^chr|(?<=\d)(\.0+)?(e\+00)?$", "", label, flags=re.IGNORECASE)
    if name.isdecimal():
        return str(int(name)).lstrip("0")
    return {"X": "X", "Y": "Y", "XY": "XY", "M": "MT", "MT": "MT"}.get(name.upper(), name)


def shared_numbers(own: dict[str, int], shared: dict[str, int]) -> Indices:
    """For each of one file's chromosome numbers, the number in `shared`, which gains those that are new.

    Chromosome 23 is X if each side has only one of the two.
    """
    names = {name: name for name in own}
    for pair in ALIASES:
        here, there = ([name for name in pair if name in side] for side in (own, shared))
        if len(here) == len(there) == 1:
            names[here[0]] = there[0]
    return np.array([UNKNOWN, *(shared.setdefault(names[name], len(shared) + 1) for name in own)], np.uint32)


def complement(alleles: Indices) -> Indices:
    """For single bases. An unknown allele stays unknown."""
    return (len(BASES) + 1 - alleles) * (alleles != UNKNOWN)


def hashed(text: pa.Array) -> Indices:
    """64 bits for each text, and UNKNOWN for null or empty.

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


def made_unique(ids: pa.Array, changeable: Mask | bool = True) -> pa.Array:
    """IDs that are repeated are told apart by their place, counted from 1: cg01#7 and cg01#12."""
    while (clashing := repeated(hashed(ids)) & changeable).any():
        places = pa.array(np.flatnonzero(clashing) + 1).cast(pa.string())
        made = pc.binary_join_element_wise(ids.filter(clashing), places, "#")
        ids = pc.replace_with_mask(ids, pa.array(clashing), made)
    return ids


def _distinct(column: pa.ChunkedArray) -> tuple[pa.Array, Indices]:
    encoded = pc.dictionary_encode(column.combine_chunks(), null_encoding="encode")
    return encoded.dictionary.fill_null(""), encoded.indices.to_numpy()


def _allele_codes(column: pa.ChunkedArray) -> Indices:
    labels, index = _distinct(column)
    labels = pc.utf8_upper(labels)
    codes = hashed(labels).astype(np.uint32) | np.uint32(1 << 31)
    base = pc.index_in(labels, pa.array(BASES)).fill_null(-1).to_numpy()
    codes[base >= 0] = base[base >= 0] + 1
    codes[np.asarray(pc.is_in(labels, pa.array(NO_ALLELE)))] = UNKNOWN
    return codes[index]
