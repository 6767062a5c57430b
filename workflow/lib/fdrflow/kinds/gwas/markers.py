"""All that the regression needs, in one folder: the cohort, and one table of every marker."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from fdrflow.io.genotypes import read_markers, share_index
from fdrflow.io.parquet import write_parquet
from fdrflow.kinds.contract import Account
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.pruning import read_pruned
from fdrflow.prep.outcomes.traits import null_fits

MARKERS_FILE = "markers.parquet"


def prepare(checked: Path, pruned: Sequence[Path], structure: Path, folder: Path) -> Account:
    """`checked` is any one folder of `qc`, and `structure` that of `pca`."""
    cohort, markers, found = Cohort.load(structure), read_markers(checked), read_pruned(pruned)
    eaf = found["eaf"].filter(found["reason"].is_null()).to_numpy()
    for name, fit in zip(
        cohort.trait_names, null_fits(cohort.traits, cohort.types, cohort.covariates), strict=True
    ):
        cohort.account.warnings += fit.warnings(name, np.minimum(eaf, 1 - eaf).min())
    correlation = cohort.null_correlation()
    cohort.account.dependence = replace(cohort.account.dependence, correlation=correlation)

    proxy = found["proxy"].to_numpy()
    tested = proxy == np.arange(len(markers))
    columns = {name: markers[name] for name in ("id", "chrom", "pos", "effect_allele", "other_allele")}
    columns |= {
        "eaf": found["eaf"],
        "tested": tested,
        "proxy": markers["id"].take(pa.array(proxy, mask=tested)),
        "ld_score": found["ld_score"],
    }
    write_parquet(folder / MARKERS_FILE, pa.table(columns | {"reason": found["reason"]}))
    share_index(checked, folder)
    cohort.save(folder)
    return cohort.account
