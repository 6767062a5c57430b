"""A method or baseline that runs as one job."""

from dataclasses import replace

from fdrflow.io.effects import Effects
from fdrflow.prep.null_model import NullModel
from fdrflow.stages import Task
from fdrflow.stages.annotations import coverage_warnings, read_annotations_of
from fdrflow.stages.procedures import Outcome, needs_errors, run_method
from fdrflow.stages.scores import read_scores


def outcome_of(task: Task, effects: Effects, null: NullModel) -> Outcome:
    scores = read_scores(effects, errors=needs_errors(task["method"])).standardised(null)
    if "annotations" not in task:
        return run_method(task, scores)

    annotations = read_annotations_of(task["annotations"], effects)
    outcome = run_method(task, replace(scores, annotations=annotations))
    return replace(outcome, fit={"warnings": coverage_warnings(annotations)})
