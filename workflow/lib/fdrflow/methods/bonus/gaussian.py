"""The Gaussian two-group working model, on whitened rows, and its fit to masked evidence."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fdrflow.arrays import Matrix, Vector
from fdrflow.methods.bonus.evidence import Evidence

# A row beyond this chi-square tail is pulled in to it, so that one huge locus cannot set the directions.
FARTHEST_TAIL = 1e-12
# A new direction must pass the largest eigenvalue of noise by this many Tracy-Widom units (99th percentile).
TRACY_WIDOM = 2.0
MOST_GROWTHS = 4
MOST_ITERATIONS = 60
TOLERANCE = 0.02  # in log-likelihood, where 0.5 is one standard error of one parameter
LARGEST_SHARE = 0.99
LEAST_STRENGTH = 1e-3


@dataclass(frozen=True, kw_only=True)
class TwoGroups:
    """A share of markers has effects with variance `strengths` along `directions`, and `diffuse` elsewhere."""

    share: float
    directions: Matrix  # (d, rank), orthonormal, strongest first
    strengths: Vector
    diffuse: float
    converged: bool = True

    @property
    def rank(self) -> int:
        return len(self.strengths)

    def truncated(self, rank: int) -> "TwoGroups":
        if rank >= self.rank:
            return self
        return replace(self, directions=self.directions[:, :rank], strengths=self.strengths[:rank], diffuse=0)


def squared_norm(rows: Matrix) -> Vector:
    return np.einsum("ij,ij->i", rows, rows)


def fit_by_likelihood(evidence: Evidence, start: TwoGroups | None, most_rank: int) -> TwoGroups:
    """Maximum likelihood, with directions added while a score test finds more."""
    d = evidence.rows.shape[1]
    norms = squared_norm(evidence.rows)
    pull = np.sqrt(np.minimum(special.chdtri(d, FARTHEST_TAIL) / np.maximum(norms, 1), 1), dtype=np.float32)
    evidence = replace(evidence, rows=evidence.rows * pull[:, None])

    if start is None or not start.rank:
        # Fitted without a direction, share and spread drift to where the weights say little about the tail.
        diffuse = 3 / np.sqrt(d)
        model = TwoGroups(share=0.02, directions=np.zeros((d, 0)), strengths=np.zeros(0), diffuse=diffuse)
    else:
        model = _maximised(evidence, start)
    for _ in range(MOST_GROWTHS):
        grown = _grown(evidence, model, min(most_rank, d - 1))
        if grown.rank == model.rank:
            break
        model = _maximised(evidence, grown)
    return model


def fit_by_pca(evidence: Evidence, most_rank: int) -> TwoGroups:
    """The paper's learner: principal components, with a masked row weighted by its chance of being a marker."""
    weights, masked = evidence.weights, evidence.masked
    real = max(evidence.markers - weights[~masked].sum(), 1) / max(weights[masked].sum(), 1)
    weights = np.where(masked, min(real, 1), 1) * weights
    values, vectors = np.linalg.eigh(evidence.rows.T @ (evidence.rows * weights[:, None]) / weights.sum())
    strengths = np.maximum(values[::-1][:most_rank] - 1, LEAST_STRENGTH)
    return TwoGroups(share=1, directions=vectors[:, ::-1][:, :most_rank], strengths=strengths, diffuse=0)


def _posterior(evidence: Evidence, share: float, log_ratio: Vector) -> tuple[float, Vector, Vector]:
    """The log-likelihood, and each row's chance of being a non-null marker and a null marker."""
    signal = share * np.exp(log_ratio, dtype=float)
    density = signal + (1 - share) + evidence.dilution
    return float(evidence.weights @ np.log(density)), signal / density, (1 - share) / density


def _maximised(evidence: Evidence, start: TwoGroups) -> TwoGroups:
    """The fixed point of EM, by quasi-Newton steps: among twenty controls a marker, EM itself crawls."""
    from scipy.optimize import minimize

    rows, (d, rank) = evidence.rows, start.directions.shape
    norms = squared_norm(rows).astype(float)

    def loss(point: Vector) -> tuple[float, Vector]:
        """A non-null row has covariance `spread * (I + B B')`."""
        share, spread, loadings = special.expit(point[0]), np.exp(point[1]), point[2:].reshape(d, rank)
        core = np.eye(rank) + loadings.T @ loadings
        solved = np.linalg.solve(core, loadings.T).T
        root = np.linalg.inv(np.linalg.cholesky(core))
        along = rows @ (loadings @ root.T).astype(np.float32)
        distance = (norms - squared_norm(along)) / spread
        log_ratio = (norms - distance - d * point[1]) / 2 + np.log(np.diag(root)).sum()
        value, signal, null = _posterior(evidence, share, log_ratio)
        signal *= evidence.weights
        found = signal.sum()
        pulled = rows.T @ (along * signal.astype(np.float32)[:, None]) @ root
        by_loadings = (pulled - solved @ (loadings.T @ pulled)) / spread - found * solved
        by_share = (1 - share) * found - share * (evidence.weights @ null)
        return -value, -np.concatenate([[by_share, (signal @ distance - d * found) / 2], by_loadings.ravel()])

    spread = 1 + start.diffuse
    loadings = start.directions * np.sqrt(np.maximum(start.strengths - start.diffuse, 0.01) / spread)
    point = np.concatenate([[special.logit(start.share), np.log(spread)], loadings.ravel()])
    # The spread acts on all d coordinates at once, so its steps must be that much shorter.
    scale = np.concatenate([[1, 0.5 / np.sqrt(d)], np.ones(d * rank)])
    # Dividing by a rough count of the non-nulls gives the first step a sensible length.
    offset, count = loss(point)[0], max(start.share * evidence.markers / 10, 5)

    def scaled(steps: Vector) -> tuple[float, Vector]:
        value, slope = loss(steps * scale)
        return (value - offset) / count, slope * scale / count

    low, high = np.full(len(point), -30.0), np.full(len(point), 30.0)
    low[:2], high[:2] = (-np.log(evidence.markers), 0), (special.logit(LARGEST_SHARE), 5)
    found = minimize(
        scaled,
        point / scale,
        jac=True,
        method="L-BFGS-B",
        bounds=np.transpose([low / scale, high / scale]),
        options={"maxiter": MOST_ITERATIONS, "ftol": TOLERANCE / count, "gtol": 0, "maxls": 8},
    )
    point = found.x * scale
    directions, sizes, _ = np.linalg.svd(point[2:].reshape(d, rank), full_matrices=False)
    spread = float(np.exp(point[1]))
    return TwoGroups(
        share=float(special.expit(point[0])),
        directions=directions,
        strengths=spread * (1 + sizes**2) - 1,
        diffuse=spread - 1,
        converged=found.nit < MOST_ITERATIONS,
    )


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
    weights = evidence.weights * _posterior(evidence, model.share, log_ratio)[1]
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
