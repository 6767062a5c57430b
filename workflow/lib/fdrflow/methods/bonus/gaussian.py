"""The Gaussian two-group working model, on whitened rows, and its fit to masked evidence."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.bonus.evidence import Evidence

# A row beyond this chi-square tail is pulled in to it, so that one huge locus cannot set the directions.
FARTHEST_TAIL = 1e-12
# A new direction must pass the largest eigenvalue of noise by this many Tracy-Widom units (99th percentile).
TRACY_WIDOM = 2.0
MOST_GROWTHS = 4
FEWEST_SIGNALS = 2  # a model of fewer markers describes one outlier
MOST_ITERATIONS = 60
TOLERANCE = 0.02  # in log-likelihood, where 0.5 is one standard error of one parameter
LARGEST_SHARE, LARGEST_LOADING = 0.99, 30.0
LEAST_STRENGTH = 1e-3


@dataclass(frozen=True, kw_only=True)
class TwoGroups:
    """A share of markers has effects of variance `strengths` along `directions`, and `diffuse` across."""

    share: float
    directions: Matrix  # (d, rank), orthonormal, strongest first
    strengths: Vector
    diffuse: float
    converged: bool = True

    @property
    def rank(self) -> int:
        return len(self.strengths)

    def truncated(self, rank: int) -> "TwoGroups":
        return replace(self, directions=self.directions[:, :rank], strengths=self.strengths[:rank], diffuse=0)


def squared_norm(rows: Matrix) -> Vector:
    return np.square(rows) @ np.ones(rows.shape[1], dtype=rows.dtype)


def fit_by_likelihood(evidence: Evidence, start: TwoGroups | None, most_rank: int) -> TwoGroups:
    """Maximum likelihood, with directions added while a score test finds more."""
    d = evidence.rows.shape[1]
    norms = squared_norm(evidence.rows)
    pull = np.sqrt(
        np.minimum(scipy.special.chdtri(d, FARTHEST_TAIL) / np.maximum(norms, 1), 1), dtype=np.float32
    )
    evidence = replace(evidence, rows=evidence.rows * pull[:, None])

    model = _maximised(evidence, start) if start and start.rank else _shapeless(d)
    for _ in range(MOST_GROWTHS):
        grown = _grown(evidence, model, min(most_rank, d - 1))
        if grown.rank == model.rank:
            break
        model = _maximised(evidence, grown)
    return model if model.share * evidence.markers >= FEWEST_SIGNALS else _shapeless(d)


def _shapeless(d: int) -> TwoGroups:
    """Where the search for a first direction starts: it looks among the rows with the largest norms."""
    return TwoGroups(share=0.02, directions=np.zeros((d, 0)), strengths=np.zeros(0), diffuse=3 / np.sqrt(d))


def fit_by_pca(evidence: Evidence, most_rank: int) -> TwoGroups:
    """The paper's learner: principal components. A masked row counts by its chance of being a marker."""
    weights, masked = evidence.weights, evidence.masked
    real = max(evidence.markers - weights[~masked].sum(), 1) / max(weights[masked].sum(), 1)
    weights = np.where(masked, min(real, 1), 1) * weights
    values, vectors = np.linalg.eigh(evidence.rows.T @ (evidence.rows * weights[:, None]) / weights.sum())
    strengths = np.maximum(values[::-1][:most_rank] - 1, LEAST_STRENGTH)
    return TwoGroups(share=1, directions=vectors[:, ::-1][:, :most_rank], strengths=strengths, diffuse=0)


def _maximised(evidence: Evidence, start: TwoGroups) -> TwoGroups:
    """The fixed point of EM, by quasi-Newton steps: among twenty controls a marker, EM itself crawls."""
    from scipy.optimize import minimize

    d, rank = start.directions.shape
    likelihood = _likelihood(evidence, rank)
    spread = 1 + start.diffuse
    loadings = start.directions * np.sqrt(np.maximum(start.strengths - start.diffuse, 0.01) / spread)
    point = np.concatenate([np.log([start.share, spread]), loadings.ravel()])
    # Changing the spread moves all d coordinates at once, so the optimiser's steps in it are scaled down by
    # sqrt(d).
    scale = np.concatenate([[1, 0.5 / np.sqrt(d)], np.ones(d * rank)])
    # Dividing by a rough count of the clear non-nulls gives the first step a sensible length.
    count, first = max(start.share * evidence.markers / 10, 5), []

    def loss(steps: Vector) -> tuple[float, Vector]:
        value, slope = likelihood(steps * scale)
        first.append(value)
        return (first[0] - value) / count, -slope * scale / count

    low, high = np.full(len(point), -LARGEST_LOADING), np.full(len(point), LARGEST_LOADING)
    low[:2], high[:2] = np.log([1 / evidence.markers, 1]), np.log([LARGEST_SHARE, LARGEST_LOADING**2])
    found = minimize(
        loss,
        point / scale,
        jac=True,
        method="L-BFGS-B",
        bounds=np.transpose([low / scale, high / scale]),
        options={"maxiter": MOST_ITERATIONS, "ftol": TOLERANCE / count, "gtol": 0, "maxls": 8},
    )
    point = found.x * scale
    directions, sizes, _ = np.linalg.svd(point[2:].reshape(d, rank), full_matrices=False)
    share, spread = np.exp(point[:2]).tolist()
    return TwoGroups(
        share=share,
        directions=directions,
        strengths=spread * (1 + sizes**2) - 1,
        diffuse=spread - 1,
        converged=found.nit < MOST_ITERATIONS,
    )


