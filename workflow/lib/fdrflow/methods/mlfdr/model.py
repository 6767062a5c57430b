"""The mixture of equation 7, and the local false discovery rate that it gives.

A path is alpha or beta. Its state is 0 for no effect, or the number of a normal component. Arrays are
states by markers, so that a sum over states adds whole rows.
"""

from dataclasses import dataclass

import numpy as np

from fdrflow.arrays import Indices, Matrix, Vector

# Errors up to 2^this times the unit, either way, have a level of their own.
_MOST_LEVEL = 7
# The least likelihood relative to a marker's best state: a product of two is still an ordinary double.
_LEAST_LOG_LIKELIHOOD = -300


@dataclass(frozen=True)
class Path:
    """One path's data, with a precise marker's standard error as the unit."""

    z: Vector
    se: Vector
    # The error's size in whole doublings from the unit. It is coarse on purpose: between standardised
    # variables the error shrinks a little as |z| grows, and a finer measure would leak z into the prior.
    level: Vector

    @classmethod
    def of(cls, z: Vector, se: Vector) -> "Path":
        return cls(z, se, np.clip(np.rint(np.log2(se)), -_MOST_LEVEL, _MOST_LEVEL))

    def take(self, rows: Indices | slice) -> "Path":
        return Path(self.z[rows], self.se[rows], self.level[rows])


@dataclass(frozen=True)
class Components:
    """One path's non-null effects: a mixture of normals, which may depend on the error."""

    mean: Vector
    variance: Vector
    slope: Vector | None = None  # each one's gain in log odds against the null, per level of the error
    exponent: Vector | None = None  # its effects grow as se to this power: 0 not at all, 1 in proportion

    def reach(self, path: Path) -> Matrix:
        """The z-score that a unit effect has, on average, at each marker's error."""
        if self.exponent is None:
            return 1 / path.se
        return np.exp(np.outer(self.exponent - 1, np.log(path.se)))

    def likelihood(self, path: Path) -> tuple[Matrix, Vector]:
        """Each state's density of z relative to the marker's best, and the log of that best."""
        reach = self.reach(path)
        total = 1 + self.variance[:, None] * reach**2
        log = np.empty((len(self.mean) + 1, len(path.z)))
        log[0] = -0.5 * path.z**2
        log[1:] = -0.5 * ((path.z - self.mean[:, None] * reach) ** 2 / total + np.log(total))
        best = log.max(axis=0)
        return np.exp(np.maximum(log - best, _LEAST_LOG_LIKELIHOOD)), best

    def tilt(self, path: Path) -> Matrix:
        """The factor on each state's prior weight at each marker's error; one column if all are alike."""
        if self.slope is None:
            return np.ones((len(self.mean) + 1, 1))
        return np.exp(np.outer(np.append(0, self.slope), path.level))


@dataclass(frozen=True)
class Prior:
    alpha: Components
    beta: Components
    weights: Matrix  # pi[u, v] at unit errors; row 0 and column 0 are the nulls

    def posteriors(self, alpha: Path, beta: Path) -> Matrix:
        """Three rows: the lfdr of equation 10, then each path's chance of an effect given its own data."""
        first = self.alpha.likelihood(alpha)[0] * self.alpha.tilt(alpha)
        second = self.beta.likelihood(beta)[0] * self.beta.tilt(beta)
        states = self._by_hypothesis(first, second)
        null = states[:3].sum(axis=0)
        margins = ((self.weights.sum(axis=1), first), (self.weights.sum(axis=0), second))
        return np.array([null / (null + states[3]), *(pi[1:] @ f[1:] / (pi @ f) for pi, f in margins)])

    def proportions(self, alpha: Path, beta: Path, counts: Vector) -> dict[str, float]:
        """The four hypotheses' prior probabilities, averaged over the markers' errors."""
        states = self._by_hypothesis(self.alpha.tilt(alpha), self.beta.tilt(beta))
        shares = (states / states.sum(axis=0) * counts).sum(axis=1) / counts.sum()
        return dict(zip(("none", "alpha_only", "beta_only", "both"), shares.tolist(), strict=True))

    def _by_hypothesis(self, alpha: Matrix, beta: Matrix) -> Matrix:
        pi = self.weights
        return np.array(
            [
                pi[0, 0] * alpha[0] * beta[0],
                pi[1:, 0] @ alpha[1:] * beta[0],
                pi[0, 1:] @ beta[1:] * alpha[0],
                (pi[1:, 1:].T @ alpha[1:] * beta[1:]).sum(axis=0),
            ]
        )
