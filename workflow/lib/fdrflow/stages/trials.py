"""The replicates of `fdrflow calibrate`: every method, run again on data whose truth is known."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from fdrflow.compute.arrays import Matrix
from fdrflow.io.atomic import read_json
from fdrflow.io.effects import Effects
from fdrflow.kinds.catalogue import KINDS
from fdrflow.kinds.contract import Dependence, Shard
from fdrflow.kinds.moderation import moderated_effects
from fdrflow.messages.progress import progress
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.methods.scores import Scores
from fdrflow.prep.null_model import NullModel, StudyDesign
from fdrflow.simulate import planting
from fdrflow.stages.accuracy import accuracy
from fdrflow.stages.annotations import read_annotations_of
from fdrflow.stages.method import run_configured
from fdrflow.stages.null import design_of, fit_null
from fdrflow.stages.replicates import Draw, permuted_file, replicates_in, seed_for
from fdrflow.stages.scores import read_scores
from fdrflow.stages.settings import TrialSettings


def run_trials(
    settings: TrialSettings, effects: Effects, null: NullModel, permuted: Sequence[Path], batch: Shard
) -> list[dict[str, Any]]:
    """One record per replicate. `permuted` has a folder per shard, and is empty for summary data."""
    methods, paths = [CATALOGUE[name] for name in settings.methods], KINDS[settings.kind].controls
    annotated = any("annotations" in method.needs for method in methods)
    real_design = StudyDesign() if permuted else design_of(settings, effects, Dependence())

    def scores_of(replicate: int, path: str | None) -> Scores:
        source = (
            Effects(*(folder / permuted_file(replicate, path) for folder in permuted))
            if permuted
            else effects
        )
        # The real effects are moderated already. Permuted ones are still in their shards.
        moderate = bool(permuted) and (settings.moderate or False)
        with moderated_effects(source, moderate, Path(source.paths[0]).parents[1]) as source:
            annotations = read_annotations_of(settings, source) if annotated else {}
            return replace(read_scores(source), annotations=annotations)

    def dependence_for(replicate: int) -> Dependence:
        record = read_json(permuted[0] / f"{replicate}.json")["dependence"] if permuted else {}
        return Dependence(**record)

    def design_for(replicate: int) -> StudyDesign:
        if not permuted:
            return _simulated(real_design, null, seed_for(settings, replicate, Draw.SCORED_MARKERS))
        control = Effects(*(folder / permuted_file(replicate, None) for folder in permuted))
        return design_of(settings, control, dependence_for(replicate))

    def trial(replicate: int) -> dict[str, Any]:
        study = design_for(replicate)
        seeded = replace(settings, seed=seed_for(settings, replicate, Draw.METHODS))
        controls = []
        for path in paths:
            scores = scores_of(replicate, path)
            controls.append(_accuracies(seeded, scores, fit_null(settings, scores, study), None, path))
        rng = np.random.default_rng(seed_for(settings, replicate, Draw.EFFECTS))
        scores = _sample(scores_of(replicate, None), settings.markers, rng)
        if not permuted:
            scores = replace(scores, z=planting.null_scores(rng, scores.z, null.centre, null.covariance))
        mediation = any(method.test == "mediation" for method in methods)
        annotation = next(iter(scores.annotations), None)
        shifts = null.sd * planting.planted_shifts(
            rng,
            _comparable_errors(scores),
            mediation=mediation,
            annotation=scores.annotations.get(annotation or ""),
        )
        z = scores.z + shifts
        scores = replace(scores, z=z if scores.signed else np.abs(z))
        fitted = fit_null(settings, scores, study)
        return {
            "paths": paths,
            "mixed_model": dependence_for(replicate).mixed_model,
            "controls": controls,
            "planted": _accuracies(seeded, scores, fitted, shifts),
            "null_model": fitted.model,
            "markers": len(z),
            "description": planting.description(*z.shape, mediation=mediation, annotation=annotation),
        }

    replicates = replicates_in(settings, batch)
    return list(progress(map(trial, replicates), "Calibrating", len(replicates)))


def _simulated(real: StudyDesign, null: NullModel, seed: int) -> StudyDesign:
    """The same markers have LD scores as in the run, so that a replicate fits the regression that it did."""
    if real.scored is None:
        return real
    rng, scored = np.random.default_rng(seed), real.scored
    # Polygenic signal adds to a marker's variance in proportion to its LD score.
    tagged = np.maximum(scored.ld_score, 1)[:, None]
    shifts = null.sd * planting.planted_shifts(rng, np.ones_like(scored.z), mediation=False)
    z = planting.null_scores(rng, scored.z, null.centre, null.covariance) + shifts * np.sqrt(
        tagged / tagged.mean()
    )
    return replace(real, scored=replace(scored, z=z))


def _accuracies(
    settings: TrialSettings,
    scores: Scores,
    null: NullModel,
    effects: Matrix | None,
    broken: str | None = None,
) -> dict[str, dict[str, Any]]:
    """Without `effects`, every hypothesis is null; with one path `broken`, only every mediation is."""
    scores = scores.standardised(null)
    truth = np.zeros_like(scores.z) if effects is None else effects
    found = {}
    for name, options in settings.methods.items():
        test = CATALOGUE[name].test
        if broken is None or test == "mediation":
            parts = [
                part.columns for part in run_configured(CATALOGUE[name], scores, settings, options).parts
            ]
            signs = (np.sign(part["posterior_mean"]) if test == "sign" else 1 for part in parts)
            calls = [np.where(part["discovery"], sign, 0) for part, sign in zip(parts, signs, strict=True)]
            found[name] = asdict(accuracy(test, np.column_stack(calls), truth, ~np.isnan(scores.z)))
    return found


def _sample(scores: Scores, most: int, rng: np.random.Generator) -> Scores:
    return (
        scores
        if len(scores.z) <= most
        else scores.take(np.sort(rng.choice(len(scores.z), most, replace=False)))
    )


def _comparable_errors(scores: Scores) -> Matrix:
    se = np.ones_like(scores.z) if scores.se is None else scores.se
    return np.where(np.isnan(scores.z), np.nan, se if scores.scale is None else se / scores.scale)
