"""Markers among genes: the nearest gene, a region's genes, and whether the two share a genome build."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Mask
from fdrflow.markers.chromosomes import HUMAN_AUTOSOMES, chromosome_name, plink_codes
from fdrflow.markers.genes import Genes
from fdrflow.messages.errors import listing
from fdrflow.messages.notices import Notice

Column: TypeAlias = pa.Array | pa.ChunkedArray

# A chromosome's last gene lies closer to its end than this. Between the human builds 37 and 38, an end moves
# further on three chromosomes one way, and on five the other.
_OVERHANG = 1_000_000
# A tenth of the chromosomes, or of the markers, may disagree with the genes by chance.
_TOLERATED = 0.1


def nearest_genes(
    genes: Genes, chrom: Column, pos: Column, autosomes: int = HUMAN_AUTOSOMES
) -> tuple[pa.Array, pa.Array]:
    """Each position's nearest gene, and the base pairs to it: 0 inside the gene.

    Of several genes that hold a position, the shortest is named. Both results are null where the position is
    unknown or its chromosome has no gene.
    """
    nearest, distance = np.full(len(pos), -1), np.zeros(len(pos), np.int64)
    for name, rows, positions in _by_chromosome(chrom, pos):
        if len(own := np.flatnonzero(_on(genes, name, autosomes))):
            found, distance[rows] = _nearest(genes.start[own], genes.end[own], positions)
            nearest[rows] = own[found]
    unknown = nearest < 0
    names = pa.array(genes.name, pa.string()).take(pa.array(nearest, mask=unknown))
    return names, pa.array(distance, mask=unknown)


def genes_in(genes: Genes, chrom: str, start: int, end: int, autosomes: int = HUMAN_AUTOSOMES) -> Genes:
    """The genes that overlap a region, ends included."""
    return genes.take(
        _on(genes, chromosome_name(chrom), autosomes) & (genes.start <= end) & (genes.end >= start)
    )


def gene_warnings(
    genes: Genes, chrom: Column, pos: Column, source: str, autosomes: int = HUMAN_AUTOSOMES
) -> list[Notice]:
    """Signs that the genes of the file `source` do not go with these markers, which should be all of them.

    Another build shows only where the markers reach the ends of chromosomes.
    """
    markers, overhang = {}, {}
    for name, rows, positions in _by_chromosome(chrom, pos):
        markers[name] = len(rows)
        if len(ends := genes.end[_on(genes, name, autosomes)]):
            overhang[name] = positions.max() - ends.max()

    warnings = []
    without = [name for name in markers if name not in overhang]
    if (share := sum(map(markers.__getitem__, without)) / max(1, sum(markers.values()))) > _TOLERATED:
        text = (
            f"{source}: {share:.0%} of the markers lie on chromosomes that have no gene in it (markers: "
            f"{listing(without, 3)}; genes: {listing(dict.fromkeys(genes.chrom), 3)}), and get no gene. "
            "Spell the chromosomes alike in both."
        )
        warnings.append(Notice("chromosomes_without_genes", text))
    beyond = [name for name, length in overhang.items() if length > _OVERHANG]
    if len(beyond) > _TOLERATED * len(overhang):
        text = (
            f"{source}: markers lie up to {max(overhang.values()) / 1e6:.1f} Mb past the last gene on "
            f"chromosome {listing(beyond, 5)}. The genes seem to be on another genome build than the "
            "markers, or to be incomplete, so their names may be wrong. Give genes of the markers' build."
        )
        warnings.append(Notice("genes_on_other_build", text))
    return warnings


def _on(genes: Genes, chromosome: str, autosomes: int) -> Mask:
    """The chromosome's genes. If there are none, one side may have PLINK's number, as 23 for X."""
    if (same := genes.chrom == chromosome).any():
        return same
    codes = plink_codes(autosomes)
    return genes.chrom == (codes | {name: number for number, name in codes.items()}).get(chromosome, "")


def _by_chromosome(chrom: Column, pos: Column) -> Iterator[tuple[str, Indices, Indices]]:
    """Each chromosome's name, with the rows and positions of its placed markers."""
    labels = pc.unique(chrom).drop_null()
    spelled = [chromosome_name(label) for label in labels.to_pylist()]
    names = list(dict.fromkeys(spelled))
    label_of = pc.index_in(chrom, labels).fill_null(-1).to_numpy()
    codes = np.array([*map(names.index, spelled), -1])[label_of]
    positions = pc.cast(pos, pa.int64()).fill_null(0).to_numpy()
    for code, name in enumerate(names):
        if name and len(rows := np.flatnonzero((codes == code) & (positions > 0))):
            yield name, rows, positions[rows]


def _nearest(start: Indices, end: Indices, positions: Indices) -> tuple[Indices, Indices]:
    by_start, by_end = np.argsort(start, kind="stable"), np.argsort(end, kind="stable")
    after = by_start[np.minimum(np.searchsorted(start[by_start], positions), len(start) - 1)]
    before = by_end[np.maximum(np.searchsorted(end[by_end], positions) - 1, 0)]
    to_after, to_before = np.abs(start[after] - positions), np.abs(positions - end[before])
    nearest, distance = np.where(to_before <= to_after, before, after), np.minimum(to_before, to_after)

    order = np.argsort(positions, kind="stable")
    first, last = np.searchsorted(positions[order], start), np.searchsorted(positions[order], end, "right")
    holding = np.flatnonzero(last > first)
    # Longest first, so that a shorter gene overwrites it.
    for gene in holding[np.argsort((start - end)[holding], kind="stable")]:
        inside = order[first[gene] : last[gene]]
        nearest[inside], distance[inside] = gene, 0
    return nearest, distance
