"""What `fit` says about the learned model, and the warnings that go with it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.messages.notices import Notice
from fdrflow.methods.bonus.gaussian import TwoGroups
from fdrflow.methods.bonus.space import Space

MUCH_MISSING = 0.15  # beyond this, filling costs a quarter of the discoveries or so


def model_record(model: TwoGroups | None, colouring: Matrix) -> dict[str, Any]:
    if model is None or not model.rank:
        return {"directions": [], "strengths": [], "diffuse": None}
    directions = model.directions.T @ colouring
    largest = directions[np.arange(model.rank), np.abs(directions).argmax(axis=1)]
    directions *= (np.sign(largest) / np.linalg.norm(directions, axis=1))[:, None]
    return {"directions": directions, "strengths": model.strengths, "diffuse": model.diffuse}


def warnings_of(
    z: Matrix, space: Space, own: bool, qvalue: Vector, nulls_per_control: float, fdr: float, converged: bool
) -> Iterator[Notice]:
    if len(space.colouring) < z.shape[1] and space.normal:
        yield Notice(
            "dependent_conditions",
            f"The {z.shape[1]} conditions hold only {len(space.colouring)} independent ones, as some are "
            "copies or sums of others. BONuS tested those.",
        )
    missing = np.count_nonzero(np.isnan(z)) / z.size
    if own and missing > MUCH_MISSING:
        yield Notice(
            "filled_cells",
            f"{missing:.0%} of the z-scores are missing. For your own statistic BONuS fills them with null "
            "noise, which keeps the error rate but costs power. The built-in statistic does not lose it.",
        )
    if nulls_per_control > fdr and not (qvalue <= fdr).any() and np.isfinite(nulls_per_control):
        yield Notice(
            "few_controls",
            f"With so few controls BONuS cannot report fewer than {np.ceil(nulls_per_control / fdr):,.0f} "
            "discoveries, and it found none. Raise `controls` if a handful is expected.",
        )
    if not converged:
        yield Notice(
            "not_converged",
            "The fit of the directions did not converge. The error rate holds; power may be lost.",
        )
