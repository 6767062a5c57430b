"""Several traits, each with its model. Traits are samples x traits, with NaN for missing."""

from collections.abc import Sequence

import numpy as np

from fdrflow.compute.arrays import Matrix
from fdrflow.prep.design import Design
from fdrflow.prep.outcomes import outcome_of
from fdrflow.prep.outcomes.protocol import Outcome


def null_fits(traits: Matrix, types: Sequence[str], covariates: Matrix) -> list[Outcome]:
    design = Design(covariates)
    return [outcome_of(own)(trait, design) for trait, own in zip(traits.T, types, strict=True)]


def trait_residuals(traits: Matrix, types: Sequence[str], covariates: Matrix) -> Matrix:
    """Each trait less its fit on the covariates; 0 where it is missing."""
    return np.column_stack(
        [np.where(fit.seen, fit.trait - fit.fitted, 0) for fit in null_fits(traits, types, covariates)]
    )


def permuted(traits: Matrix, types: Sequence[str], covariates: Matrix, seed: int) -> Matrix:
    """Traits that depend on the covariates as before, and on nothing else.

    Each sample keeps its fitted values and takes another sample's residuals, the same sample's for every
    trait, so that traits stay correlated. Missing values move with the residuals.
    """
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(traits))
    return np.column_stack([fit.draw_control(rng, order) for fit in null_fits(traits, types, covariates)])
