"""The structure of a cohort, from its pruned autosomal markers: close relatives and principal components."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices
from fdrflow.io.genotypes import Genotypes
from fdrflow.kinds.contract import Account
from fdrflow.kinds.gwas import cautions
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.pruning import read_pruned
from fdrflow.kinds.settings import PcaSettings
from fdrflow.markers.chromosomes import on_autosome, species_warnings
from fdrflow.messages.errors import InputError
from fdrflow.prep.design import FEWEST_DF
from fdrflow.prep.genotypes import relatedness
from fdrflow.prep.genotypes.pca import principal_components

# More pruned markers than this hardly move the components.
MOST_PCA_MARKERS = 50_000


def check_pcs(analysis: PcaSettings, cohort: Cohort) -> None:
    counts = np.sum(~np.isnan(cohort.traits), axis=0)
    most = counts.min() - cohort.covariates.shape[1] - 1 - FEWEST_DF
    if analysis.pcs > max(most, 0):
        raise InputError(
            f"{analysis.name}: {analysis.pcs} PCs are too many for the {counts.min():,} samples of "
            f"{cohort.trait_names[counts.argmin()]}. Lower `pcs`, or leave that trait out."
        )


def find_structure(
    analysis: PcaSettings, checked: Path, pruned: Sequence[Path], folder: Path, source: str
) -> None:
    """`checked` is any one folder of `qc`, for the genotypes `source`.

    `folder` gets its cohort, with the PCs among the covariates.
    """
    cohort, markers = Cohort.load(checked), read_pruned(pruned)
    check_pcs(analysis, cohort)
    cohort.account.warnings += cautions.of_dropped(markers["reason"], source)
    cohort.account.warnings += species_warnings(markers["chrom"], analysis.autosomes)

    genotypes, rows = Genotypes(checked, cohort.indices), independent_rows(markers, analysis.autosomes)
    eaf = markers["eaf"].to_numpy()[rows]
    common = rows[np.minimum(eaf, 1 - eaf) >= relatedness.LOWEST_MAF]
    _look_for_relatives(genotypes, markers, common, cohort.account)
    if analysis.pcs:
        cohort = _with_pcs(analysis, cohort, genotypes, markers, rows)
    cohort.save(folder)


def independent_rows(markers: pa.Table, autosomes: int) -> Indices:
    """The pruned autosomal markers that passed QC. Those without a position count only if none has one."""
    passed = markers["reason"].is_null().to_numpy() & on_autosome(markers["chrom"], autosomes)
    placed = passed & markers["pos"].is_valid().to_numpy()
    return np.flatnonzero((placed if placed.any() else passed) & markers["independent"].to_numpy())


def _chromosomes(markers: pa.Table, rows: Indices) -> int:
    return len(pc.unique(markers["chrom"].take(rows)))


def _look_for_relatives(genotypes: Genotypes, markers: pa.Table, rows: Indices, account: Account) -> None:
    if len(rows) < relatedness.FEWEST_MARKERS or _chromosomes(markers, rows) < relatedness.FEWEST_CHROMOSOMES:
        account.understood.append("The markers cover too little of the genome to look for relatives")
        return
    relatives = relatedness.find_relatives(genotypes.read, rows)
    account.details["relatives"] = asdict(relatives)
    account.dependence = replace(account.dependence, relatives=cautions.are_many(relatives))
    account.warnings += cautions.of_relatives(relatives, genotypes.samples)


def _with_pcs(
    analysis: PcaSettings, cohort: Cohort, genotypes: Genotypes, markers: pa.Table, rows: Indices
) -> Cohort:
    count, rows = analysis.pcs, relatedness.evenly_spaced(rows, MOST_PCA_MARKERS)
    if len(rows) <= count:
        raise InputError(
            f"{analysis.name}: {count} PCs cannot be found from {len(rows):,} pruned autosomal markers. "
            "Set `pcs: 0`, and give PCs from the whole genome as covariates."
        )
    vectors, values = principal_components(genotypes.read, rows, count)
    cohort.account.details["pcs"] = {"markers": len(rows), "eigenvalues": values.tolist()}
    cohort.account.understood.append(f"{count} PCs from {len(rows):,} pruned autosomal markers")
    cohort.account.warnings += cautions.of_pcs(len(rows), _chromosomes(markers, rows))
    return cohort.with_covariates(vectors, [f"PC{number}" for number in range(1, count + 1)])
