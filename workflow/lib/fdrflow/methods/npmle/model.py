"""A fitted prior and non-null density: with one prior for all markers, or with the covariates."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from fdrflow.arrays import Matrix, Vector
from fdrflow.methods.binning import Groups, even_codes
from fdrflow.methods.npmle.densities import Components, Null, scaled_densities
from fdrflow.methods.npmle.estimators import full_mle, marginal_1, marginal_2
from fdrflow.methods.npmle.likelihood import Likelihood, Table
from fdrflow.methods.npmle.links import LEAST_PRIOR, Link
from fdrflow.methods.npmle.terms import Term, linear_predictor
from fdrflow.methods.two_groups import NULL_OBSERVATIONS, in_blocks
from fdrflow.methods.weights import mixture_weights

# With one prior, only the shape of the scores tells a small effect from none: those under this count as null.
_LEAST_EFFECT_ALONE = 1.0
_LEAST_EFFECT = 0.75
_LOG_ODDS_STEP = 0.1  # of the grid of priors on which the rejection region is measured


@dataclass(frozen=True)
class Scores:
    """The markers' scores in bins, and the densities that they may have come from."""

    bins: Groups
    centres: Vector
    null: Null
    components: Components


@dataclass(frozen=True, kw_only=True)
class Model:
    estimator: str
    prior: Vector  # of each marker
    null: Null
    components: Components
    weights: Vector
    converged: bool
    details: dict[str, Any] = field(default_factory=dict)

    def lfdr(self, z: Vector, prior: Vector) -> Vector:
        """One minus equation 13."""

        def of_block(z: Vector, prior: Vector) -> Vector:
            null, components = scaled_densities(z, self.null, self.components)
            null *= 1 - prior
            return null / (null + prior * (self.weights @ components))

        return in_blocks(of_block, *np.broadcast_arrays(z, prior))

    def surface(self) -> tuple[Matrix, Matrix]:
        """Over a grid of priors and scores: the lfdr, and the chance that a marker is null and falls there."""
        groups = Groups.by(even_codes(special.logit(self.prior), _LOG_ODDS_STEP))
        priors = groups.means(self.prior)[:, None]
        nodes, mass = self.null.quadrature()
        null, components = scaled_densities(nodes, self.null, self.components)
        null = (1 - priors) * null
        shares = groups.counts[:, None] / len(self.prior)
        return null / (null + priors * (self.weights @ components)), shares * (1 - priors) * mass

    def record(self) -> dict[str, Any]:
        density = {
            "family": self.components.family,
            "places": self.components.places,
            "weights": self.weights,
        }
        return {
            "estimator": self.estimator,
            "non_null_share": self.prior.mean(),
            "density": density,
            **self.details,
        }


def constant_model(scores: Scores) -> Model:
    """The two-groups model without covariates, in which whatever could be null is counted as null."""
    components = scores.components.beyond(_LEAST_EFFECT_ALONE)
    likelihood = np.vstack(scaled_densities(scores.centres, scores.null, components))
    pseudo = np.append(NULL_OBSERVATIONS, np.zeros(len(components.places)))
    found = mixture_weights(likelihood.T, counts=scores.bins.counts, pseudo=pseudo)
    # The least prior is spread over all components, so that scores are ranked even if none seems non-null.
    signal = found.weights[1:] if found.weights[1:].any() else np.full(len(components.places), LEAST_PRIOR)
    return Model(
        estimator="constant",
        prior=np.full(len(scores.bins.of), signal.sum()),
        null=scores.null,
        components=components.only(signal > 0),
        weights=signal[signal > 0] / signal.sum(),
        converged=found.converged,
    )


def covariate_model(
    scores: Scores,
    terms: list[Term],
    constant: Model,
    link: Link,
    estimator: str,
    *,
    guarded: bool,
    seed: int,
) -> Model:
    """Sections 3 and 5. The full MLE starts from the better of the two marginal estimates."""
    components = scores.components.beyond(_LEAST_EFFECT if guarded else 0)
    table = Table.of(terms, scores.bins, seed)
    likelihood = Likelihood(table, *scaled_densities(scores.centres, scores.null, components), link, guarded)

    least_share, tried = float(constant.prior[0]), []
    if estimator != "marginal2":
        tried.append(marginal_1(likelihood, least_share))
    if estimator != "marginal1":
        tried.append(marginal_2(likelihood, scores.centres, scores.null.quadrature(), least_share))
    best = min(tried, key=lambda estimate: estimate.loss)
    if estimator == "full":
        tried.append(best := full_mle(likelihood, best))

    used = best.weights > 0
    return Model(
        estimator=estimator,
        prior=link.prior(linear_predictor(terms, best.coefficients)),
        null=scores.null,
        components=components.only(used),
        weights=best.weights[used],
        converged=best.converged,
        details={
            "coefficients": best.coefficients,
            "loss_over_best": {estimate.name: estimate.loss - best.loss for estimate in tried},
        },
    )
