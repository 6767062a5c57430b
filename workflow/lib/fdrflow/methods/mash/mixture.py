"""The prior's scale grid and weights, fitted on a sample in which each marker stands for `counts` markers."""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute import threads
from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.messages.progress import progress
from fdrflow.methods.mash.likelihood import Markers
from fdrflow.methods.mash.prior import Family, Pattern, families_of
from fdrflow.methods.weights import mixture_weights

# Only a wild outlier asks for more scales than this; the grid then takes longer steps.
_MOST_SCALES = 40
# An error beyond this factor from its condition's median does not stretch the grid.
_OUTLYING_ERROR = 1e4


def scale_grid(estimate: Matrix, se: Matrix) -> Vector:
    """From a tenth of the least error to twice the largest effect, in steps of sqrt(2), as in mashr."""
    seen = ~np.isnan(se).all(axis=0)
    estimate, se = estimate[:, seen], se[:, seen]
    se = np.where(np.abs(np.log(se / np.nanmedian(se, axis=0))) > np.log(_OUTLYING_ERROR), np.nan, se)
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
        """Each pattern, scaled to a largest variance of one unit, with its (grid, markers) densities."""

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
        pseudo[0] = max(null_weight - 1, 0) * self.one_marker(np.ones(len(self.counts)))
        found = mixture_weights(np.exp(likelihood, out=likelihood).T, counts=self.counts, pseudo=pseudo)
        patterns = [pattern for pattern, _ in densities]
        weights = found.weights[1:].reshape(-1, len(self.grid))
        return float(found.weights[0]), families_of(patterns, self.grid, weights), found.converged

    def one_marker(self, membership: Vector) -> float:
        """What one sampled marker of a group counts for: a penalty must keep step with the sample's noise."""
        return max(float(self.counts**2 @ membership) / max(float(self.counts @ membership), 1e-300), 1)
