"""Rows of scores whose effects lie in few directions: the scenarios of Yang et al., and hard ones."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fdrflow.arrays import Matrix, Vector
from fdrflow.methods.bonus.evidence import Evidence, Statistic
from fdrflow.methods.thresholds import step_up
from fdrflow.prep.null_model import null_covariance
from fdrflow.prep.whitening import find_gaps
from fdrflow.simulate.study import Scenario, Study, pruned_noise


@dataclass(frozen=True, kw_only=True)
class Design:
    """Equations 15 and 16. The defaults are Figure 1."""

    markers: int = 10_000
    conditions: int = 10
    share: float = 0.05
    strengths: tuple[float, ...] = (4,)  # the effects' variances along random orthogonal directions
    scales: tuple[tuple[float, float], ...] = ((1, 1),)  # a mixture of (weight, factor on those variances)
    one_at_a_time: bool = False  # whether a marker's effect lies along just one of the directions
    correlation: float = 0  # of the null, between neighbouring conditions
    estimated: bool = False  # whether the method gets the null covariance as estimated from the scores
    ld: bool = False
    missing: float = 0

    def __call__(self, rng: np.random.Generator) -> Study:
        shape, rank = (self.markers, self.conditions), len(self.strengths)
        lags = np.arange(self.conditions)
        null = self.correlation ** np.abs(lags[:, None] - lags).astype(float)
        root = np.linalg.cholesky(null)
        factors = (
            root @ np.linalg.qr(rng.standard_normal((self.conditions, rank)))[0] * np.sqrt(self.strengths)
        )
        patterns = [factors[:, [at]] for at in range(rank)] if self.one_at_a_time else [factors]
        loadings = np.array([np.sqrt(scale) * each for _, scale in self.scales for each in patterns])
        weights = np.repeat([weight / len(patterns) for weight, _ in self.scales], len(patterns))

        truth = rng.permutation(self.markers) < round(self.share * self.markers)
        z = (pruned_noise(rng, shape) if self.ld else rng.standard_normal(shape)) @ root.T
        drawn = loadings[rng.choice(len(weights), truth.sum(), p=weights)]
        z[truth] += np.einsum("rdk,rk->rd", drawn, rng.standard_normal((len(drawn), drawn.shape[2])))
        if self.missing:
            z[rng.random(shape) < self.missing] = np.nan

        under_null = _log_density(z, null)
        ratios = [_log_density(z, null + each @ each.T) - under_null for each in loadings]
        oracle = _oracle(special.logsumexp(ratios, b=weights[:, None], axis=0), self.share)
        inputs = {"z": z, "null_cov": null_covariance(z) if self.estimated else null}
        return Study(inputs=inputs, truth=truth, oracle=oracle)


def _log_density(z: Matrix, covariance: Matrix) -> Vector:
    """Of each row's observed cells, up to a constant that does not depend on the covariance."""
    precision, missing = np.linalg.inv(covariance), np.isnan(z)
    filled = np.where(missing, 0, z)
    pull, log_det = filled @ precision, np.full(len(z), np.linalg.slogdet(covariance)[1])
    for gaps in find_gaps(missing):
        log_det[gaps.rows] -= np.linalg.slogdet(gaps.complete(filled, pull, precision))[1][gaps.pattern]
    return -(np.einsum("ij,ij->i", filled, filled @ precision) + log_det) / 2


def _oracle(log_ratio: Vector, share: float) -> Vector:
    return step_up(special.expit(-log_ratio - special.logit(share)))


