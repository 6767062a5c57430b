"""Exposure to mediator to outcome. A marker is a mediator or, with `pairs`, a row of that table.

inputs   the files, opened and matched on their samples
pairs    the table of pairs, resolved to rows of the working copies
fits     the two paths' models, also under a negative control, and how dependent their z-scores are
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.compute.settings import from_config
from fdrflow.compute.threads import map_blocks
from fdrflow.io.scratch.feature_store import FeatureStore, read_labels, write_labels
from fdrflow.io.tables.cells import folded
from fdrflow.kinds.contract import Account, Block, Control, Dependence, Overview, Shard
from fdrflow.kinds.exclusion import warn_of_unknown
from fdrflow.kinds.individual import features, folds
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.individual.factors import FoundFactors, find_factors
from fdrflow.kinds.mediation import pairs
from fdrflow.kinds.mediation.fits import broken, dependence_columns, fitter, outcome_model, shared_members
from fdrflow.kinds.mediation.inputs import contrast_of, open_inputs, paired_roles
from fdrflow.kinds.settings import MediationSettings
from fdrflow.messages.errors import InputError
from fdrflow.messages.progress import progress
from fdrflow.prep.design import FEWEST_DF
from fdrflow.prep.features.factors import MOST_FACTORS
from fdrflow.prep.features.mediation import Paths, Standardised, path_columns
from fdrflow.prep.outcomes import guessed_type, outcome_of

CONDITIONS = ("alpha", "beta")
PAIRS_FILE = "pairs.arrow"
_PER_MEMBER = ("row", "centre", "spread")
_TRANSFORM_KEYS = {
    "mediator": "transform",
    "exposure": "exposures_transform",
    "outcome": "outcomes_transform",
}
# The outcome's model conditions on the mediator and the exposure, so alpha's and beta's errors are unrelated.
_INDEPENDENT_PATHS = Dependence(correlation=[[1, 0], [0, 1]])


def inspect(config: Mapping[str, Any]) -> Overview:
    inputs = open_inputs(from_config(MediationSettings, config))
    mediators, table = inputs.matrices["mediator"], inputs.pairs
    beside = [name for name in table.columns if folded(name) not in pairs.ROLES] if table else []
    return inputs.cohort.overview(
        [*CONDITIONS],
        table.estimated_rows if table else mediators.features,
        counted=table.rows_counted if table else mediators.features_counted,
        annotations=[*mediators.other_columns, *beside],
    )


def prepare(analysis: MediationSettings, folder: str | Path) -> Account:
    inputs, folder = open_inputs(analysis), Path(folder)
    cohort = inputs.cohort
    stores = _stores(analysis, folder, cohort)
    for role, matrix in inputs.matrices.items():
        transform = getattr(analysis, _TRANSFORM_KEYS[role])
        cells = inputs.cells if role == "mediator" else None
        cohort = features.store_matrix(
            analysis, matrix, inputs.indices[role], transform, stores[role], cohort, cells
        )
    account = cohort.account
    account.dependence = _INDEPENDENT_PATHS

    if inputs.pairs is None:
        labels = stores["mediator"].labels()
        warn_of_unknown(analysis.exclude, [labels["id"], labels["name"]], account)
    else:
        listed = pairs.read_pairs(inputs.pairs, [*stores], analysis.annotations, account)
        if inputs.genotypes:
            from fdrflow.io.genotypes import index

            markers, indices = index(inputs.genotypes, folder), inputs.indices["exposure"]
            pairs.store_variants(
                analysis, markers, folder, indices, listed["exposure"], stores["exposure"], cohort.covariates
            )
        labels = pairs.resolve(analysis, listed, stores, account)
        if not labels["reason"].null_count:
            reasons = ", ".join(pc.unique(labels["reason"]).to_pylist())
            raise InputError(f"{analysis.pairs}: no pair is left to test ({reasons}). Check its IDs, and qc.")
        write_labels(folder / PAIRS_FILE, labels)

    paired = "outcome" in stores
    outcome_type = guessed_type(two_groups=_all_binary(stores["outcome"])) if paired else cohort.types[-1]
    account.details |= {"outcome_type": outcome_type, "outcome_model": outcome_of(outcome_type).name}
    account.understood.append(f"The outcome model is {account.details['outcome_model']}.")
    cohort.save(folder)
    return account


def factors(analysis: MediationSettings, folder: str | Path, asked: int | str) -> FoundFactors:
    cohort = replace(Cohort.load(folder), factors_asked=asked)
    return _find_factors(analysis, cohort, _stores(analysis, Path(folder), cohort))


def control_dependence(analysis: MediationSettings, folder: Path, control: Control) -> Dependence:
    return _INDEPENDENT_PATHS


def estimate(
    analysis: MediationSettings, folder: str | Path, shard: Shard, control: Control | None = None
) -> Iterator[Block]:
    cohort, folder = Cohort.load(folder), Path(folder)
    stores, exclude = _stores(analysis, folder, cohort), analysis.exclude
    interaction = analysis.interaction
    contrast, listed = contrast_of(analysis, cohort), bool(analysis.pairs)
    shared = shared_members(analysis, cohort)

    # Where a control permutes the exposure, alpha gets the factors that a run with that exposure would.
    for_alpha = cohort
    if control and control.path != "beta" and analysis.exposure:
        for_alpha = broken(cohort, control)
        if cohort.factors_asked:
            for_alpha = _find_factors(analysis, for_alpha, stores).cohort
    count = max(len(cohort.by_fold()), len(for_alpha.by_fold()))
    designs = [*islice(zip(cycle(for_alpha.by_fold()), cycle(cohort.by_fold())), count)]
    fits = [fitter(analysis, *each, control) for each in designs]
    fewest = cohort.with_latent().shape[1] + 2 + interaction + FEWEST_DF

    def markers() -> pa.Table:
        return read_labels(folder / PAIRS_FILE) if listed else stores["mediator"].labels()

    def members_of(labels: pa.Table, rows: Indices | slice) -> dict[str, Standardised]:
        return _members(labels, stores, cohort) if listed else _mediators(labels, rows, stores)

    def block(span: tuple[int, int]) -> Block:
        labels = markers()[slice(*span)]
        members = members_of(labels, slice(*span))

        def fit(fold: int, rows: Indices | slice) -> dict[str, Vector]:
            own = {role: member.take(rows) for role, member in members.items()}
            paths = fits[fold]({role: member.values for role, member in own.items()})
            columns = path_columns(paths, **shared, **own, interaction=interaction, contrast=contrast)
            return columns | (_moderation_columns(paths, own) if analysis.moderate else {})

        columns = folds.fit_by_fold(labels[mediator_ids], count, fit)
        columns |= {name: np.full(len(labels), value) for name, value in dependence.items()}
        shown = labels.select([name for name in labels.column_names if name.split(".")[0] not in _PER_MEMBER])
        reasons, fitted = features.reasons_of(labels, exclude), ~np.isnan(columns["indirect"])
        return features.block_of(shown, reasons, columns, fitted, columns["n.alpha"] < fewest)

    mediator_ids = "mediator" if listed else "id"
    rows = folds.measured_rows(markers()["id"], features.reasons_of(markers(), exclude), len(cohort.ids))
    measured = markers().take(rows)
    dependence = dependence_columns(
        members_of(measured, rows), folds.folds_of(measured[mediator_ids]), for_alpha, cohort
    )
    spans = shard.blocks(len(markers()), features.block_size(len(cohort.ids))) or [(0, 0)]
    return progress(map_blocks(block, spans), "Regressing", len(spans))


def _find_factors(
    analysis: MediationSettings, cohort: Cohort, stores: dict[str, FeatureStore]
) -> FoundFactors:
    """The factors spare the exposure's effects. They never see the outcome, so they cannot follow it."""
    # Paired outcomes are taken to have groups of one size.
    trait = cohort.traits[:, -1] if analysis.outcome else np.arange(len(cohort.ids)) % 2.0
    most = int(min(outcome_model(cohort).most_factors(trait), MOST_FACTORS))
    exposure = cohort.traits[:, : int(bool(analysis.exposure))]
    return find_factors(analysis, cohort, stores["mediator"], exposure, most)


