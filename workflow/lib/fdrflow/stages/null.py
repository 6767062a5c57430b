"""The null model of an analysis."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fdrflow.io.atomic import read_json
from fdrflow.methods.nulls import NO_NULLS, lacks_nulls
from fdrflow.prep.null_model import NullModel, fit_null_model
from fdrflow.stages import Task
from fdrflow.stages.scores import Scores


def fit_null(task: Task, scores: Scores) -> NullModel:
    """`task` has the `model`'s name, and the `covariance` that the user gave, or None."""
    z, conditions = scores.z, scores.conditions
    if not scores.signed:
        # Bare p-values show no centre and no correlation, and random signs make none up.
        z = z * np.random.default_rng(0).choice(np.array([-1, 1], np.int8), z.shape)
    if lacks_nulls(z) and task["covariance"] is None and task["model"] != "empirical":
        # A null fitted to top hits would hide them.
        standard = fit_null_model(z, conditions=conditions, covariance=np.eye(len(conditions)))
        return replace(standard, model="theoretical", warnings=[NO_NULLS])
    null = fit_null_model(z, task["model"], conditions=conditions, covariance=task["covariance"])
    return null if scores.signed else replace(null, centre=np.zeros(len(conditions)))


def read_null(path: Path) -> NullModel:
    return NullModel.from_record(read_json(path))
