"""Mediation studies: those of Roy and Zhang's sections 6 and 7, and harder ones on summary statistics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from fdrflow.compute.arrays import Mask, Matrix, Vector
from fdrflow.methods.thresholds import step_up
from fdrflow.prep.tails import z_from_t
from fdrflow.simulate.study import Scenario, Study, pruned_noise

# Shares of: neither path, alpha only, beta only, both.
Shares = tuple[float, float, float, float]
DENSE, SPARSE = (0.4, 0.2, 0.2, 0.2), (0.88, 0.05, 0.05, 0.02)
MODERATE = (0.7, 0.1, 0.1, 0.1)

# The spreads of the paper's effects: kappa = 1 and psi = 4, over its 100 samples.
_ALPHA_SD, _BETA_SD = 0.1, 0.2
# Unit normal noise inside the logit shrinks the marginal coefficients by about this (Zeger et al. 1988).
_ATTENUATION = (1 + 0.346) ** -0.5
_NEWTON_STEPS = 8


@dataclass(frozen=True)
class Effects:
    """A path's non-null effects: equally likely normals. Means and spreads broadcast against each other."""

    means: tuple[float, ...]
    sds: tuple[float, ...]

    def draw(self, rng: np.random.Generator, present: Mask) -> Vector:
        means, sds = np.broadcast_arrays(self.means, self.sds)
        which = rng.integers(len(means), size=len(present))
        return present * rng.normal(means[which], sds[which])

    def log_ratio(self, estimate: Vector, se: Vector) -> Vector:
        """The log of the estimate's density with an effect, over its density without one."""
        (means, sds), counts = np.unique(
            np.broadcast_arrays(self.means, self.sds), axis=1, return_counts=True
        )
        total = np.hypot(sds[:, None], se)
        each = np.log(se / total) - ((estimate - means[:, None]) / total) ** 2 / 2 + (estimate / se) ** 2 / 2
        return special.logsumexp(each, axis=0, b=counts[:, None] / counts.sum())

    def times(self, factor: float) -> "Effects":
        return Effects(tuple(factor * mean for mean in self.means), tuple(factor * sd for sd in self.sds))


def _states(rng: np.random.Generator, shares: Matrix) -> tuple[Mask, Mask]:
    """Which markers have an alpha, and which a beta. `shares` has a row per marker."""
    state = (rng.random((len(shares), 1)) > shares.cumsum(axis=1)[:, :3]).sum(axis=1)
    return state % 2 == 1, state >= 2


def _study(inputs: dict[str, Vector], truth: Mask, shares: Matrix, alpha: Vector, beta: Vector) -> Study:
    """The oracle is equation 10 under the true prior. `alpha` and `beta` are log likelihood ratios."""
    with np.errstate(divide="ignore"):
        joint = np.log(shares.T) + np.array([0 * alpha, alpha, beta, alpha + beta])
    lfdr = 1 - special.softmax(joint, axis=0)[3]
    return Study(inputs=inputs, truth=truth, oracle=step_up(lfdr))


def paper(
    rng: np.random.Generator,
    *,
    shares: Shares,
    tau: float,
    markers: int = 1000,
    samples: int = 100,
    confounder: bool = False,
    binary: bool = False,
    interaction: bool = False,
    composite: bool = False,
    standardised: bool = False,
) -> Study:
    """Equations 31 to 33 and section 7. Each mediator has an outcome of its own.

    `standardised` scales mediators and outcomes as the workflow does, so that errors shrink as effects grow.
    """
    alphas = Effects((0.2 * tau, 1.1 * tau) if composite else (0.2 * tau,), (_ALPHA_SD,))
    betas = Effects((-1.2 * tau, 0.3 * tau) if composite else (0.3 * tau,), (_BETA_SD,))
    prior = np.tile(shares, (markers, 1))
    has_alpha, has_beta = _states(rng, prior)

    shape = (markers, samples)
    x, z = rng.normal(2, 0.75, samples), confounder * rng.standard_normal(samples)
    mediator = np.outer(alphas.draw(rng, has_alpha), x) + 1.5 * z + rng.standard_normal(shape)
    outcome = betas.draw(rng, has_beta)[:, None] * mediator + 0.3 * z + rng.standard_normal(shape)
    outcome += np.outer(rng.normal(1, np.sqrt(0.5), markers), x)
    if interaction:
        outcome += rng.normal(2, 0.5, (markers, 1)) * mediator * x
    if binary:
        outcome, betas = 1.0 * (rng.random(shape) < special.expit(outcome)), betas.times(_ATTENUATION)

    shared = [x, z] if confounder else [x]
    alpha, alpha_se = _least_squares(mediator, shared)
    predictors = [mediator, *shared, mediator * x] if interaction else [mediator, *shared]
    beta, beta_se = (_logistic if binary else _least_squares)(outcome, predictors)
    ratios = alphas.log_ratio(alpha, alpha_se), betas.log_ratio(beta, beta_se)
    if standardised:
        of_mediator, of_outcome = (np.sqrt(np.mean(values**2, axis=1)) for values in (mediator, outcome))
        alpha, alpha_se = alpha / of_mediator, alpha_se / of_mediator
        beta, beta_se = beta * of_mediator / of_outcome, beta_se * of_mediator / of_outcome
    inputs = {"alpha": alpha, "alpha_se": alpha_se, "beta": beta, "beta_se": beta_se}
    return _study(inputs, has_alpha & has_beta, prior, *ratios)