@dataclass(frozen=True, kw_only=True)
class Multinomial:
    """Section 3.4. The paper does not give the length of the perturbation."""

    cells: int
    markers: int = 3000
    share: float = 0.1
    draws: int = 2000
    noncentrality: float = 9  # of Pearson's chi-square for a non-null marker

    def __call__(self, rng: np.random.Generator) -> Study:
        signs = rng.permutation(np.resize([1, -1], self.cells))
        signs = (signs - signs.mean()) / signs.std()
        shifted = (1 + signs * np.sqrt(self.noncentrality / self.draws)) / self.cells
        truth = rng.permutation(self.markers) < round(self.share * self.markers)
        z = rng.multinomial(self.draws, np.where(truth[:, None], shifted, 1 / self.cells))
        inputs = {"z": z, "null_sampler": self.null_rows, "learner": self.learner}
        return Study(inputs=inputs, truth=truth, oracle=_oracle(z @ np.log(shifted * self.cells), self.share))

    def null_rows(self, rng: np.random.Generator, count: int) -> Matrix:
        return rng.multinomial(self.draws, np.full(self.cells, 1 / self.cells), count).astype(float)

    def learner(self, evidence: Evidence) -> Statistic:
        """The likelihood ratio of one other multinomial, fitted by EM from both ends of the main direction."""
        centred = evidence.rows / self.draws * self.cells - 1
        norms = np.einsum("ij,ij->i", centred, centred)
        outer = evidence.weights * (norms >= np.median(norms))
        main = np.linalg.eigh(centred.T @ (centred * outer[:, None]))[1][:, -1]
        drift = evidence.weights[~evidence.masked] @ centred[~evidence.masked] + outer @ centred
        step = _START * np.sqrt(self.cells / self.draws)
        starts = (step * main, -step * main, step * drift / np.linalg.norm(drift))
        _, log_ratio = max((self._em(evidence, centred, start) for start in starts), key=lambda fit: fit[0])
        return lambda rows: rows @ log_ratio

    def _em(self, evidence: Evidence, centred: Matrix, shift: Vector) -> tuple[float, Vector]:
        share, dilution = 0.05, evidence.dilution
        for _ in range(_EM_STEPS):
            signal = share * np.exp(evidence.rows @ np.log1p(shift))
            density = signal + 1 - share + dilution
            weights = evidence.weights * signal / density
            share, shift = min(weights.sum() / evidence.markers, 0.9), weights @ centred / weights.sum()
        return float(evidence.weights @ np.log(density)), np.log1p(shift)


_START, _EM_STEPS = 3, 12  # standard errors from the null; steps from each start
# The paper gives the rank of its 50-dimensional effects and not their size.
_RANK_FIVE = (8, 7, 6, 5, 4)
_HEAVY_TAILS = ((0.6, 0.5), (0.3, 2), (0.09, 16), (0.01, 200))

SCENARIOS: dict[str, Scenario] = {
    "figure 1": Design(),
    "50 dimensions": Design(markers=5000, conditions=50, share=0.1, strengths=_RANK_FIVE),
    "multinomial, 6 cells": Multinomial(cells=6),
    "multinomial, 30 cells": Multinomial(cells=30),
    "no signal": Design(markers=3000, share=0),
    "no signal, estimated null": Design(markers=3000, share=0, correlation=0.6, estimated=True),
    "0.1% signal": Design(markers=20_000, conditions=7, share=0.001, strengths=(25,)),
    "50% signal": Design(markers=3000, share=0.5, strengths=(4, 2)),
    "heavy tails": Design(markers=5000, share=0.1, strengths=(4, 2), scales=_HEAVY_TAILS),
    "500 tests": Design(markers=500, share=0.1, strengths=(9,)),
    "no structure": Design(markers=3000, share=0.1, strengths=(2,) * 10),
    "one direction at a time": Design(markers=5000, share=0.1, strengths=(12,) * 3, one_at_a_time=True),
    "estimated null": Design(markers=5000, share=0.1, strengths=(6,), correlation=0.6, estimated=True),
    "estimated null, 500 tests": Design(
        markers=500, share=0.1, strengths=(9,), correlation=0.6, estimated=True
    ),
    "estimated null, 50 dimensions": Design(
        markers=5000, conditions=50, share=0.1, strengths=_RANK_FIVE, correlation=0.6, estimated=True
    ),
    "20% missing": Design(
        markers=5000, share=0.1, strengths=(6,), correlation=0.3, missing=0.2, estimated=True
    ),
    "markers in LD": Design(markers=5000, share=0.1, strengths=(6,), ld=True),
}
