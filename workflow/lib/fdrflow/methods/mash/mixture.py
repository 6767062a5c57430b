"""The prior's scale grid and weights, fitted on a sample in which each marker stands for `counts` markers."""

from dataclasses import dataclass, replace

import numpy as np

from fdrflow import threads
from fdrflow.arrays import Matrix, Vector
from fdrflow.methods.mash import kernels
from fdrflow.methods.mash.likelihood import Markers
from fdrflow.methods.mash.posterior import Membership
from fdrflow.methods.mash.prior import Family, Pattern, Prior, families_of
from fdrflow.methods.weights import mixture_weights
from fdrflow.progress import progress

# Only a wild outlier asks for more scales than this; the grid then takes longer steps.
_MOST_SCALES = 40
# Pseudo-observations on "exactly zero", for each pattern and condition. Where the data cannot tell zero from
# tiny, they settle it for zero, which is the cautious side. With fewer, the calibration table's
# signals on any subset of four conditions exceed the level.
_ZERO_PSEUDO = 3


def scale_grid(estimate: Matrix, se: Matrix) -> Vector:
    """From a tenth of the least error to twice the largest effect, in steps of sqrt(2), as in mashr."""
    least, excess = np.nanmin(se) / 10, np.nanmax(estimate**2 - se**2)
    most = max(2 * np.sqrt(excess), least) if excess > 0 else 8 * least
    steps = int(np.ceil(2 * np.log2(most / least) - 1e-9))
    return most * np.sqrt(2) ** np.linspace(-steps, 0, min(steps + 1, _MOST_SCALES))


@dataclass(frozen=True)
class Sample:
    markers: Markers
    counts: Vector
    grid: Vector
    unit: Vector  # for each condition, the effect that scale 1 stands for

    def log_densities(self, patterns: list[Pattern]) -> list[tuple[Pattern, Matrix]]:
        """Each pattern, scaled so that its largest variance is one unit, with its (grid, markers) densities."""

        def of_pattern(pattern: Pattern) -> tuple[Pattern, Matrix]:
            pattern = pattern.times(1 / np.sqrt(np.max(pattern.variances / self.unit**2)))
            return pattern, self.markers.pattern_log_density(pattern, self.grid)

        return list(progress(threads.map_blocks(of_pattern, patterns), "mash: likelihoods", len(patterns)))

    def fit_weights(
        self, densities: list[tuple[Pattern, Matrix]], null_weight: float
    ) -> tuple[float, tuple[Family, ...], bool]:
        """The weight of the point mass, the families, and whether the fit converged."""
        null = self.markers.null_log_density if null_weight else np.full(len(self.counts), -np.inf)
        likelihood = np.concatenate([null[None], *(density for _, density in densities)])
        likelihood -= likelihood.max(axis=0)
        pseudo = np.zeros(len(likelihood))
        pseudo[0] = max(null_weight - 1, 0) * self._one_marker(np.ones(len(self.counts)))
        found = mixture_weights(np.exp(likelihood, out=likelihood).T, counts=self.counts, pseudo=pseudo)
        patterns, weights = (
            [pattern for pattern, _ in densities],
            found.weights[1:].reshape(-1, len(self.grid)),
        )
        return float(found.weights[0]), families_of(patterns, self.grid, weights), found.converged

    def fit_zero_shares(self, prior: Prior, membership: Membership) -> tuple[Prior, bool]:
        """How often each pattern's effect in each condition is exactly zero, and whether the fits converged.

        A normal pattern gives no probability to zero in any condition that it covers. Where effects do skip
        some conditions, its lfsr there is at most a half, but every call is false. So, one condition at a time,
        each pattern is set against its copy without that condition, and the data weigh the two.
        """
        joint = [at for at, family in enumerate(prior.families) if family.pattern.lone is None]
        if not joint:
            return prior, True
        weights = np.array([np.exp(log_weights).sum(axis=0) for log_weights in membership.log_weights])
        others = membership.null + np.delete(weights, joint, axis=0).sum(axis=0)
        if_zero = np.array(
            [self._weight_if_zero(prior.families[at], membership.log_weights[at]) for at in joint]
        )
        pseudo = np.zeros(2 * len(joint) + 1)
        pseudo[: len(joint)] = [_ZERO_PSEUDO * self._one_marker(weights[at]) for at in joint]
        # A posterior weight over its prior weight is a likelihood.
        totals = np.array([prior.families[at].weights.sum() for at in joint])
        totals = np.concatenate([totals, totals, [max(1 - totals.sum(), 1e-12)]])

        def of_condition(condition: int) -> tuple[Vector, bool]:
            likelihood = np.concatenate([if_zero[:, condition], weights[joint], [others]]) / totals[:, None]
            found = mixture_weights(likelihood.T, counts=self.counts, pseudo=pseudo, start=totals)
            zero, present = found.weights[:-1].reshape(2, -1)
            return zero / (zero + present), found.converged

        shares, converged = zip(*threads.map_blocks(of_condition, range(prior.size)), strict=True)
        families = list(prior.families)
        for at, share in zip(joint, np.transpose(shares), strict=True):
            families[at] = replace(families[at], zero_share=share)
        return replace(prior, families=tuple(families)), all(converged)

    def _weight_if_zero(self, family: Family, log_weights: Matrix) -> Matrix:
        each = zip(log_weights, self.markers.moments(family.pattern.covariance, family.scales), strict=True)
        return sum(kernels.weight_if_zero(log_weight, *moments) for log_weight, moments in each)

    def _one_marker(self, membership: Vector) -> float:
        """What one sampled marker of a group counts for: a penalty must keep step with the sample's noise."""
        return max(float(self.counts**2 @ membership / max(self.counts @ membership, 1e-300)), 1)
