"""Marker QC on the analysed samples, for the chromosomes of one part."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Indices, Mask, Matrix
from fdrflow.compute.threads import map_blocks
from fdrflow.io.genotypes import Genotypes, Header, combine, read_header, read_markers, rows_of
from fdrflow.io.parquet import write_parquet
from fdrflow.kinds.contract import Account, Shard
from fdrflow.kinds.exclusion import is_excluded, warn_of_unknown
from fdrflow.kinds.individual.cohort import Cohort, build_cohort
from fdrflow.kinds.pruning import CANDIDATES_FILE, rows_of_part
from fdrflow.kinds.settings import GwasSettings
from fdrflow.messages.progress import progress
from fdrflow.prep.genotypes import qc
from fdrflow.prep.reasons import EXCLUDED, first_reason

COLLINEAR = "collinear with the covariates"


def open_cohort(analysis: GwasSettings) -> tuple[Header, Cohort]:
    header = read_header(analysis.genotypes, analysis.encoding)
    cohort = build_cohort(analysis, header.samples, header.name, analysis.traits)
    cohort.account.understood.insert(0, header.description)
    cohort.account.warnings[:0] = header.warnings
    return header, cohort


def check_markers(analysis: GwasSettings, decoded: Sequence[Path], part: Shard, folder: Path) -> None:
    """`folder` gets the cohort, the genotypes' index, and the part's candidates for pruning, with `eaf`."""
    header, cohort = open_cohort(analysis)
    combine(header, decoded, folder)
    # IDs are made unique over all markers, which is slow for millions. Only `exclude` needs them here.
    markers = read_markers(folder, None if analysis.exclude else ["chrom", "pos"])
    rows = rows_of_part(markers["chrom"], part)

    summary, collinear = _summarise(Genotypes(folder, cohort.indices), rows, cohort.covariates)
    failed = {EXCLUDED: _excluded(analysis.exclude, markers, cohort.account)[rows]}
    failed |= qc.failures(summary, **analysis.genotype_qc) | {COLLINEAR: collinear}

    positions = {name: markers[name].take(rows) for name in ("chrom", "pos")}
    candidates = pa.table({"row": rows, **positions, "eaf": summary.eaf, "reason": first_reason(failed)})
    write_parquet(folder / CANDIDATES_FILE, candidates)
    cohort.save(folder)


def _summarise(genotypes: Genotypes, rows: Indices, covariates: Matrix) -> tuple[qc.Summary, Mask]:
    collinear = qc.Collinearity(covariates)

    def look(span: tuple[int, int]) -> tuple[qc.Summary, Mask]:
        block = genotypes.read(rows[slice(*span)])
        summary = qc.summarise(block)
        return summary, collinear(block, summary.mean)

    spans = Shard().blocks(len(rows), genotypes.block_size) or [(0, 0)]
    summaries, flags = zip(*progress(map_blocks(look, spans), "Marker QC", len(spans)), strict=True)
    return qc.Summary.joined(summaries), np.concatenate(flags)


def _excluded(ids: Sequence[str], markers: pa.Table, account: Account) -> Mask:
    """An ID that the file repeats excludes each marker that has it."""
    if not ids:
        return np.zeros(len(markers), bool)
    excluded, rows = is_excluded(ids, markers["name"]), rows_of(markers, ids)
    excluded[rows[rows >= 0]] = True
    rest = [name for name, row in zip(ids, rows, strict=True) if row < 0]
    warn_of_unknown(rest, [markers["name"]], account)
    return excluded