def _design(response: Matrix, predictors: Sequence[Matrix]) -> Matrix:
    """Markers by predictors by samples. The paper's models have no intercept, unlike a real analysis."""
    return np.stack([np.broadcast_to(each, response.shape) for each in predictors], axis=1)


def _least_squares(response: Matrix, predictors: Sequence[Matrix]) -> tuple[Vector, Vector]:
    """The first predictor's estimate, and the error that makes its z-score as likely as its t."""
    design = _design(response, predictors)
    inverse = np.linalg.inv(design @ design.mT)
    estimates = inverse @ (design @ response[..., None])
    df = response.shape[1] - len(predictors)
    variance = ((response - (estimates.mT @ design)[:, 0]) ** 2).sum(axis=1) / df
    estimate = estimates[:, 0, 0]
    return estimate, estimate / z_from_t(estimate / np.sqrt(variance * inverse[:, 0, 0]), df)


def _logistic(response: Matrix, predictors: Sequence[Matrix]) -> tuple[Vector, Vector]:
    """The first predictor's estimate and Wald error; NaN where the outcome is separated."""
    design = _design(response, predictors)
    estimates = np.zeros((len(design), 1, len(predictors)))
    for _ in range(_NEWTON_STEPS):
        fitted = special.expit(estimates @ design)
        inverse = np.linalg.inv(design * (fitted * (1 - fitted)) @ design.mT)
        step = (response[:, None] - fitted) @ design.mT @ inverse
        estimates += step
    settled = np.abs(step).max(axis=(1, 2)) < 0.01
    return np.where(settled, estimates[:, 0, 0], np.nan), np.sqrt(inverse[:, 0, 0])


# In standard errors.
_BOTH_SIGNS = Effects((-3.5, 3.5), (1.0,))
_CENTRED = Effects((0.0,), (4.0,))
_WEAK = Effects((-2.0, 2.0), (0.5,))
# One effect in 200 is enormous, as a cis effect is among trans effects.
_OUTLYING = Effects((-3.5, 3.5) * 99 + (-60.0, 60.0), (1.0,))
_STRONG = Effects((-6.0, 6.0), (1.0,))
# Student's t on 2 degrees of freedom, times 3, as a mixture over 40 quantiles of its scale.
_HEAVY = Effects((0.0,), tuple(3 / np.sqrt(-np.log((np.arange(40) + 0.5) / 40))))


def summary(
    rng: np.random.Generator,
    *,
    shares: Shares = MODERATE,
    markers: int = 5000,
    effects: Effects = _BOTH_SIGNS,
    error_span: float = 2,
    path_share: Callable[[Vector], Vector] | None = None,
    effects_follow_errors: bool = False,
    noise: Callable[[np.random.Generator, tuple[int, int]], Matrix] = np.random.Generator.standard_normal,
    missing: float = 0,
) -> Study:
    """Normal estimates whose errors are log-uniform around 1, over a range of `error_span`-fold.

    `path_share` replaces `shares`: it gives a path's non-null share from its error's rank, between 0 and 1.
    """
    rank = rng.random((2, markers))
    se = error_span ** (rank - 0.5)
    prior = np.tile(shares, (markers, 1))
    if path_share:
        a, b = path_share(rank[0]), path_share(rank[1])
        prior = np.column_stack([(1 - a) * (1 - b), a * (1 - b), (1 - a) * b, a * b])
    present = _states(rng, prior)

    unit = se if effects_follow_errors else np.ones_like(se)
    estimate = unit * np.array([effects.draw(rng, each) for each in present]) + se * noise(rng, (2, markers))
    estimate[rng.random((2, markers)) < missing] = np.nan
    inputs = {"alpha": estimate[0], "alpha_se": se[0], "beta": estimate[1], "beta_se": se[1]}
    ratios = map(effects.log_ratio, estimate / unit, se / unit)
    return _study(inputs, present[0] & present[1], prior, *ratios)


