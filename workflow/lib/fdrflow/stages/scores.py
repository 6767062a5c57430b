"""From the effects table to the arrays that the methods take."""

from collections.abc import Iterator

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.io.effects import Effects, as_matrix
from fdrflow.methods.scores import Scores

# Near z = 0 the ratio estimate / z is at the mercy of rounding, so there it must be near the model's error.
_NEAR_ZERO, _NEAR = 1.0, 1.1


def read_scores(effects: Effects, rows: Indices | None = None, *, errors: bool = True) -> Scores:
    """Of `rows`, by default all that are tested."""
    return _scores(effects, effects.tested if rows is None else rows, errors, dependence_in(effects))


def read_by_condition(effects: Effects, *, errors: bool = True) -> Iterator[Scores]:
    """Of all tested rows. A condition is not read until it is asked for."""
    rows, dependence = effects.tested, dependence_in(effects)
    return (_scores(effects.only(name), rows, errors, dependence) for name in effects.conditions)


def _scores(effects: Effects, rows: Indices, errors: bool, dependence: float | None) -> Scores:
    z = effects.matrix("z", rows)
    scaled = errors and f"scale.{effects.conditions[0]}" in effects.columns
    return Scores(
        conditions=effects.conditions,
        z=z,
        se=_implied_errors(effects, rows, z) if errors and effects.has_se and effects.signed else None,
        signed=effects.signed,
        scale=effects.matrix("scale", rows) if scaled else None,
        dependence=dependence,
    )


def dependence_in(effects: Effects) -> float | None:
    """The largest that was measured in any condition. Variants count as independent: pruning sees to them."""
    if not (columns := effects.present(f"dependence.{name}" for name in effects.conditions)):
        if "effect_allele" not in effects.columns:
            return None
        return 0 if any(effects.table(["effect_allele"], effects.tested[:100])[0].to_pylist()) else None
    largest = float(np.fmax.reduce(as_matrix(effects.table(columns, effects.tested[:1])).ravel()))
    return None if np.isnan(largest) else largest


def _implied_errors(effects: Effects, rows: Indices, z: Matrix) -> Matrix:
    """estimate / z: the error of a normal estimate with the tail probability of the model's own test."""
    se, done = effects.matrix("se", rows), 0
    for piece in effects.pieces([f"estimate.{condition}" for condition in effects.conditions], rows):
        own, scores = se[done : done + len(piece)], z[done : done + len(piece)]
        with np.errstate(all="ignore"):
            implied = as_matrix(piece) / scores
            sound = (np.abs(scores) > _NEAR_ZERO) | ((implied < own * _NEAR) & (implied > own / _NEAR))
        np.copyto(own, implied, where=sound & (implied > 0) & np.isfinite(implied))
        done += len(piece)
    return se
