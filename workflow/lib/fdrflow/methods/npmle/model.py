"""A fitted prior and non-null density: with one prior for all markers, or with the covariates."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.binning import Groups, even_codes
from fdrflow.methods.npmle.densities import Components, Null, scaled_densities
from fdrflow.methods.npmle.estimators import full_mle, marginal_1, marginal_2
from fdrflow.methods.npmle.likelihood import Likelihood, Table
from fdrflow.methods.npmle.links import LEAST_PRIOR, Link
from fdrflow.methods.npmle.terms import Term, linear_predictor
from fdrflow.methods.two_groups import NULL_OBSERVATIONS
from fdrflow.methods.weights import mixture_weights

# Without covariates, only the shape of the z distribution separates small effects from none, so effects under
# this many standard errors count as null.
_LEAST_EFFECT_ALONE = 1.0
# `too_narrow` tests a null with this SD. Its score must reach this z, and this mean per marker, which is what
# a spread about 2% too small gives.
_NARROWER = 0.7
_NARROW_Z = 2.5
_NARROW_EXCESS = 0.01
_LOG_ODDS_STEP = 0.1  # of the grid of priors on which the rejection region is measured


@dataclass(frozen=True)
class Scores:
    """The markers' scores in bins, and the densities that they may have come from."""

    bins: Groups
    centres: Vector
    null: Null
    components: Components


@dataclass(frozen=True, kw_only=True)
class Recipe:
    estimator: str
    link: Link
    separation: float  # the least |effect| that counts as non-null
    penalised: bool
    seed: int


@dataclass(frozen=True, kw_only=True)
class TwoGroupsFit:
    estimator: str
    prior: Vector  # of each marker
    null: Null
    components: Components
    weights: Vector
    converged: bool
    details: dict[str, Any] = field(default_factory=dict)

    def lfdr(self, z: Vector, prior: Vector) -> Vector:
        """One minus equation 13. A column of priors gives a row for each."""
        null, components = scaled_densities(z, self.null, self.components)
        null = (1 - prior) * null
        return null / (null + prior * (self.weights @ components))

    def surface(self) -> tuple[Matrix, Matrix]:
        """On a grid of priors and scores: the lfdr, and the chance that a marker is a null there."""
        groups = Groups.by(even_codes(special.logit(self.prior), _LOG_ODDS_STEP))
        priors = groups.means(self.prior)[:, None]
        nodes, mass = self.null.quadrature()
        shares = groups.counts[:, None] / len(self.prior)
        return self.lfdr(nodes, priors), shares * (1 - priors) * mass

    def record(self) -> dict[str, Any]:
        density = {
            "family": self.components.family,
            "places": self.components.locations,
            "weights": self.weights,
        }
        return {
            "estimator": self.estimator,
            "non_null_share": self.prior.mean(),
            "density": density,
            **self.details,
        }


def constant_model(scores: Scores) -> TwoGroupsFit:
    """The two-groups model without covariates, in which whatever could be null is counted as null."""
    components = scores.components.beyond(_LEAST_EFFECT_ALONE)
    likelihood = np.vstack(scaled_densities(scores.centres, scores.null, components))
    pseudo = np.append(NULL_OBSERVATIONS, np.zeros(len(components.locations)))
    found = mixture_weights(likelihood.T, counts=scores.bins.counts, pseudo=pseudo)
    share, components, weights = _signal(components, found.weights[1:])
    return TwoGroupsFit(
        estimator="constant",
        prior=np.full(len(scores.bins.of), share),
        null=scores.null,
        components=components,
        weights=weights,
        converged=found.converged,
    )


def too_narrow(scores: Scores, constant: TwoGroupsFit) -> bool:
    """Whether the scores crowd about 0 more than any mixture allows: Rao's test for a narrower null."""
    null, prior = scores.null, constant.prior[0]
    standard, signal = scaled_densities(scores.centres, null, constant.components)
    log_ratio = null.log_density(scores.centres / _NARROWER) - null.log_density(scores.centres)
    narrower = standard * np.exp(log_ratio) / _NARROWER
    excess = narrower / ((1 - prior) * standard + prior * (constant.weights @ signal)) - 1
    counts = scores.bins.counts
    return bool(counts @ excess > max(_NARROW_Z * np.sqrt(counts @ excess**2), _NARROW_EXCESS * counts.sum()))


def covariate_model(
    scores: Scores, terms: list[Term], constant: TwoGroupsFit, recipe: Recipe
) -> TwoGroupsFit:
    """Sections 3 and 5. The full MLE starts from the better of the two marginal estimates.

    By lemma 2.2, only the link says how much of the null the "non-null" density holds, and a link that is a
    little wrong can say it is most of it. So with a `separation`, the null is itself a component, and what
    weight it gets is handed back: the prior is the link times a ceiling, which the scores' shape decides.
    """
    components = scores.components.beyond(recipe.separation)
    null, densities = scaled_densities(scores.centres, scores.null, components)
    if recipe.separation:
        densities = np.vstack([densities, null])
    is_signal = np.arange(len(densities)) < len(components.locations)
    table = Table.of(terms, scores.bins, recipe.seed)
    likelihood = Likelihood(table, null, densities, is_signal, recipe.link, recipe.penalised)

    least_share, tried = float(constant.prior[0]), []
    if recipe.estimator != "marginal2":
        tried.append(marginal_1(likelihood, least_share))
    if recipe.estimator != "marginal1":
        tried.append(marginal_2(likelihood, scores.centres, scores.null.quadrature(), least_share))
    best = min(tried, key=lambda estimate: estimate.loss)
    if recipe.estimator == "full":
        tried.append(best := full_mle(likelihood, best))

    ceiling, components, weights = _signal(components, best.weights[is_signal])
    return TwoGroupsFit(
        estimator=recipe.estimator,
        prior=ceiling * recipe.link.prior(linear_predictor(terms, best.coefficients)),
        null=scores.null,
        components=components,
        weights=weights,
        converged=best.converged,
        details={
            "ceiling": ceiling,
            "coefficients": best.coefficients,
            "loss_over_best": {estimate.name: estimate.loss - best.loss for estimate in tried},
        },
    )


def _signal(components: Components, weights: Vector) -> tuple[float, Components, Vector]:
    """The weights' sum, the components in use and their shares. If none is, all get a trace, to rank by."""
    if not weights.any():
        weights = np.full(len(weights), LEAST_PRIOR)
    return min(weights.sum(), 1), components.only(weights > 0), weights[weights > 0] / weights.sum()
