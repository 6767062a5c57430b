"""The two paths' models, also under a negative control, and how dependent their z-scores are."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.kinds.contract import Control
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.individual.folds import dependence_of
from fdrflow.kinds.mediation.inputs import paired_roles
from fdrflow.kinds.settings import MediationSettings
from fdrflow.prep.design import orthonormal, permuted_rows
from fdrflow.prep.features.mediation import Model, Paths, Standardised
from fdrflow.prep.outcomes import outcome_of
from fdrflow.prep.outcomes.protocol import Outcome
from fdrflow.prep.outcomes.traits import permuted

_PERMUTED = {"alpha": "exposure", "beta": "outcome"}


def outcome_model(cohort: Cohort) -> type[Outcome]:
    return outcome_of(cohort.account.details["outcome_type"])


def _keeps_values(cohort: Cohort, role: str) -> bool:
    return role == "outcome" and not outcome_model(cohort).least_squares


def fitter(
    analysis: MediationSettings, for_alpha: Cohort, cohort: Cohort, control: Control | None
) -> Callable[[dict[str, Matrix]], Paths]:
    """Under a control, a broken path comes from a fit with a permuted exposure, or a permuted outcome.

    `for_alpha` has the factors that go with the permuted exposure.
    """
    shared = {role: member.values for role, member in shared_members(analysis, cohort).items()}
    basis = orthonormal(cohort.with_latent())[0]
    model = partial(Model, outcome=outcome_model(cohort), interaction=analysis.interaction)
    true = model(basis, shared)
    if control is None:
        return true.fit
    null = shared_members(analysis, broken(cohort, control))
    roles = {path: role for path, role in _PERMUTED.items() if control.path in (path, None)}
    bases = {"exposure": orthonormal(for_alpha.with_latent())[0], "outcome": basis}
    models = {
        role: model(bases[role], shared | {role: null[role].values}) if role in null else true
        for role in roles.values()
    }

    def fit(own: dict[str, Matrix]) -> Paths:
        paths = true.fit(own)
        for path, role in roles.items():
            # An outcome such as 0 and 1 must keep its values, so none of it is kept as fitted.
            kept = basis[:, :0] if _keeps_values(cohort, role) else basis
            moved = {role: permuted_rows(own[role], kept, control.seed)} if role in own else {}
            paths = replace(paths, **{path: getattr(models[role].fit(own | moved), path)})
        return paths

    return fit


def shared_members(analysis: MediationSettings, cohort: Cohort) -> dict[str, Standardised]:
    """The members that are columns of the sheets."""
    traits = dict(zip(cohort.trait_names, np.ascontiguousarray(cohort.traits.T), strict=True))
    return {
        role: (Standardised if _keeps_values(cohort, role) else Standardised.of)(
            traits[getattr(analysis, role)]
        )
        for role in ("exposure", "outcome")
        if role not in paired_roles(analysis)
    }


def broken(cohort: Cohort, control: Control) -> Cohort:
    """The exposure depends only on the covariates, and the outcome only on these and the true exposure."""
    traits, given = cohort.traits.copy(), cohort.covariates
    for index, trait in enumerate(cohort.traits.T):
        traits[:, [index]] = permuted(trait[:, None], [cohort.types[index]], given, control.seed + index)
        given = np.column_stack([given, trait])
    return replace(cohort, traits=traits)


def dependence_columns(
    own: dict[str, Standardised], folds: Indices, for_alpha: Cohort, for_beta: Cohort
) -> dict[str, float]:
    """From a sample of markers: `own` has the members that differ between them."""
    found = {}
    for (path, role), cohort in zip(_PERMUTED.items(), (for_alpha, for_beta), strict=True):
        exposure = cohort.traits[:, : int("exposure" not in own)]
        designs = [np.column_stack([each.with_latent(), exposure]) for each in cohort.by_fold()]
        members = [own[each].values for each in ("mediator", role) if each in own]
        found[f"dependence.{path}"] = dependence_of(members, folds, designs)
    return found