def _moderation_columns(paths: Paths, own: dict[str, Standardised]) -> dict[str, Vector]:
    """A path is moderated if its response differs between markers: one outcome has nothing to borrow from."""
    columns = paths.alpha.moderation_columns("alpha", own["mediator"].centre, own["mediator"].spread)
    if "outcome" in own and paths.beta.variance is not None:
        columns |= paths.beta.moderation_columns("beta", own["outcome"].centre, own["outcome"].spread)
    return columns


def _stores(analysis: MediationSettings, folder: Path, cohort: Cohort) -> dict[str, FeatureStore]:
    roles = [role for role in pairs.ROLES if role == "mediator" or role in paired_roles(analysis)]
    return {role: FeatureStore(folder, f"{role}s", len(cohort.ids)) for role in roles}


def _all_binary(store: FeatureStore) -> bool:
    labels = store.labels()
    return pc.all(labels["binary"].filter(labels["reason"].is_null())).as_py()


def _mediators(
    labels: pa.Table, rows: Indices | slice, stores: dict[str, FeatureStore]
) -> dict[str, Standardised]:
    values = stores["mediator"].values(rows)
    return {"mediator": Standardised(values, labels["centre"].to_numpy(), labels["spread"].to_numpy())}


def _members(labels: pa.Table, stores: dict[str, FeatureStore], cohort: Cohort) -> dict[str, Standardised]:
    """The members that differ from pair to pair."""
    members = {}
    for role, store in stores.items():
        rows, centre, spread = (labels[f"{name}.{role}"].to_numpy() for name in _PER_MEMBER)
        members[role] = Standardised(store.values(rows), centre, spread)
    if "outcome" in members and not outcome_model(cohort).least_squares:  # back to 0 and 1
        members["outcome"] = Standardised((np.sign(members["outcome"].values) + 1) / 2)
    return members
