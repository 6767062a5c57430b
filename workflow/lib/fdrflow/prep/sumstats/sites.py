"""Markers as columns of integers, so that millions can be compared without their text."""

from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Mask, Vector
from fdrflow.markers.chromosomes import HUMAN_AUTOSOMES, chromosome_name, plink_codes
from fdrflow.markers.ids import hashed, mixed

UNKNOWN = 0  # in every column
# Numbered from 1 in this order, a base and its complement add up to 5.
BASES = ("A", "C", "G", "T")
NO_ALLELE = ("", "0", ".")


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

    def loci(self) -> Indices:
        """One key for each position and feature."""
        keys = (self.chrom.astype(np.uint64) << np.uint64(32)) | self.pos
        if self.feature.any():
            keys ^= mixed(self.feature)
        keys[self.pos == UNKNOWN] = UNKNOWN
        return keys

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


def shared_numbers(own: dict[str, int], shared: dict[str, int], autosomes: int = HUMAN_AUTOSOMES) -> Indices:
    """For each of one file's chromosome numbers, the number in `shared`, which gains those that are new.

    PLINK's number for X, such as 23, is X if each side has only one of the two.
    """
    names = {name: name for name in own}
    for pair in plink_codes(autosomes).items():
        here, there = ([name for name in pair if name in side] for side in (own, shared))
        if len(here) == len(there) == 1:
            names[here[0]] = there[0]
    return np.array([UNKNOWN, *(shared.setdefault(names[name], len(shared) + 1) for name in own)], np.uint32)


def complement(alleles: Indices) -> Indices:
    """For single bases. An unknown allele stays unknown."""
    return (len(BASES) + 1 - alleles) * (alleles != UNKNOWN)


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
