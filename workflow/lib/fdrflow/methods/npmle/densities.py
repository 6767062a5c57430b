"""The null density of the scores, and the components that the non-null density is a mixture of.

A score is a z-score or, where there is no sign, the non-negative z-score of a two-sided p-value.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.messages.errors import InputError
from fdrflow.prep.tails import log_p_from_z

# Components are this far apart near 0: a unit normal cannot tell a finer grid from it.
_STEP = 0.25
# Farther out, where every marker is a discovery, they are spaced and widened in proportion to their distance.
_EVEN_WITHIN = 6
_GROWTH = 0.2
# Apart from the uniform, the widest decreasing component ends at this z (p = 0.5). One that ends nearer to p
# = 1 would only fit noise.
_FIRST_SHOULDER = 0.67
# Past its end a component falls as p^-3, not at once, so that the markers on one step are not all tied.
_FALL = 3
LEAST_COVERED = 2  # on each side, whatever the scores span
_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_SMALLEST = 1e-300
# Nodes for integrals over the null: 0.04 apart near 0, and out to a million.
_NODE_EDGES = 8 * np.sinh(np.arange(2500) / 200)
_NEGLIGIBLE_MASS = 1e-16
_MASS_TOLERANCE = 0.02


@dataclass(frozen=True)
class Null:
    signed: bool
    given: Callable[[Vector], ArrayLike] | None = None

    def log_density(self, z: Vector) -> Vector:
        if self.given is None:
            return _log_standard(z, self.signed)
        with np.errstate(all="ignore"):
            density = np.asarray(self.given(z), dtype=float)
        if density.shape != z.shape or not (np.isfinite(density) & (density >= 0)).all():
            raise InputError(
                "null_density must take an array and give a finite, non-negative value for each entry."
            )
        return np.log(np.maximum(density, _SMALLEST))

    def quadrature(self) -> tuple[Vector, Vector]:
        """Scores in increasing order, and the null's probability about each."""
        edges = np.concatenate([-_NODE_EDGES[:0:-1], _NODE_EDGES]) if self.signed else _NODE_EDGES
        nodes = (edges[1:] + edges[:-1]) / 2
        mass = np.exp(self.log_density(nodes)) * np.diff(edges)
        if abs(mass.sum() - 1) > _MASS_TOLERANCE:
            raise InputError(
                f"null_density integrates to {mass.sum():.3g}, not to 1. Give a density, not its logarithm "
                "or a distribution function; for scores without a sign, that of the non-negative score."
            )
        kept = mass > _NEGLIGIBLE_MASS
        return nodes[kept], mass[kept] / mass.sum()

    def pvalue(self, z: Vector) -> Vector:
        """Two-sided where the scores have a sign."""
        if self.given is None:
            return special.erfc(np.abs(z) / np.sqrt(2))
        nodes, mass = self.quadrature()
        above = np.interp(z, nodes, np.cumsum(mass[::-1])[::-1] - mass / 2)
        below = np.interp(z, nodes, np.cumsum(mass) - mass / 2)
        return np.minimum(2 * np.minimum(above, below), 1) if self.signed else above

    def standardised(self, z: Vector) -> Vector:
        """Scores as far out in a standard normal as these are in the null."""
        return z if self.given is None else -special.ndtri(self.pvalue(z) / 2)


@dataclass(frozen=True)
class Components:
    """Gaussian: unit normals about `locations`. Decreasing: p-values spread evenly below that of each."""

    family: str
    signed: bool
    locations: Vector

    @classmethod
    def covering(cls, z: Vector, family: str, signed: bool) -> "Components":
        beyond = np.log(max(np.abs(z).max() / _EVEN_WITHIN, 1)) / _GROWTH
        sizes = np.concatenate(
            [np.arange(0, _EVEN_WITHIN, _STEP), _EVEN_WITHIN * np.exp(_GROWTH * np.arange(int(beyond) + 2))]
        )
        if family == "decreasing":
            sizes = sizes[(sizes == 0) | (sizes >= _FIRST_SHOULDER)]
            return cls(
                family, signed, sizes[: np.searchsorted(sizes, max(np.abs(z).max(), LEAST_COVERED)) + 1]
            )
        locations = np.concatenate([-sizes[:0:-1], sizes]) if signed else sizes
        first, last = np.searchsorted(locations, [min(z.min(), -LEAST_COVERED), max(z.max(), LEAST_COVERED)])
        return cls(family, signed, locations[max(first - 1, 0) : last + 1])

    def beyond(self, least: float) -> "Components":
        """Without those nearer to the null than `least`."""
        return self.only(np.abs(self.locations) >= least)

    def only(self, kept: np.ndarray) -> "Components":
        return Components(self.family, self.signed, self.locations[kept])

    @property
    def sds(self) -> Vector:
        size = np.abs(self.locations)
        return np.hypot(1, np.where(size > _EVEN_WITHIN, size * _GROWTH / 2, 0))

    def log_densities(self, z: Vector) -> Matrix:
        """(components, scores)."""
        locations = self.locations[:, None]
        if self.family == "decreasing":
            log_end = log_p_from_z(locations)
            log_area = log_end + np.log1p(-np.expm1((_FALL - 1) * log_end) / (_FALL - 1))
            return _FALL * np.minimum(log_end - log_p_from_z(z), 0) - log_area + _log_standard(z, self.signed)
        sds = self.sds[:, None]
        density = _log_standard((z - locations) / sds, True)
        if not self.signed:
            density = np.logaddexp(density, _log_standard((z + locations) / sds, True))
        return density - np.log(sds)


def scaled_densities(z: Vector, null: Null, components: Components) -> tuple[Vector, Matrix]:
    """The null's density and the (components, scores) others, over the largest at each score."""
    of_null, of_components = null.log_density(z), components.log_densities(z)
    largest = np.maximum(of_null, of_components.max(axis=0))
    return np.exp(of_null - largest), np.exp(of_components - largest)


def _log_standard(z: Vector, signed: bool) -> Vector:
    return -z * z / 2 - (_LOG_ROOT_2PI if signed else _LOG_ROOT_2PI - np.log(2))