def _ld_noise(rng: np.random.Generator, shape: tuple[int, int]) -> Matrix:
    return pruned_noise(rng, shape[::-1]).T


def _factor_noise(rng: np.random.Generator, shape: tuple[int, int]) -> Matrix:
    """Three factors hold a third of the mediators' variance, and most mediators rise with the first."""
    loadings = 0.3 * rng.normal([[2], [0], [0]], size=(3, shape[1]))
    noise = rng.standard_normal((shape[0], 3)) @ loadings + rng.standard_normal(shape)
    return noise / np.sqrt(1 + np.sum(loadings**2, axis=0))


def inflated(rng: np.random.Generator) -> Study:
    """Signal in alpha only, while beta's errors are a little too small: a genomic inflation factor of 1.1."""
    study = summary(rng, shares=(0.8, 0.2, 0, 0), markers=20_000)
    return replace(study, inputs={**study.inputs, "beta_se": study.inputs["beta_se"] / np.sqrt(1.1)})


SCENARIOS: dict[str, Scenario] = {
    # The paper's.
    **{
        f"case{case}_{name}_tau{tau}": partial(paper, shares=shares, tau=tau, confounder=case == 2)
        for case in (1, 2)
        for name, shares in (("dense", DENSE), ("sparse", SPARSE))
        for tau in (0.5, 1, 1.5)
    },
    "binary": partial(paper, shares=SPARSE, tau=1.5, binary=True),
    "binary_dense": partial(paper, shares=DENSE, tau=1.5, binary=True),
    "interaction": partial(paper, shares=SPARSE, tau=1.5, interaction=True),
    "interaction_dense": partial(paper, shares=DENSE, tau=1.5, interaction=True),
    **{f"composite_tau{tau}": partial(paper, shares=DENSE, tau=tau, composite=True) for tau in (1, 3, 5)},
    # Harder ones.
    "no_signal": partial(summary, shares=(1, 0, 0, 0)),
    "alpha_only": partial(summary, shares=(0.7, 0.3, 0, 0)),
    "alpha_only_inflated_beta": inflated,
    "never_both": partial(summary, shares=(0.6, 0.2, 0.2, 0)),
    "rare_signal": partial(summary, shares=(0.979, 0.01, 0.01, 0.001), markers=20_000),
    "one_in_thousands": partial(summary, shares=(0.9795, 0.01, 0.01, 0.0005), effects=_STRONG),
    "half_signal": partial(summary, shares=(0.3, 0.1, 0.1, 0.5)),
    "both_signs": summary,
    "centred_effects": partial(summary, effects=_CENTRED),
    "weak_effects": partial(summary, shares=DENSE, effects=_WEAK),
    "heavy_tails": partial(summary, effects=_HEAVY),
    "outliers": partial(summary, effects=_OUTLYING),
    "500_tests": partial(summary, shares=DENSE, markers=500),
    "20_samples": partial(paper, shares=DENSE, tau=3, samples=20),
    "standardised": partial(paper, shares=DENSE, tau=2, samples=50, standardised=True),
    "errors_100_fold": partial(summary, error_span=100),
    "effects_follow_errors": partial(summary, error_span=10, effects_follow_errors=True),
    "share_rises_with_error": partial(summary, error_span=10, path_share=lambda rank: 0.05 + 0.5 * rank),
    "share_falls_with_error": partial(summary, error_span=10, path_share=lambda rank: 0.55 - 0.5 * rank),
    "missing": partial(summary, missing=0.2),
    "ld": partial(summary, noise=_ld_noise),
    "correlated": partial(summary, noise=_factor_noise),
    "correlated_alpha_only": partial(summary, shares=(0.7, 0.3, 0, 0), noise=_factor_noise),
    "correlated_few": partial(summary, shares=(0.699, 0.3, 0, 0.001), effects=_STRONG, noise=_factor_noise),
}
