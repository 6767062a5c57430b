"""Covariance patterns learned from the strong markers: principal components, refined by ED or TEEM."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.messages.progress import progress
from fdrflow.methods.mash.likelihood import Markers, SharedErrors
from fdrflow.methods.mash.prior import Pattern

# The patterns only offer shapes, whose weights and scales are fitted afterwards, so EM may stop early:
# at this gain in log-likelihood per marker, or after this many steps.
_SMALL_GAIN = 5e-4
_MOST_STEPS = 60
# Extreme deconvolution cannot leave the span of its start, so each start gets this share of the noise.
_START_NOISE = 0.3
# A pattern that explains fewer markers than this is no pattern.
_FEWEST_MEMBERS = 2
# Further factors go into a pattern's diagonal. This bounds the size of a stored prior.
_MOST_FACTORS = 10
# Strong markers are selected by size and assigned to patterns by direction, so their noise eigenvalues are
# larger than a random sample's. The limit for noise is widened by this factor. With less, the random zeros in
# 20 conditions' effects are learned as factors.
_NOISE_MARGIN = 2
# Each pass moves variance from the diagonal to the factors, and little is left to move after these.
_FACTOR_PASSES = 12


@dataclass(frozen=True)
class Estimate:
    pattern: Pattern
    membership: Vector  # each strong marker's probability of coming from the pattern


def principal_patterns(z: Matrix, count: int) -> dict[str, Matrix]:
    """Each of the first uncentred principal components of (conditions, markers), and their sum."""
    values, vectors = np.linalg.eigh(z @ z.T / z.shape[1])
    leading = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :count]
    patterns = {f"PCA_{at}": np.outer(vector, vector) for at, vector in enumerate(leading.T, 1)}
    return patterns | ({"tPCA": leading @ leading.T} if count > 1 else {})


def learn_patterns(strong: Markers, count: int, method: str, rank: int | None) -> list[Estimate]:
    """`method` is "ed", "teem" (for shared errors) or "none", which keeps the principal components."""
    starts = principal_patterns(strong.z, count)
    if rank is not None and rank < count:
        del starts["tPCA"]
    covariances, prefix = list(starts.values()), ""
    if method == "none":
        membership = _memberships(strong, covariances, np.ones(len(starts)))[0]
    else:
        widened = [covariance + _START_NOISE * strong.null_cor for covariance in covariances]
        covariances, membership = deconvolve(strong, widened, method, rank)
        prefix = f"{method.upper()}_"
    estimates = (
        Estimate(_as_factors(prefix + name, covariance, strong.null_cor, own.sum(), rank), own)
        for name, covariance, own in zip(starts, covariances, membership, strict=True)
        if own.sum() >= _FEWEST_MEMBERS
    )
    return [estimate for estimate in estimates if estimate.pattern.variances.any()]


def deconvolve(
    strong: Markers,
    covariances: list[Matrix],
    method: str,
    rank: int | None = None,
    small_gain: float = _SMALL_GAIN,
    most_steps: int = _MOST_STEPS,
) -> tuple[list[Matrix], Matrix]:
    """EM for the mixture of equation 5. Gives the covariances, and memberships of (patterns, markers)."""
    update = partial(_teem_update, rank=rank) if method == "teem" else _ed_update
    membership, reached = _memberships(strong, covariances, np.ones(len(covariances)))
    for step in progress(range(most_steps), "mash: learning patterns", most_steps):
        members = membership.sum(axis=1)
        covariances = [
            update(strong, covariance, own / total) if total > 0 else covariance
            for covariance, own, total in zip(covariances, membership, members, strict=True)
        ]
        before, (membership, reached) = reached, _memberships(strong, covariances, members)
        # The first step may lose likelihood, since the start is not held to the rank.
        if step and reached - before < small_gain:
            break
    return covariances, membership


def _memberships(strong: Markers, covariances: list[Matrix], members: Vector) -> tuple[Matrix, float]:
    """The E-step, and the mean log-likelihood."""
    log_density = np.concatenate([strong.log_density(covariance, np.ones(1)) for covariance in covariances])
    with np.errstate(divide="ignore"):
        log_density += np.log(members / members.sum())[:, None]
    best = log_density.max(axis=0)
    joint = np.exp(log_density - best)
    total = joint.sum(axis=0)
    return joint / total, float(np.mean(best + np.log(total)))


def _ed_update(strong: Markers, covariance: Matrix, share: Vector) -> Matrix:
    """Extreme deconvolution: the mean posterior second moment of the effects."""
    updated = covariance + covariance @ strong.gradient(covariance, share) @ covariance
    return (updated + updated.T) / 2


def _teem_update(strong: Markers, _: Matrix, share: Vector, rank: int | None) -> Matrix:
    """Truncated eigenvalue EM: what the scatter has beyond the noise (equation 69), the exact M-step."""
    assert isinstance(strong, SharedErrors)
    effects = strong.z / strong.to_z
    values, basis, _ = strong.spectrum(effects * share @ effects.T)
    factor = (basis * np.sqrt(np.maximum(values - 1, 0)) / strong.to_z[:, :1])[:, ::-1][:, :rank]
    return factor @ factor.T


def _as_factors(name: str, covariance: Matrix, null_cor: Matrix, members: float, rank: int | None) -> Pattern:
    """The `rank` leading factors; without a limit, those that noise cannot make, and a diagonal for the rest.

    The scatter of n null markers in d conditions has eigenvalues up to (1 + sqrt(d / n))^2. A pattern that
    kept such directions would find, in the markers that it was fitted to, their own noise.
    """
    if rank is not None:
        return Pattern(name, _factors(covariance, null_cor)[1][:, :rank], np.zeros(len(covariance)))
    edge, diagonal = (1 + _NOISE_MARGIN * np.sqrt(len(covariance) / members)) ** 2, covariance.diagonal()
    # Effects that are independent between conditions are noise to a factor too. At first, all count as such.
    for _ in range(_FACTOR_PASSES):
        values, factor = _factors(covariance - np.diag(diagonal), null_cor + np.diag(diagonal))
        factor = factor[:, : min(np.count_nonzero(1 + values > edge), _MOST_FACTORS)]
        diagonal = np.maximum(covariance.diagonal() - (factor**2).sum(axis=1), 0)
    return Pattern(name, factor, diagonal)


def _factors(covariance: Matrix, noise: Matrix) -> tuple[Vector, Matrix]:
    """The factors of a covariance, strongest first, with their variances relative to the noise."""
    root = np.linalg.cholesky(noise)
    values, vectors = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, covariance).T))
    return values[::-1], (root @ vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
