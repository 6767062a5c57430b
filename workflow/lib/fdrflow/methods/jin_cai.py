"""Jin and Cai's (2007) estimates from the empirical characteristic function of z-scores."""

import math
from collections.abc import Callable

import numpy as np

from fdrflow.compute.arrays import Vector
from fdrflow.methods.blocks import blocks

# Within a bin, exp(i s z) is a Taylor series. At these sizes it is exact to 1e-11 for s up to 5.
_BIN_WIDTH = 1 / 16
_TERMS = 8
# Every frequency is a multiple of 0.001, so folding z at this period bounds the bins and changes nothing.
_PERIOD = 2000 * np.pi
_BLOCK = 1 << 16


def _characteristic(z: Vector) -> Callable[[Vector], np.ndarray]:
    """mean(exp(i s z)) as a function of the frequencies s, from z's moments about the centres of its bins.

    An infinite score counts, but adds nothing: that is the average of its oscillation.
    """
    scaled = np.fmod(z[np.isfinite(z)], _PERIOD) / _BIN_WIDTH
    first, last = round(scaled.min(initial=0)), round(scaled.max(initial=0))
    sums = np.zeros((_TERMS, last - first + 1))
    for rows in blocks(len(scaled), _BLOCK):
        nearest = np.rint(scaled[rows])
        bins, offset = nearest.astype(np.intp) - first, (scaled[rows] - nearest) * _BIN_WIDTH
        power = np.ones(len(offset))
        for k in range(_TERMS):
            sums[k] += np.bincount(bins, power, sums.shape[1]) / math.factorial(k)
            power *= offset
    used = np.flatnonzero(sums[0])
    centres, moments = (used + first) * _BIN_WIDTH, sums[:, used].T / len(z)

    def at(frequencies: Vector) -> np.ndarray:
        phase = np.outer(frequencies, centres)
        terms = np.cos(phase) @ moments + 1j * (np.sin(phase) @ moments)
        return (terms * np.vander(1j * frequencies, _TERMS, increasing=True)).sum(axis=1)

    return at


def jin_cai_share(z: Vector, gamma: float = 0.1) -> float:
    """A conservative estimate of the non-null share, in [0, 1], for a standard normal null. NaN is ignored.

    A larger `gamma` looks at higher frequencies: less bias, more noise.
    """
    z = z[~np.isnan(z)]
    if not len(z):
        return 0.0
    characteristic = _characteristic(z)
    x = np.linspace(0, 1, 101)
    weights = (1 - x) / (1 - x).sum()
    steps = int(10 * math.sqrt(2 * gamma * math.log(len(z))))
    null_shares = (
        weights @ (np.exp((t * x) ** 2 / 2) * characteristic(t * x).real)
        for t in np.arange(1, steps + 1) / 10
    )
    return float(np.clip(1 - min(null_shares, default=1), 0, 1))


def jin_cai_null(z: Vector, gamma: float = 0.1) -> tuple[float, float] | None:
    """The null's mean and standard deviation, or None where the scores do not determine them.

    They are read off at the first frequency where the characteristic function falls to m^-gamma.
    """
    z = z[np.isfinite(z)]
    if len(z) < 2:
        return None
    characteristic = _characteristic(z)
    for frequencies in np.arange(1, 1001).reshape(10, -1) / 200:
        fallen = frequencies[np.abs(characteristic(frequencies)) <= len(z) ** -gamma]
        if len(fallen):
            wave = np.exp(1j * fallen[0] * z)
            log_slope = (1j * z * wave).sum() / wave.sum()
            variance = -log_slope.real / fallen[0]
            return (float(log_slope.imag), math.sqrt(variance)) if variance > 0 else None
    return None
