"""The statistics that compete in Double BONuS, each as a rule that can be refitted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from fdrflow.compute.arrays import Matrix, SingleMatrix, Vector
from fdrflow.methods.bonus.evidence import Evidence, Statistic
from fdrflow.methods.bonus.gaussian import TwoGroups, fit_by_likelihood, fit_by_pca, squared_norm
from fdrflow.methods.bonus.tails import Tail, quadratic_tail

CHI_SQUARE, LEARNED, OWN, ENSEMBLE = "chi-square", "learned rank", "own", "ensemble"
# A learned statistic also rejects rows with an extreme chi-square: they make up this share of its null
# rejections, at this p-value. A huge effect in a direction that no other marker has is then still found.
SPARED_SHARE, SPARED_AT = 0.02, 1e-5
LADDER = (1, 2, 3, 5, 8, 12, 20, 30, 50, 80)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """|row @ loadings|^2 + rest |row|^2 of a whitened row, or |row|^2 - handicap if that is larger."""

    loadings: SingleMatrix
    rest: float
    handicap: float
    tail: Tail  # for a normal null

    def __call__(self, rows: Matrix) -> Vector:
        norms = squared_norm(rows)
        if not self.loadings.size:
            return norms
        return self.of(squared_norm(rows @ self.loadings), norms)

    def of(self, weighted_squares: Vector, norms: Vector) -> Vector:
        return np.maximum(weighted_squares + self.rest * norms, norms - self.handicap)


@dataclass(frozen=True)
class SmallestPValue:
    """The smallest of several statistics' p-values (section 3.2), as -log p."""

    members: list[tuple[Statistic, Tail]]

    def __call__(self, rows: Matrix) -> Vector:
        return reduce(np.maximum, (tail(statistic(rows)) for statistic, tail in self.members))


Candidates = dict[str, Statistic]
# Fits every candidate to the evidence. The first is the one to use unless another does clearly better.
Family = Callable[[Evidence], Candidates]


@dataclass(kw_only=True)
class GaussianFamily:
    """Each fit starts from the last, which saw only what was unmasked by then."""

    by_pca: bool
    most_rank: int
    model: TwoGroups | None = None

    def __call__(self, evidence: Evidence) -> Candidates:
        d = evidence.rows.shape[1]
        agnostic = Quadratic(np.zeros((d, 0), np.float32), 1.0, 0.0, quadratic_tail(np.ones(d)))
        if self.by_pca:
            self.model = model = fit_by_pca(evidence, min(self.most_rank, d))
            found = {
                f"rank {rank}": _quadratic(model.directions[:, :rank], np.ones(rank), 0, agnostic)
                for rank in LADDER
                if rank <= min(model.rank, d - 1)
            }
            return {CHI_SQUARE: agnostic, **found}
        self.model = model = fit_by_likelihood(evidence, self.model, self.most_rank)
        lower = {f"rank {rank}": model.truncated(rank) for rank in LADDER if rank < model.rank}
        found = {name: _likelihood_ratio(each, agnostic) for name, each in {LEARNED: model, **lower}.items()}
        return {**found, CHI_SQUARE: agnostic}


def _likelihood_ratio(model: TwoGroups, agnostic: Quadratic) -> Quadratic:
    if not model.rank or model.strengths[0] <= 0:
        return agnostic
    weights = model.strengths / (1 + model.strengths)
    rest = model.diffuse / (1 + model.diffuse)
    return _quadratic(model.directions, weights / weights[0], rest / weights[0], agnostic)


def _quadratic(directions: Matrix, weights: Vector, rest: float, agnostic: Quadratic) -> Quadratic:
    """A sum of squares with `weights` along the directions and `rest` across them."""
    tail = quadratic_tail(np.append(weights, np.full(len(directions) - len(weights), rest)))
    handicap = agnostic.tail.score_at(-np.log(SPARED_SHARE * SPARED_AT)) - tail.score_at(-np.log(SPARED_AT))
    loadings = (directions * np.sqrt(np.maximum(weights - rest, 0))).astype(np.float32)
    return Quadratic(loadings, float(rest), handicap, tail)
