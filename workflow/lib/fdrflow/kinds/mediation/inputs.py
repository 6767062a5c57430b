"""The files of a mediation, opened and matched on their samples."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fdrflow.compute.arrays import Indices
from fdrflow.io.matrices import FeatureMatrix
from fdrflow.io.samples.ids import match_ids
from fdrflow.io.tables import Table, open_table
from fdrflow.kinds.contract import Account
from fdrflow.kinds.individual import features
from fdrflow.kinds.individual.cells import Deconvolution
from fdrflow.kinds.individual.cohort import Cohort, build_cohort, open_sheets
from fdrflow.kinds.mediation.pairs import read_pairs
from fdrflow.kinds.settings import MediationSettings
from fdrflow.messages.errors import InputError
from fdrflow.prep.design import orthonormal

if TYPE_CHECKING:
    from fdrflow.io.genotypes import Header


@dataclass(frozen=True)
class Inputs:
    cohort: Cohort  # its traits are the exposure and then the outcome, if they are columns of the sheets
    matrices: dict[str, FeatureMatrix]  # by role
    genotypes: "Header | None"
    indices: dict[str, Indices]  # by role: where the analysed samples are in its file
    pairs: Table | None
    cells: Deconvolution | None  # of the mediators


def paired_roles(analysis: MediationSettings) -> list[str]:
    """Which of the exposure and the outcome differ from pair to pair."""
    return [role for role in ("exposure", "outcome") if getattr(analysis, f"{role}s")]


def open_inputs(analysis: MediationSettings) -> Inputs:
    _check_keys(analysis)
    paired, path = paired_roles(analysis), analysis.mediators
    traits = [getattr(analysis, role) for role in ("exposure", "outcome") if role not in paired]
    sheets, genotypes = open_sheets(analysis, traits), _genotypes(analysis)
    paths = {"mediator": path, "outcome": analysis.outcomes}
    if "exposure" in paired and not genotypes:
        paths["exposure"] = analysis.exposures[0]
    matrices = {
        role: features.matrix_of(analysis, each, sheets.ids()) for role, each in paths.items() if each
    }

    samples = {role: (matrix.table.path, matrix.samples) for role, matrix in matrices.items()}
    if genotypes:
        samples["exposure"] = (genotypes.name, genotypes.samples)
    ids = matrices["mediator"].samples
    cohort = build_cohort(
        analysis,
        ids,
        path,
        traits,
        predictors=traits[: bool(analysis.exposure)],
        complete=True,
        also_in=dict(samples[role] for role in paired),
        sheets=sheets,
    )
    indices = {role: match_ids(samples[role][1], samples[role][0], cohort.ids, path).rows for role in paired}
    _check_traits(analysis, cohort)
    contrast_of(analysis, cohort)

    account, table = cohort.account, None
    account.understood[:0] = map(features.description, matrices.values())
    for role, matrix in matrices.items():
        transform = analysis.transform if role == "mediator" else getattr(analysis, f"{role}s_transform")
        features.check_first_rows(analysis, matrix, indices.get(role, cohort.indices), transform, account)
    if genotypes:
        account.understood.insert(0, genotypes.description)
        account.warnings += genotypes.warnings
    if analysis.pairs:
        table = open_table(analysis.pairs, encoding=analysis.encoding)
        read_pairs(table.preview(), ["mediator", *paired], analysis.annotations, Account())
        for role in ("exposure", "outcome"):
            if role not in paired and (column := table.get(role)):
                account.warn(
                    "unused_pair_column",
                    f"{table.path}: its column '{column}' is not used, since every {role} is "
                    f"{getattr(analysis, role)}. For one {role} per pair, give a matrix as `{role}s`.",
                )
        about = "" if table.rows_counted else "about "
        account.understood.append(f"{Path(table.path).name}: {about}{table.estimated_rows:,} pairs")
    if cells := Deconvolution.of(analysis):
        account.understood.append(cells.description())
    return Inputs(cohort, matrices, genotypes, indices | {"mediator": cohort.indices}, table, cells)


def contrast_of(analysis: MediationSettings, cohort: Cohort) -> tuple[float, float]:
    """On the exposure's scale in the models, where a binary one is 0 and 1 however the sheet codes it."""
    before, after = analysis.contrast
    record = cohort.account.details.get("traits", {}).get(analysis.exposure, {})
    if "case" not in record or {before, after} == {0, 1}:
        return before, after
    if {before, after} == {1, 2} and (record["reference"], record["case"]) == ("1", "2"):
        return before - 1, after - 1
    raise InputError(
        f"{analysis.name}: contrast is [{before:g}, {after:g}], but {analysis.exposure} has only the "
        f"values {record['reference']} and {record['case']}. Remove contrast to go from the first to the "
        "second, or give [1, 0] for the reverse."
    )


def _check_keys(analysis: MediationSettings) -> None:
    name, paired = analysis.name, paired_roles(analysis)
    for role in ("exposure", "outcome"):
        if bool(getattr(analysis, role)) == (role in paired):
            raise InputError(
                f"{name}: give either {role} (a column of the sheets) or {role}s (a matrix, with pairs)"
                f"{', not both' if role in paired else ''}."
            )
    if paired and not analysis.pairs:
        raise InputError(
            f"{name}: {paired[0]}s needs pairs, a table with the columns mediator and {paired[0]}."
        )
    if not paired and analysis.exposure == analysis.outcome:
        raise InputError(f"{name}: {analysis.outcome} is both the exposure and the outcome. Change one.")


def _genotypes(analysis: MediationSettings) -> "Header | None":
    if not (paths := analysis.exposures):
        return None
    from fdrflow.io.genotypes import is_genotypes, read_header

    if is_genotypes(paths[0]):
        return read_header(paths, analysis.encoding)
    if len(paths) > 1:
        raise InputError(f"{analysis.name}: exposures lists several matrices. Join them into one.")
    return None


def _check_traits(analysis: MediationSettings, cohort: Cohort) -> None:
    if not orthonormal(np.column_stack([cohort.covariates, cohort.traits]))[1].all():
        raise InputError(
            f"{analysis.name}: {analysis.outcome} follows exactly from {analysis.exposure} and the "
            "covariates, so nothing is left to mediate. Check both columns."
        )
    if analysis.interaction and analysis.exposure:
        low, high = cohort.traits[:, 0].min(), cohort.traits[:, 0].max()
        if not low <= 0 <= high:
            cohort.account.warn(
                "interaction_out_of_range",
                f"With the interaction, beta is a mediator's effect where {analysis.exposure} is 0, but "
                f"it runs from {low:.4g} to {high:.4g}. Subtract a typical value from it, or the test has "
                "little power.",
            )
