"""The demo's methylation is of blood: a mixture of cell types, with a batch that no one recorded.

Both go with smoking, so both confound it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fdrflow.compute.arrays import Indices, Matrix, Vector

# Of the Dirichlet law of the proportions: granulocytes then vary by about 0.08 between people, as in blood.
_CONCENTRATION = 40
_REFERENCE_NOISE = 0.01


@dataclass(frozen=True, kw_only=True)
class Blood:
    shifts: Matrix  # CpGs by samples, in M-values
    reference_rows: Indices  # the CpGs of the reference
    reference: Matrix  # their beta values in each cell type


def beta_value(m_value: Matrix) -> Matrix:
    return special.expit(m_value * np.log(2))


def draw_blood(rng: np.random.Generator, recipe: Mapping[str, Any], level: Vector, smoking: Vector) -> Blood:
    """`level` is each CpG's usual M-value."""
    cells, hidden = recipe["cell_types"], recipe["hidden_batch"]
    dose = (smoking - smoking.mean()) / smoking.std()
    usual = np.array([*cells["proportions"].values()])
    drawn = rng.gamma(_CONCENTRATION * usual, size=(len(dose), len(usual)))
    drawn[:, 0] *= np.exp(cells["smoking_effect"] * dose)
    proportions = drawn / drawn.sum(axis=1, keepdims=True)

    differing = np.flatnonzero(rng.random(len(level)) < cells["share"])
    profiles = beta_value(level[differing, None] + rng.normal(0, cells["sd"], (len(differing), len(usual))))
    shifts = np.zeros((len(level), len(dose)))
    shifts[differing] = special.logit(profiles @ proportions.T) / np.log(2) - level[differing, None]

    batch = (rng.logistic(size=len(dose)) < hidden["smoking_effect"] * dose).astype(float)
    loadings = (rng.random(len(level)) < hidden["share"]) * rng.normal(0, hidden["sd"], len(level))
    shifts += np.outer(loadings, batch - batch.mean())

    telling = np.sort(np.argsort(-profiles.std(axis=1))[: cells["reference_markers"]])
    measured = np.clip(profiles[telling] + rng.normal(0, _REFERENCE_NOISE, (len(telling), len(usual))), 0, 1)
    return Blood(shifts=shifts, reference_rows=differing[telling], reference=measured)
