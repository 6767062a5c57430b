"""Each trait on each marker, for one shard."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from fdrflow.compute.threads import map_blocks
from fdrflow.io.genotypes import Genotypes
from fdrflow.io.parquet import ROWS_PER_GROUP, open_parquet
from fdrflow.kinds.contract import Block, Control, Dependence, Shard
from fdrflow.kinds.gwas.markers import MARKERS_FILE
from fdrflow.kinds.gwas.quality import COLLINEAR
from fdrflow.kinds.gwas.stored_model import Regression, StoredModel
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.settings import GwasSettings
from fdrflow.markers import calls
from fdrflow.messages.progress import progress
from fdrflow.prep.regression import fit_covariates, regress

# It divides a row group of the marker file, so that a block never spans two.
BLOCK_MARKERS = ROWS_PER_GROUP // 32


def estimate(
    analysis: GwasSettings, folder: str | Path, shard: Shard, control: Control | None = None
) -> Iterator[Block]:
    cohort = Cohort.load(folder)
    genotypes = Genotypes(folder, cohort.indices)
    stored = StoredModel.load(Path(folder), genotypes, control)
    regression = stored.regression() if stored else _plain_regression(cohort.permuted(control))
    with open_parquet(Path(folder) / MARKERS_FILE) as file:
        spans = shard.blocks(file.metadata.num_rows, BLOCK_MARKERS) or [(0, 0)]

        def marker_blocks() -> Iterator[tuple[int, pa.Table]]:
            held = None
            for start, stop in spans:
                group, offset = divmod(start, ROWS_PER_GROUP)
                if held is None or not offset:
                    held = file.read_row_group(group)
                yield start, held.slice(offset, stop - start)

        blocks = map_blocks(
            lambda each: _block(genotypes, regression, cohort.trait_names, *each), marker_blocks()
        )
        yield from progress(blocks, "Regressing", len(spans))


def control_dependence(analysis: GwasSettings, folder: Path, control: Control) -> Dependence:
    cohort = Cohort.load(folder)
    stored = StoredModel.load(folder, Genotypes(folder, cohort.indices), control)
    own = stored.model.correlation.tolist() if stored else cohort.permuted(control).null_correlation()
    return replace(cohort.account.dependence, correlation=own)


def _plain_regression(cohort: Cohort) -> Regression:
    models = fit_covariates(cohort.traits, cohort.types, cohort.covariates)
    return lambda block, _: regress(models, block)


def _block(
    genotypes: Genotypes, regression: Regression, traits: list[str], start: int, markers: pa.Table
) -> Block:
    rows = np.flatnonzero(markers["reason"].is_null().to_numpy())
    values = {name: np.full((len(traits), len(markers)), np.nan) for name in ("estimate", "se", "z", "n")}
    for at, block in calls.gathered(genotypes.read, start + rows, genotypes.samples):
        some = rows[at]
        effects = regression(block, markers["chrom"].take(some))
        for name, matrix in values.items():
            matrix[:, some] = getattr(effects, name).T
    estimated = ~np.isnan(values["z"]).all(axis=0)
    columns = {name: markers[name] for name in markers.column_names if name != "reason"}
    columns |= {f"{name}.{trait}": values[name][row] for row, trait in enumerate(traits) for name in values}
    dropped = pa.table({"id": markers["id"], "reason": markers["reason"].fill_null(COLLINEAR)})
    return Block(pa.table(columns).filter(estimated), dropped.filter(~estimated))
