"""The paper's estimate of the lfdr: a weighted kernel density of the non-nulls (sections 3.2 and 4.1)."""

import numpy as np

from fdrflow.compute.arrays import Vector
from fdrflow.methods.hart.density import Density
from fdrflow.methods.hart.smoother import Bandwidths, Smoother
from fdrflow.methods.jin_cai import jin_cai_share

# Silverman's rule gets at least this many likely non-nulls, so a sparse signal gets wide kernels.
_FEWEST_LIKELY = 30
# Limits of the bandwidth in z. The density is a mixture of unit normals, so it has no detail finer than the
# first. A kernel wider than the second would spread the nulls into the tails.
_Z_WIDTHS = (0.15, 0.6)
# Errors within 5% of each other are alike; over more than 30% the null's tail changes several-fold.
_LOG_SE_WIDTHS = (0.05, 0.3)
_MOST_WIDTHS_IN_RANGE = 150  # bounds the grid, whatever the errors span
_IQR_PER_SD = 1.349
# One imagined non-null with a Cauchy z of this scale is added to the density. Without it, the jackknife would
# leave an isolated huge z no density at all, and so an lfdr of 1.
_OUTLIER_SCALE = 3
_LARGEST_SHARE = 0.99


def kernel_density(z: Vector, log_se: Vector, *, local: bool) -> Density:
    """With `local`, the weights near each se also say how many non-nulls there are at that se."""
    share = min(jin_cai_share(z), _LARGEST_SHARE)
    widths = bandwidths(z, log_se, share)
    smoother = Smoother(z, log_se, widths)
    null, outliers = (1 - share) * _normal(z), _outlier_density(z, len(z))
    everyone = np.broadcast_to(1.0, len(z))
    neighbours = smoother.total(everyone)

    def divisor(weights: Vector) -> Vector:
        """Summed near an se, these turn a weighted sum into the share times the density of the non-nulls."""
        return everyone if local else (weights + 1 / len(z)) / max(share, 1 / len(z) ** 2)

    lfdr = np.minimum(null / (smoother.density(everyone) / neighbours + outliers), 1)
    for _ in range(2):
        weights = np.subtract(1, lfdr, out=lfdr)
        total = neighbours if local else smoother.total(divisor(weights))
        lfdr = null / (smoother.density(weights) / total + null + outliers)

    def at(new_z: Vector, new_log_se: Vector) -> tuple[Vector, Vector]:
        new_null = (1 - share) * _normal(new_z)
        signal = smoother.density_at(new_z, new_log_se, weights) / smoother.total_at(
            new_log_se, divisor(weights)
        )
        return new_null / (new_null + signal + _outlier_density(new_z, len(z))), np.full(
            len(new_z), 1 - share
        )

    record = {"non_null_share": share, "bandwidths": {"z": widths.z, "log_se": widths.log_se}}
    return Density(lfdr=lfdr, at=at, record=record)


def bandwidths(z: Vector, log_se: Vector, share: float) -> Bandwidths:
    """Silverman's rule on the likely non-nulls: the `share` of the markers with the largest |z|."""
    size = np.abs(z)
    count = max(int(share * len(z)), _FEWEST_LIKELY)
    likely = size >= np.partition(size, -count)[-count]
    # On |z|, so that effects of both signs do not count as one wide spread; no spread is below the noise's.
    of_z = np.clip(_silverman(max(_spread(size[likely]), 1), count), *_Z_WIDTHS)
    of_log_se = np.clip(_silverman(_spread(log_se[likely]), count), *_LOG_SE_WIDTHS)
    return Bandwidths(float(of_z), float(max(of_log_se, np.ptp(log_se) / _MOST_WIDTHS_IN_RANGE)))


def _silverman(spread: float, count: int) -> float:
    return 1.06 * spread * count**-0.2


def _spread(values: Vector) -> float:
    lower, upper = np.quantile(values, [0.25, 0.75])
    return float(min(values.std(), (upper - lower) / _IQR_PER_SD))


def _normal(z: Vector) -> Vector:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _outlier_density(z: Vector, markers: int) -> Vector:
    return _OUTLIER_SCALE / (np.pi * markers) / (_OUTLIER_SCALE**2 + z * z)
