"""The null model of an analysis."""

import os
from dataclasses import replace
from itertools import compress

import numpy as np

from fdrflow.compute.arguments import checked_covariance
from fdrflow.compute.arrays import Mask, Matrix
from fdrflow.io.effects import Effects
from fdrflow.kinds.contract import Dependence
from fdrflow.messages.notices import Notice
from fdrflow.methods.nulls import NO_NULLS, lacks_nulls
from fdrflow.methods.scores import Scores
from fdrflow.prep.null_model import NullModel, StudyDesign, fit_null_model
from fdrflow.stages.settings import NullSettings
from fdrflow.stages.study_design import scored_by_files, scored_by_genotypes, study_design, with_random_signs

_NEVER_QUIET = Notice(
    "no_quiet_markers",
    "Almost every marker stands out in some condition. Either the z-scores are inflated, or the input "
    "holds only top hits; in that case no error rate can be trusted, so give every marker tested.",
)


def given_covariance(path: str, conditions: list[str], encoding: str | None) -> Matrix:
    from fdrflow.io.side_tables import read_covariance

    given = read_covariance(path, conditions, encoding)
    return checked_covariance(f"{path}: the null covariance", given, len(given))


def design_of(settings: NullSettings, effects: Effects, dependence: Dependence) -> StudyDesign:
    """Only `auto` looks at it, so nothing is read for the other models."""
    if settings.null_model != "auto":
        return StudyDesign()
    if settings.ld_scores:
        scored = scored_by_files(effects, settings.ld_scores, settings.encoding)
        return study_design(settings.kind, effects, dependence, scored)
    return study_design(settings.kind, effects, dependence, scored_by_genotypes(effects))


def fit_null(settings: NullSettings, scores: Scores, study: StudyDesign) -> NullModel:
    z, conditions, model, covariance = scores.z, scores.conditions, settings.null_model, None
    if os.path.isabs(model):
        model, covariance = "given", given_covariance(model, conditions, settings.encoding)
    if not scores.signed:
        z = with_random_signs(z)
    filtered = np.array([lacks_nulls(column) for column in z.T])
    known = covariance is not None or (study.correlation is not None and not study.variants)
    if filtered.any() and not known and model != "empirical":
        null = _without(filtered, z, model, conditions, study)
    else:
        null = fit_null_model(z, model, conditions=conditions, covariance=covariance, study=study)
    if filtered.any():
        null = replace(null, warnings=[NO_NULLS, *null.warnings])
    elif lacks_nulls(z):
        null = replace(null, warnings=[_NEVER_QUIET, *null.warnings])
    return null if scores.signed else replace(null, centre=np.zeros(len(conditions)))


def _without(filtered: Mask, z: Matrix, model: str, conditions: list[str], study: StudyDesign) -> NullModel:
    """A null fitted to top hits would hide them, so their conditions get the standard normal."""
    reason = "Some conditions hold only top hits, so they are taken as standard normal." * (model == "auto")
    if model == "auto":
        model = "robust" if study.variants else "theoretical"
    covariance, warnings = np.eye(len(conditions)), []
    if not filtered.all():
        others = fit_null_model(z[:, ~filtered], model, conditions=[*compress(conditions, ~filtered)])
        covariance[np.ix_(~filtered, ~filtered)], warnings = others.covariance, others.warnings
    null = fit_null_model(z, conditions=conditions, covariance=covariance)
    return replace(null, model=model, reason=reason, warnings=warnings)
