"""Logistic fits that each add one term to the same model, by matrix products over all of them at once.

A term seldom changes the information much, so Newton's method can keep that of the null fit: in a basis that
makes it the identity, a step is just the score. The fit reached is the maximum-likelihood one. A model that
does not get there in a few steps (a very strong term, separation) goes to the general routine.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fdrflow.arrays import Mask, Matrix, Vector
from fdrflow.prep.design import orthonormal
from fdrflow.prep.logistic import NullFit

# Steps are in standard errors. Single precision leaves about 1e-6 of one, and is twice as quick.
_CONVERGED = 1e-5
_MOST_STEPS = 16
# The information is a minimum, so its error is of the order of the square of the last step.
_INFORMATION_CONVERGED = 1e-3
# Samples whose outcome the covariates decide carry less weight than this, and tell nothing about a term.
_WEIGHTLESS = 1e-9
_TILE_CELLS = 1 << 17


@dataclass(frozen=True)
class AddedTerm:
    null: NullFit
    used: Mask  # the samples that have weight
    basis: Matrix  # columns x samples, orthonormal under the null fit's weights
    weight: Vector
    half_log_odds: Vector
    centred_outcome: Vector  # -1 or 1

    @classmethod
    def to(cls, outcome: Vector, covariates: Matrix) -> "AddedTerm":
        """`outcome` is complete, and 0 or 1. `covariates` have the intercept first."""
        null = NullFit.of(outcome, covariates)
        weight = special.expit(null.log_odds) * special.expit(-null.log_odds)
        used = weight > _WEIGHTLESS
        plain = orthonormal(covariates[used])[0]
        root = np.sqrt(weight[used])[:, None]
        basis = np.linalg.qr(root * plain)[0] / root
        fields = (basis.T, weight[used], null.log_odds[used] / 2, 2 * outcome[used] - 1)
        return cls(null, used, *(np.ascontiguousarray(each, np.float32) for each in fields))

    def fit(self, terms: Matrix) -> tuple[Vector, Vector]:
        """Each standardised term's log odds ratio and its variance. NaN drops a sample from that model."""
        estimate, variance = np.full((2, len(terms)), np.nan)
        size = max(16, _TILE_CELLS // terms.shape[1])
        for start in range(0, len(terms) if self.used.any() else 0, size):
            rows = slice(start, start + size)
            tile = terms[rows] if self.used.all() else terms[rows, self.used]
            with np.errstate(all="ignore"):
                estimate[rows], variance[rows] = self._fit_tile(tile.astype(np.float32))
        if (left := np.isnan(variance)).any():
            fits = self.null.refit(terms[left])
            estimate[left], variance[left] = fits.estimate[:, 0], fits.covariance[:, 0, 0]
        return estimate, variance

    def _fit_tile(self, terms: Matrix) -> tuple[Vector, Vector]:
        gaps = np.isnan(terms)
        terms[gaps] = 0
        terms -= (terms * self.weight) @ self.basis.T @ self.basis
        scale = np.sqrt(np.square(terms) @ self.weight)
        terms /= scale[:, None]
        slope, fitted = self._maximise(terms, gaps)
        weight = (1 - np.square(fitted)) / 4
        weight[gaps] = 0
        return slope / scale, 1 / (self._information(terms, weight) * scale**2)

    def _maximise(self, terms: Matrix, gaps: Mask) -> tuple[Vector, Matrix]:
        """The slopes, and twice the risks less one; NaN for a model that has not converged."""
        slope, fitted = np.zeros(len(terms), np.float32), np.full(terms.shape, np.nan, np.float32)
        active, half = np.arange(len(terms)), np.tile(self.half_log_odds, (len(terms), 1))
        for _ in range(_MOST_STEPS):
            current = np.tanh(half)
            residual = self.centred_outcome - current
            residual[gaps] = 0
            shared, own = residual @ self.basis.T / 2, np.vecdot(residual, terms) / 2
            slope[active] += own
            half += (shared / 2) @ self.basis
            half += (own / 2)[:, None] * terms
            done = np.vecdot(shared, shared) + own**2 < _CONVERGED**2
            if done.any():
                fitted[active[done]] = current[done]
                active, terms, gaps, half = (each[~done] for each in (active, terms, gaps, half))
            if not len(active):
                break
        return slope, fitted

    def _information(self, terms: Matrix, weight: Matrix) -> Vector:
        """What is left of each term's weighted sum of squares after the covariates."""
        information, active = np.full(len(terms), np.nan), np.arange(len(terms))
        for _ in range(_MOST_STEPS):
            weighted = weight * terms
            step, whole = weighted @ self.basis.T, np.vecdot(weighted, terms)
            explained = np.vecdot(step, step)
            done = explained < _INFORMATION_CONVERGED**2 * whole
            information[active[done]] = (whole - explained)[done]
            going = ~done & np.isfinite(explained)
            if not going.any():
                break
            active, weight, terms = active[going], weight[going], terms[going] - step[going] @ self.basis
        return information
