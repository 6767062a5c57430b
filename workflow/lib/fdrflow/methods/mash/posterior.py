"""The posterior of a block of markers under the whole prior (equations 7 to 9)."""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.mash import normal
from fdrflow.methods.mash.contrasts import Contrasts
from fdrflow.methods.mash.likelihood import Markers, Moments
from fdrflow.methods.mash.prior import Family, Prior


@dataclass(frozen=True)
class Sums:
    """Running sums over components for each target (a condition or a contrast) and marker, on the z scale."""

    values: Matrix  # ([mean, square, negative, positive, zero], targets, markers)

    @classmethod
    def of_null(cls, targets: int, weight: Vector) -> "Sums":
        sums = cls(np.zeros((5, targets, len(weight))))
        sums.zero[:] = weight
        return sums

    @property
    def zero(self) -> Matrix:
        return self.values[4]

    def add(self, log_weight: Vector, moments: Moments, zero_share: Vector) -> None:
        """One component, whose effect on each target is exactly zero in a share of its markers."""
        normal.add_component(self.values, np.exp(log_weight), 1 - zero_share, moments.mean, moments.variance)
        if zero_share.any():
            normal.add_changed_weight(self.zero, log_weight, zero_share, *moments, 0.0, 0.0)

    def mean(self) -> Matrix:
        return self.values[0]

    def sd(self) -> Matrix:
        return np.sqrt(np.maximum(self.values[1] - self.mean() ** 2, 0))

    def lfdr(self, zero_odds: float) -> Matrix:
        zero = zero_odds * self.zero
        return zero / (self.values[2] + self.values[3] + zero)

    def lfsr(self, zero_odds: float) -> Matrix:
        zero = zero_odds * self.zero
        return (np.minimum(self.values[2], self.values[3]) + zero) / (self.values[2] + self.values[3] + zero)


@dataclass(frozen=True)
class Membership:
    """Which component each marker comes from."""

    log_density: Vector
    null: Vector
    log_weights: list[Matrix]  # for each family, (scales, markers)

    @classmethod
    def of(cls, markers: Markers, prior: Prior) -> "Membership":
        with np.errstate(divide="ignore"):
            null = markers.null_log_density + np.log(prior.null_weight)
            joint = joint_log_densities(markers, prior)
        total = log_sum([null[None], *joint])
        return cls(total, np.exp(null - total), [each - total for each in joint])


def joint_log_densities(markers: Markers, prior: Prior) -> list[Matrix]:
    """For each family, (scales, markers): the log of a component's weight times its density."""
    return [
        markers.pattern_log_density(family.pattern, family.scales) + np.log(family.weights)[:, None]
        for family in prior.families
    ]


def log_sum(parts: list[Matrix]) -> Vector:
    """scipy's `logsumexp` over the rows of all parts, with one copy of them."""
    stacked = np.concatenate(parts)
    best = stacked.max(axis=0)
    stacked -= best
    return best + np.log(np.exp(stacked, out=stacked).sum(axis=0))


def posterior(
    markers: Markers, prior: Prior, membership: Membership, contrasts: Contrasts, contrast_zeros: Matrix
) -> tuple[Sums, Sums]:
    """Of the effects and of the contrasts. `contrast_zeros` has the contrasts' zero shares in each family."""
    cells, combined = (Sums.of_null(targets, membership.null) for targets in (prior.size, len(contrasts)))
    for family, log_weights, zeros in zip(
        prior.families, membership.log_weights, contrast_zeros, strict=True
    ):
        if family.pattern.lone is not None:
            _add_lone(cells, combined, markers, family, log_weights, contrasts)
            continue
        covariance = family.pattern.covariance
        zero_share = np.where(family.pattern.variances > 0, family.zero_share, 1)
        each = zip(family.scales, log_weights, markers.moments(family.pattern, family.scales), strict=True)
        for scale, log_weight, moments in each:
            cells.add(log_weight, moments, zero_share)
            if len(contrasts):
                combined.add(log_weight, contrasts.moments(markers, scale**2 * covariance, moments), zeros)
    return cells, combined


def cell_posterior(markers: Markers, prior: Prior, membership: Membership) -> Sums:
    """`posterior` without contrasts."""
    no_contrasts = Contrasts(np.empty((0, *markers.z.shape)), np.empty(0))
    return posterior(markers, prior, membership, no_contrasts, np.empty((len(prior.families), 0)))[0]


def _add_lone(
    cells: Sums, combined: Sums, markers: Markers, family: Family, log_weights: Matrix, contrasts: Contrasts
) -> None:
    at, weights = int(family.pattern.variances.argmax()), np.exp(log_weights)
    cells.zero[:at] += weights.sum(axis=0)
    cells.zero[at + 1 :] += weights.sum(axis=0)
    means, variances = markers.lone_posterior(family.pattern, family.scales)
    own = np.zeros((5, 1, len(markers)))
    for weight, mean, variance in zip(weights, means, variances, strict=True):
        normal.add_component(own, weight, np.ones(1), mean[None], variance[None])
        if len(contrasts):
            term, whole = contrasts.terms[:, at], np.ones(len(contrasts))
            normal.add_component(combined.values, weight, whole, term * mean, term**2 * variance)
    cells.values[:, at] += own[:, 0]
