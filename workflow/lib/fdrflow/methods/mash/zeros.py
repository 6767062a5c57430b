"""How often each pattern's effect in each condition is exactly zero.

A normal pattern gives no probability to zero in any condition that it covers. Where effects do skip some
conditions, its lfsr there is at most a half, but every call is false. So, one condition at a time, each
pattern is set against its copy without that condition, and the data weigh the two.
"""

from dataclasses import replace

import numpy as np

from fdrflow import threads
from fdrflow.arrays import Matrix, Vector
from fdrflow.methods.mash import normal
from fdrflow.methods.mash.likelihood import Markers
from fdrflow.methods.mash.mixture import Sample
from fdrflow.methods.mash.posterior import Membership
from fdrflow.methods.mash.prior import Family, Prior
from fdrflow.methods.weights import mixture_weights

# Factors on the mean and the SD of one condition's effect, given the other conditions. A pattern that was
# fitted to effects with gaps has taken the gaps in: it predicts too little, with too much spread, and would
# pass many zeros off as small effects. So zero, the first form, competes with sharper and larger ones too.
_FORMS = ((0.0, 0.0), (1.0, 1.0), (1.25, 0.5), (2.0, 0.5), (1.5, 1.5))
# Pseudo-observations on zero, for each pattern and condition. Where the data cannot tell zero from tiny,
# they settle it for zero, which is the cautious side.
_PSEUDO = 3


def fit_zero_shares(sample: Sample, prior: Prior, membership: Membership) -> tuple[Prior, bool]:
    """The prior with each family's `zero_share`, and whether the fits converged."""
    joint = [at for at, family in enumerate(prior.families) if family.pattern.lone is None]
    if not joint:
        return prior, True
    weights = np.array([np.exp(log_weights).sum(axis=0) for log_weights in membership.log_weights])
    totals = np.array([prior.families[at].weights.sum() for at in joint])
    # A posterior weight over its prior weight is a likelihood.
    rest = max(1 - totals.sum(), 1e-12)
    others = (membership.null + np.delete(weights, joint, axis=0).sum(axis=0)) / rest
    forms = [_likelihoods(sample.markers, prior.families[at], membership.log_weights[at]) for at in joint]

    pseudo, start = np.zeros((2, len(joint), len(_FORMS)))
    pseudo[:, 0] = [_PSEUDO * sample.one_marker(weights[at]) for at in joint]
    start[:, :2] = totals[:, None] / 2

    def of_condition(condition: int) -> tuple[Vector, bool]:
        likelihood = np.concatenate([*(each[:, condition] for each in forms), [others]])
        found = mixture_weights(
            likelihood.T, counts=sample.counts, pseudo=np.append(pseudo, 0), start=np.append(start, rest)
        )
        by_form = found.weights[:-1].reshape(pseudo.shape)
        return by_form[:, 0] / by_form.sum(axis=1), found.converged

    shares, converged = zip(*threads.map_blocks(of_condition, range(prior.size)), strict=True)
    families = list(prior.families)
    for at, share in zip(joint, np.transpose(shares), strict=True):
        families[at] = replace(families[at], zero_share=share)
    return replace(prior, families=tuple(families)), all(converged)


def _likelihoods(markers: Markers, family: Family, log_weights: Matrix) -> Matrix:
    """Of the family in each form, relative to the whole prior's: (forms, conditions, markers)."""
    found = np.zeros((len(_FORMS), *markers.z.shape))
    each = markers.moments(family.pattern.covariance, family.scales)
    for log_weight, moments in zip(log_weights - np.log(family.weights.sum()), each, strict=True):
        for total, form in zip(found, _FORMS, strict=True):
            normal.add_changed_weight(total, log_weight, np.ones(len(total)), *moments, *form)
    return found
