"""HART's lfdr as a fitted model: a table over the standard error and the z-score."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.fitted import RecordedModel, rows_of, with_outliers

# The lfdr is held within these limits, so that its log odds are finite.
_LFDR_LIMITS = (1e-300, 1 - 1e-12)
_DECIMALS = 3  # of the table, which keeps a record small


@dataclass(frozen=True, kw_only=True, eq=False)
class HartModel(RecordedModel):
    """Its evidence is the log posterior odds of an effect. Beyond the table, the nearest edge holds."""

    name = "hart"
    null_mean: float
    null_sd: float
    log_se: Vector
    z: Vector  # evenly spaced, after the null's mean and spread are taken out
    log_signal: Matrix  # (log_se, z): the log odds less z^2 / 2, which changes slowly with z

    @classmethod
    def of(cls, log_se: Vector, z: Vector, lfdr: Matrix, null_mean: float, null_sd: float) -> "HartModel":
        lfdr = np.clip(lfdr, *_LFDR_LIMITS)
        log_signal = np.round(np.log1p(-lfdr) - np.log(lfdr) - z * z / 2, _DECIMALS)
        return cls(null_mean=null_mean, null_sd=null_sd, log_se=log_se, z=z, log_signal=log_signal)

    def evidence(
        self, z: ArrayLike, se: ArrayLike | None = None, annotations: ArrayLike | None = None
    ) -> Vector:
        z, se = (values[:, 0] for values in rows_of(z, se, 1))
        z = (z - self.null_mean) / self.null_sd
        row = np.interp(np.log(se), self.log_se, np.arange(len(self.log_se)))
        column = (np.clip(z, self.z[0], self.z[-1]) - self.z[0]) / (self.z[1] - self.z[0])
        coordinates = np.nan_to_num([row, column])
        log_signal = scipy.ndimage.map_coordinates(self.log_signal, coordinates, order=1, mode="nearest")
        return with_outliers(log_signal + z * z / 2, z)
