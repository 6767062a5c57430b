"""MLFDR's prior as a fitted model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.blocks import blocks
from fdrflow.methods.fitted import RecordedModel, rows_of, with_outliers
from fdrflow.methods.mlfdr.model import Path, Prior

# Errors further than this factor from the unit are as good as 0 or infinite, and could overflow.
_WIDEST_ERRORS = 1e6


def in_units(se: Matrix, units: Vector) -> Matrix:
    """Errors, (paths, markers), in each path's unit."""
    return np.clip(se / units[:, None], 1 / _WIDEST_ERRORS, _WIDEST_ERRORS)


@dataclass(frozen=True, eq=False)
class MlfdrModel(RecordedModel):
    """Its conditions are alpha and beta, and its evidence is the log posterior odds that both are not 0."""

    name = "mlfdr"
    prior: Prior
    units: Vector  # the standard error that is 1 to the prior, for alpha and for beta

    def evidence(
        self, z: ArrayLike, se: ArrayLike | None = None, annotations: ArrayLike | None = None
    ) -> Vector:
        z, se = rows_of(z, se, 2)
        log_odds = np.empty(len(z))
        for rows in blocks(len(z)):
            errors = in_units(np.nan_to_num(se[rows].T, nan=1), self.units)
            log_odds[rows] = self.prior.log_odds(*map(Path.of, np.nan_to_num(z[rows].T), errors))
        return with_outliers(log_odds, np.abs(z).min(axis=1))
