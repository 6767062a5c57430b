"""The LD reference: its markers for matching, and its genotypes for pruning."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices
from fdrflow.compute.threads import map_blocks
from fdrflow.io.genotypes import Genotypes, read_markers
from fdrflow.io.parquet import write_parquet
from fdrflow.io.scratch.spill import Spill
from fdrflow.kinds.pruning import CANDIDATES_FILE
from fdrflow.kinds.sumstats.catalogue import Catalogue, Source
from fdrflow.kinds.sumstats.loading import LABELS
from fdrflow.kinds.sumstats.plan import SumstatsPlan
from fdrflow.messages.progress import progress
from fdrflow.prep.genotypes import qc
from fdrflow.prep.sumstats.faults import Fault, phrases
from fdrflow.prep.sumstats.sites import UNKNOWN, encode

# The frequencies of some ordinary SNPs show whether a trait's can be trusted: about this many, and in a large
# reference one in twenty.
_CHECKED, _LONGEST_STEP = 10_000, 20


def reference_catalogue(folder: Path, spill: Spill) -> Catalogue:
    """Of the panel that is indexed in `folder`. `spill` gets the LABELS.

    Frequencies are computed only where matching needs them.
    """
    chromosomes: dict[str, int] = {}
    markers = read_markers(folder)
    spill.write([markers.select(LABELS)])
    markers = markers.drop_columns("id").rename_columns({"name": "id"})
    sites = encode(markers, np.full(len(markers), np.nan, np.float32), chromosomes)
    sites.name[np.asarray(pc.equal(markers["id"], "."))] = UNKNOWN
    wanted = sites.is_palindromic() | ~sites.is_snp()
    wanted[:: min(1 + len(sites) // _CHECKED, _LONGEST_STEP)] = True
    needed = np.flatnonzero(wanted)
    sites.eaf[needed] = _summary(Genotypes(folder), needed).eaf
    return Catalogue.of(sites, chromosomes, [Source(None, spill, range(len(sites)))])


def choose_candidates(catalogue: Catalogue, folder: Path, plan: SumstatsPlan) -> None:
    """Save in `folder`, for pruning and signals, each kept marker's row and why its LD is unknown, if it is.

    The first markers are the panel's. One without LD cannot be pruned, and so is not tested. It is dropped,
    unless it may yet belong to a signal.
    """
    rows, sites, in_panel = catalogue.kept(), catalogue.sites, len(catalogue.sources[0].introduced)
    loci, lacking, placed = sites.loci(), rows >= in_panel, sites.pos[rows] != UNKNOWN
    fault = np.where(placed, Fault.NONE, Fault.NO_POSITION)
    fault[lacking] = Fault.UNREFERENCED
    fault[lacking & placed & np.isin(loci[rows], loci[:in_panel])] = Fault.OTHER_ALLELES
    linked = np.flatnonzero(fault == Fault.NONE)
    fault[linked[_summary(Genotypes(folder), rows[linked]).constant]] = Fault.CONSTANT
    if plan.prune:
        stays = (fault == Fault.NONE) | (placed & plan.analysis.signals)
        catalogue.verdict[rows[~stays]] = fault[~stays]
        rows, fault = rows[stays], fault[stays]
    columns = {
        "row": rows.astype(np.int64),
        "chrom": sites.chrom[rows],
        "pos": sites.pos[rows].astype(np.int64),
    }
    reason = pc.if_else(fault == Fault.NONE, None, phrases(fault))
    write_parquet(folder / CANDIDATES_FILE, pa.table({**columns, "reason": reason}))


def _summary(genotypes: Genotypes, rows: Indices) -> qc.Summary:
    size = genotypes.block_size
    starts = range(0, max(len(rows), 1), size)
    parts = map_blocks(lambda start: qc.summarise(genotypes.read(rows[start : start + size])), starts)
    return qc.Summary.joined([*progress(parts, "Reading the LD reference", len(starts))])
