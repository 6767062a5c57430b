"""The statistic that BONuS ended with, as a fitted model."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.baselines.models import ChiSquareModel
from fdrflow.methods.bonus.candidates import Quadratic, SmallestPValue
from fdrflow.methods.bonus.evidence import Statistic
from fdrflow.methods.bonus.observed import OnObservedCells, Whitening
from fdrflow.methods.fitted import FittedModel, RecordedModel, rows_of
from fdrflow.methods.missing import with_conditional_means


@dataclass(frozen=True, eq=False)
class BonusModel(RecordedModel):
    """Its evidence is -log p of the learned statistic, or the largest of those of an ensemble."""

    name = "bonus"
    covariance: Matrix
    statistics: tuple[Quadratic, ...]

    def evidence(
        self, z: ArrayLike, se: ArrayLike | None = None, annotations: ArrayLike | None = None
    ) -> Vector:
        z, _ = rows_of(z, None, len(self.covariance))
        whitening, missing = Whitening.of(self.covariance), np.isnan(z)
        white = with_conditional_means(z, self.covariance) @ whitening.matrix
        gapped = missing.any()
        each = (
            own.tail(OnObservedCells(own, whitening).of(white, missing) if gapped else own(white))
            for own in self.statistics
        )
        return np.where(missing.all(axis=1), np.nan, reduce(np.maximum, each))


def model_of(statistic: Statistic, covariance: Matrix) -> FittedModel:
    """A user's own function cannot be saved, so the chi-square stands in for it."""
    members = (
        [each for each, _ in statistic.members] if isinstance(statistic, SmallestPValue) else [statistic]
    )
    members = [each.quadratic if isinstance(each, OnObservedCells) else each for each in members]
    quadratics = tuple(each for each in members if isinstance(each, Quadratic))
    return (
        BonusModel(covariance, quadratics) if len(quadratics) == len(members) else ChiSquareModel(covariance)
    )