def _likelihood(evidence: Evidence, rank: int) -> Callable[[Vector], tuple[float, Vector]]:
    """Value and gradient at (log share, log spread, B); a non-null row has covariance spread * (I + B B').

    The rows are a sample, and a fit can climb on the sample's noise, by about the root of twice the number
    of parameters in standard errors. That much is taken off.
    """
    rows, weights, d = evidence.rows, evidence.weights, evidence.rows.shape[1]
    norms, per_null = squared_norm(rows).astype(float), 1 / (1 + evidence.dilution)
    variance, climb = weights * (weights - 1), np.sqrt(2 * d * rank)
    centring = variance / max(variance.sum(), 1)

    def at(point: Vector) -> tuple[float, Vector]:
        (share, spread), loadings = np.exp(point[:2]), point[2:].reshape(d, rank)
        root = np.linalg.inv(np.linalg.cholesky(np.eye(rank) + loadings.T @ loadings))
        basis = loadings @ root.T
        along = rows @ basis.astype(np.float32)
        distance = (norms - squared_norm(along)) / spread
        ratio = np.exp((norms - distance) / 2 + (np.log(np.diag(root)).sum() - d * point[1] / 2))
        excess = share * per_null * (ratio - 1)
        terms = np.log1p(excess)
        deviations = terms - centring @ terms
        error = np.sqrt(variance @ deviations**2 + 1)

        pull = (weights - climb / error * variance * deviations) / (1 + excess)
        signal = share * pull * per_null * ratio
        found, solved = signal.sum(), basis @ root
        pulled = rows.T @ (along * signal.astype(np.float32)[:, None]) @ root
        by_loadings = (pulled - solved @ (loadings.T @ pulled)) / spread - found * solved
        slope = np.concatenate([[pull @ excess, (signal @ distance - d * found) / 2], by_loadings.ravel()])
        return float(weights @ terms - climb * error), slope

    return at


def _grown(evidence: Evidence, model: TwoGroups, most_rank: int) -> TwoGroups:
    """With each further direction in which the likely non-nulls spread more than noise would."""
    rows, free = evidence.rows, evidence.rows.shape[1] - model.rank
    if model.rank >= most_rank:
        return model
    along = rows @ model.directions.astype(np.float32)
    rest = rows - along @ model.directions.T.astype(np.float32)
    norms = squared_norm(rest)
    log_ratio = (
        along**2 @ (model.strengths / (1 + model.strengths))
        + norms * (model.diffuse / (1 + model.diffuse))
        - np.log1p(model.strengths).sum()
        - free * np.log1p(model.diffuse)
    ) / 2
    signal = model.share * np.exp(log_ratio)
    weights = evidence.weights * signal / (signal + 1 - model.share + evidence.dilution)
    mass = weights * norms
    if not mass.any():
        return model
    count = mass.sum() ** 2 / (mass @ mass)
    rest *= np.sqrt(weights / weights.sum(), dtype=np.float32)[:, None]
    values, vectors = np.linalg.eigh((rest.T @ rest).astype(float))
    values, vectors = values[::-1][:free], vectors[:, ::-1]

    reach = np.sqrt(count) + np.sqrt(free)
    edge = (reach**2 + TRACY_WIDOM * reach * (count**-0.5 + free**-0.5) ** (1 / 3)) / count
    means = np.cumsum(values[::-1])[::-1] / np.arange(free, 0, -1)
    new = min(int(np.argmin(values > edge * means)), most_rank - model.rank)
    return replace(
        model,
        directions=np.hstack([model.directions, vectors[:, :new]]),
        strengths=np.append(model.strengths, np.maximum(values[:new] - 1, model.diffuse + 1)),
    )
