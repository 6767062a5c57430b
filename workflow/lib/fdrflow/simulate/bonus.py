"""Rows of scores whose effects lie in few directions: the scenarios of Yang et al., and hard ones."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.bonus.evidence import Evidence, Statistic
from fdrflow.methods.bonus.gaussian import fit_by_likelihood
from fdrflow.methods.thresholds import step_up
from fdrflow.prep.null_model import fit_null_model, null_covariance
from fdrflow.prep.whitening import Completed, find_gaps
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
    unit_variances: bool = False  # whether it gets unit variances, with only the correlation estimated
    ld: bool = False
    missing: float = 0
    missing_in_signals: float | None = None  # the share of the non-nulls' cells, if it is another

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
        if self.missing or self.missing_in_signals:
            in_signals = self.missing if self.missing_in_signals is None else self.missing_in_signals
            z[rng.random(shape) < np.where(truth, in_signals, self.missing)[:, None]] = np.nan

        gaps = list(find_gaps(np.isnan(z)))
        under_null = Completed.of(z, gaps, null).log_density
        ratios = [Completed.of(z, gaps, null + each @ each.T).log_density - under_null for each in loadings]
        oracle = _oracle(special.logsumexp(ratios, b=weights[:, None], axis=0), self.share)
        if self.unit_variances:
            null = fit_null_model(z, "theoretical", conditions=list(map(str, lags))).covariance
        inputs = {"z": z, "null_cov": null_covariance(z) if self.estimated else null}
        return Study(inputs=inputs, truth=truth, oracle=oracle)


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
        """The likelihood ratio of one other multinomial, fitted by EM."""
        expected, dilution = self.draws / self.cells, evidence.dilution
        residuals = (evidence.rows - expected) / np.sqrt(expected)
        if evidence.last:
            shift = residuals[np.argsort(evidence.last(evidence.rows))[-_START_ROWS:]].mean(axis=0)
        else:
            shift = self._main_direction(replace(evidence, rows=residuals))
        shift, share = _START * shift / np.linalg.norm(shift), _START_SHARE
        for _ in range(_EM_STEPS):
            log_ratio = np.log1p(shift / np.sqrt(expected))
            signal = share * np.exp(evidence.rows @ log_ratio)
            weights = evidence.weights * signal / (signal + 1 - share + dilution)
            share, shift = min(weights.sum() / evidence.markers, 0.5), weights @ residuals / weights.sum()
        return lambda rows: rows @ log_ratio

    def _main_direction(self, evidence: Evidence) -> Vector:
        """The Gaussian model's direction, turned to its heavier end; the rows' mean if it finds none."""
        # Any orthonormal basis across the cells' sum makes the residuals nearly standard normal.
        basis = np.linalg.eigh(np.eye(self.cells) - 1 / self.cells)[1][:, 1:]
        model = fit_by_likelihood(replace(evidence, rows=(evidence.rows @ basis).astype(np.float32)), None, 1)
        direction = basis @ model.directions[:, 0] if model.rank else evidence.weights @ evidence.rows
        return direction * np.sign(evidence.weights @ (evidence.rows @ direction) ** 3)


# EM starts this many standard errors from the null, towards the rows that scored highest.
_START, _START_ROWS, _START_SHARE, _EM_STEPS = 2.5, 100, 0.05, 5
# The paper gives the rank of its 50-dimensional effects and not their size.
_RANK_FIVE = Design(markers=5000, conditions=50, share=0.1, strengths=(8, 7, 6, 5, 4))
_HEAVY_TAILS = ((0.6, 0.5), (0.3, 2), (0.09, 16), (0.01, 200))
_GAPS = Design(markers=5000, share=0.1, strengths=(6,), correlation=0.3)

SCENARIOS: dict[str, Scenario] = {
    "figure 1": Design(),
    "50 dimensions": _RANK_FIVE,
    "multinomial, 6 cells": Multinomial(cells=6),
    "multinomial, 30 cells": Multinomial(cells=30),
    "no signal": Design(markers=3000, share=0),
    "no signal, estimated null": Design(markers=3000, share=0, correlation=0.6, estimated=True),
    "0.1% signal": Design(conditions=7, share=0.001, strengths=(25,)),
    "50% signal": Design(markers=3000, share=0.5, strengths=(4, 2)),
    "heavy tails": Design(markers=5000, share=0.1, strengths=(4, 2), scales=_HEAVY_TAILS),
    "500 tests": Design(markers=500, share=0.1, strengths=(9,)),
    "no structure": Design(markers=3000, share=0.1, strengths=(2,) * 10),
    "one direction at a time": Design(markers=5000, share=0.1, strengths=(12,) * 3, one_at_a_time=True),
    "estimated null": Design(markers=5000, share=0.1, strengths=(6,), correlation=0.6, estimated=True),
    "estimated null, 500 tests": Design(
        markers=500, share=0.1, strengths=(9,), correlation=0.6, estimated=True
    ),
    "estimated null, 50 dimensions": replace(_RANK_FIVE, correlation=0.6, estimated=True),
    "20% missing": replace(_GAPS, missing=0.2, estimated=True),
    "20% missing, known null": replace(_GAPS, missing=0.2),
    "20% missing, estimated correlation": replace(_GAPS, missing=0.2, unit_variances=True),
    "half missing, three directions": replace(_GAPS, strengths=(16, 12, 8), correlation=0.8, missing=0.5),
    "cells missing in nulls only": replace(_GAPS, missing=0.4, missing_in_signals=0),
    "cells missing in signals only": replace(_GAPS, share=0.3, markers=2000, missing_in_signals=0.4),
    "markers in LD": Design(markers=5000, share=0.1, strengths=(6,), ld=True),
}
