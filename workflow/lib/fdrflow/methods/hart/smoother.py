"""The weighted kernel estimator of equation 3.12, without its quadratic cost.

Markers are spread over a grid with a column per value of log se, and with rows in units of that column's
own error. Each column is smoothed along its rows, and then added to its neighbours in their units.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.blocks import blocks

# Nodes per bandwidth, and the bandwidths at which a kernel is cut off: lfdr is then right to about 0.003.
_NODES_Z = 7
_NODES_SE = 4
_REACH = 4.5
# Past this |z| the null density is below 1e-31, and no neighbour can change a verdict.
_LARGEST_Z = 12
# Where the smoothed density is under this many times a marker's own kernel, the sum is done exactly: the
# jackknife subtracts that kernel, and from a binned sum it would leave mostly binning error.
_ISOLATED_BELOW = 3
_ROOT_2PI = np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class Bandwidths:
    z: float  # the paper's h_x: a marker's kernel has this many of its own standard errors
    log_se: float


class Smoother:
    """Weighted sums over the markers. A marker at the same se counts 1; densities are on the scale of z."""

    def __init__(self, z: Vector, log_se: Vector, widths: Bandwidths) -> None:
        self._grid = _Grid(z, log_se, widths)
        self._own = 1 / (_ROOT_2PI * widths.z)
        self._spread = self._grid.spread(z, log_se)
        self._column, self._fraction = self._grid.locate(log_se)
        self._se = np.exp(log_se)

        binned = self._spread @ self._grid.smooth(self._spread.T @ np.ones(len(z))) * self._se
        self._isolated = np.flatnonzero((np.abs(z) < _LARGEST_Z) & (binned < _ISOLATED_BELOW * self._own))
        self._at_isolated = self._spread[self._isolated]
        self._pairs = _exact_pairs(z[self._isolated], log_se[self._isolated], widths)

    def density(self, weights: Vector) -> Vector:
        """The numerator of equation 3.12 at each marker, leaving that marker out (the jackknife)."""
        of_isolated = weights[self._isolated]
        of_crowd = weights.copy()
        of_crowd[self._isolated] = 0
        crowd = self._grid.smooth(self._spread.T @ of_crowd)
        everyone = crowd + self._grid.smooth(self._at_isolated.T @ of_isolated)

        sums = (self._spread @ everyone) * self._se - self._own * weights
        from_crowd = (self._at_isolated @ crowd) * self._se[self._isolated]
        sums[self._isolated] = from_crowd + self._pairs @ of_isolated
        return np.maximum(sums, 0, out=sums)

    def total(self, weights: Vector) -> Vector:
        """The denominator of equation 3.12 at each marker."""
        totals = self._totals(weights)
        return totals[self._column] + self._fraction * np.diff(totals)[self._column]

    def density_at(self, z: Vector, log_se: Vector, weights: Vector) -> Vector:
        """The numerator at other points."""
        return self._grid.spread(z, log_se) @ self._grid.smooth(self._spread.T @ weights) * np.exp(log_se)

    def total_at(self, log_se: Vector, weights: Vector) -> Vector:
        return np.interp(log_se, self._grid.log_se, self._totals(weights))

    def _totals(self, weights: Vector) -> Vector:
        columns, upper = len(self._grid.log_se), weights * self._fraction
        binned = np.bincount(self._column, weights - upper, columns)
        binned[1:] += np.bincount(self._column, upper, columns - 1)
        taps = self._grid.se_taps
        return np.convolve(binned, taps)[len(taps) // 2 :][:columns]


class _Grid:
    def __init__(self, z: Vector, log_se: Vector, widths: Bandwidths) -> None:
        self._se_step, self._z_step = widths.log_se / _NODES_SE, widths.z / _NODES_Z
        columns = int(np.ptp(log_se) / self._se_step) + 2
        self.log_se = log_se.min() + self._se_step * np.arange(columns)
        edge = min(np.abs(z).max() + _REACH * widths.z, _LARGEST_Z) * np.exp(self._se_step)
        self._middle = int(edge / self._z_step) + 2
        self._rows = rows = 2 * self._middle + 1

        z_taps = _taps(_NODES_Z, interpolations=3) / (_ROOT_2PI * widths.z)
        offsets = np.arange(len(z_taps)) - len(z_taps) // 2
        self._along_z = scipy.sparse.diags_array(
            list(z_taps), offsets=offsets, shape=(rows, rows), format="csr"
        )
        self.se_taps = _taps(_NODES_SE, interpolations=2)
        reach = len(self.se_taps) // 2
        shifts = range(-min(reach, columns - 1), min(reach + 1, columns))
        self._across = {shift: self._rescaling(shift, self.se_taps[reach + shift]) for shift in shifts}

    def locate(self, log_se: Vector) -> tuple[np.ndarray, Vector]:
        """The column at or below each log se, and how far it is to the next."""
        position = (log_se - self.log_se[0]) / self._se_step
        column = np.clip(position.astype(np.int32), 0, len(self.log_se) - 2)
        return column, position - column

    def spread(self, z: Vector, log_se: Vector) -> "scipy.sparse.csr_array":
        """(points, nodes): each point's shares of four nodes. Its estimate is the same in both columns."""
        columns = len(self.log_se)
        nodes, shares = np.empty((len(z), 4), np.int32), np.empty((len(z), 4))
        for rows in blocks(len(z)):
            column, fraction = self.locate(log_se[rows])
            scaled = z[rows] * np.exp(fraction * self._se_step) / self._z_step
            for side, share in enumerate((1 - fraction, fraction)):
                row, lower, upper = self._between_rows(scaled * np.exp(-side * self._se_step), share)
                nodes[rows, 2 * side] = node = row * columns + column + side
                nodes[rows, 2 * side + 1] = node + columns
                shares[rows, 2 * side], shares[rows, 2 * side + 1] = lower, upper
        starts = np.arange(0, nodes.size + 1, 4, dtype=np.int32)
        return scipy.sparse.csr_array(
            (shares.ravel(), nodes.ravel(), starts), shape=(len(z), self._rows * columns)
        )

    def smooth(self, binned: Vector) -> Vector:
        """From weights at the nodes to the density of the estimate there."""
        own = self._along_z @ binned.reshape(self._rows, -1) / np.exp(self.log_se)
        summed = np.zeros_like(own)
        columns = own.shape[1]
        for shift, rescaling in self._across.items():
            first, last = max(shift, 0), columns + min(shift, 0)
            summed[:, first:last] += (rescaling @ own)[:, first - shift : last - shift]
        return summed.ravel()

    def _rescaling(self, shift: int, tap: float) -> "scipy.sparse.csr_array":
        """Reads a column at the rows of the column `shift` further on."""
        rows = self._rows
        wanted = (np.arange(rows) - self._middle) * np.exp(shift * self._se_step)
        row, lower, upper = self._between_rows(wanted, tap)
        entries = np.stack([lower, upper], axis=1).ravel(), np.stack([row, row + 1], axis=1).ravel()
        return scipy.sparse.csr_array((*entries, np.arange(0, 2 * rows + 1, 2)), shape=(rows, rows))

    def _between_rows(self, steps: Vector, share: Vector | float) -> tuple[np.ndarray, Vector, Vector]:
        """The row below each position, and `share` split between it and the next. Off the grid, none."""
        share = share * (np.abs(steps) < self._middle)
        position = np.clip(steps + self._middle, 0, self._rows - 1.000001)
        row = position.astype(np.int32)
        upper = share * (position - row)
        return row, share - upper, upper


def _taps(nodes: int, interpolations: int) -> Vector:
    """A normal curve of height 1, narrowed by the variance that each linear interpolation will add."""
    sd = np.sqrt(nodes**2 - interpolations / 6)
    reach = int(_REACH * nodes)
    return np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd) ** 2) * nodes / sd


def _exact_pairs(z: Vector, log_se: Vector, widths: Bandwidths) -> Matrix:
    """(at, from): the terms of the direct sum, without each marker's own."""
    apart = log_se[:, None] - log_se
    distance = ((np.exp(apart) * z[:, None] - z) / widths.z) ** 2 + (apart / widths.log_se) ** 2
    terms = np.exp(apart - distance / 2) / (_ROOT_2PI * widths.z)
    np.fill_diagonal(terms, 0)
    return terms
