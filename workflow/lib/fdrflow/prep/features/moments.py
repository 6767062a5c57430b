"""Each row's count, mean, spread and range, leaving out NaN."""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Mask, Matrix, Vector


@dataclass(frozen=True)
class Moments:
    n: Vector
    mean: Vector
    sd: Vector
    low: Vector
    high: Vector

    @classmethod
    def of(cls, values: Matrix) -> "Moments":
        deviations, missing = np.array(values, float, order="C"), np.isnan(values)
        n = values.shape[1] - missing.sum(axis=1, dtype=np.int32).astype(float)
        with np.errstate(all="ignore"):
            deviations[missing] = 0
            mean = deviations.sum(axis=1) / n
            deviations -= mean[:, None]
            deviations[missing] = 0
            sd = np.sqrt(np.einsum("ij,ij->i", deviations, deviations) / (n - 1))
        return cls(n, mean, sd, np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1))

    def standardise(self, values: Matrix) -> Matrix:
        """Mean 0 and variance 1, in single precision."""
        factor = 1 / np.where(self.sd > 0, self.sd, 1)
        return np.multiply(
            values - self.mean[:, None], factor[:, None], out=np.empty(values.shape, np.float32)
        )

    def binary(self, values: Matrix) -> Mask:
        """Which rows hold just 0 and 1, or just 1 and 2."""
        binary = np.isin(self.low, (0, 1)) & (self.high == self.low + 1)
        binary[binary] = ~np.any(values[binary] % 1 > 0, axis=1)
        return binary
