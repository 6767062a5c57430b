"""The LD reference: its markers for matching, and its genotypes for pruning."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from fdrflow import calls
from fdrflow.arrays import Indices, Matrix
from fdrflow.io.genotypes import Genotypes, Header, index
from fdrflow.io.scratch.spill import Spill
from fdrflow.kinds.sumstats.catalogue import Catalogue
from fdrflow.kinds.sumstats.loading import LABELS
from fdrflow.prep.genotypes import ld
from fdrflow.prep.sumstats.faults import Fault
from fdrflow.prep.sumstats.sites import UNKNOWN, Sites, encode
from fdrflow.progress import progress
from fdrflow.threads import map_blocks


def reference_sites(header: Header, folder: Path, spill: Spill, chromosomes: dict[str, int]) -> Sites:
    """`spill` gets the LABELS. Frequencies are computed only where matching needs them."""
    markers = index(header, folder)
    spill.write([markers.select(LABELS)])
    markers = markers.drop_columns("id").rename_columns({"name": "id"})
    sites = encode(markers, np.full(len(markers), np.nan, np.float32), chromosomes)
    sites.name[np.asarray(pc.equal(markers["id"], "."))] = UNKNOWN
    needed = np.flatnonzero(sites.is_palindromic() | ~sites.is_snp())
    sites.eaf[needed] = _moments(Genotypes(folder), needed)[0] / 2
    return sites


def prune(catalogue: Catalogue, folder: Path, options: Mapping[str, float]) -> Indices:
    """Drop the markers whose LD cannot be known. For each of the rest, the place among them of its proxy."""
    genotypes, rows = Genotypes(folder), catalogue.kept()
    catalogue.drop(rows[catalogue.sites.pos[rows] == UNKNOWN], Fault.UNPLACED)
    catalogue.drop(rows[~(_moments(genotypes, rows)[1] > 0)], Fault.CONSTANT)
    rows = catalogue.kept()
    pos = catalogue.sites.pos[rows].astype(np.int64)
    return ld.prune(genotypes.read, rows, catalogue.sites.chrom[rows], pos, **options)


def _moments(genotypes: Genotypes, rows: Indices) -> Matrix:
    """Each marker's mean dosage, and its range."""

    def of_block(start: int) -> Matrix:
        dosages = calls.unpacked(genotypes.read(rows[start : start + genotypes.block_size]))
        with np.errstate(invalid="ignore"):
            mean = np.nansum(dosages, axis=1) / (~np.isnan(dosages)).sum(axis=1)
        return np.array([mean, np.fmax.reduce(dosages, axis=1) - np.fmin.reduce(dosages, axis=1)])

    starts = range(0, len(rows), genotypes.block_size)
    blocks = progress(map_blocks(of_block, starts), "Reading the LD reference", len(starts))
    return np.hstack([np.empty((2, 0)), *blocks])
