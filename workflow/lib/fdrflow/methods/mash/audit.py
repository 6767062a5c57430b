"""A check of the calls that does not trust the prior's shape, and the caution that makes them pass it.

Where effects are either zero or of about one size, a normal fills the gap between with small effects that do
not exist, and zeros pass for them. So cells are grouped by what their other conditions predict, and in each
group the effects get a free distribution (Kiefer and Wolfowitz). That gives a second estimate of the
false calls. The odds of zero are raised until the calls keep their level by that one too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.methods.binning import Groups
from fdrflow.methods.mash.likelihood import Markers, Moments
from fdrflow.methods.mash.mixture import Sample
from fdrflow.methods.mash.posterior import Membership, Sums
from fdrflow.methods.mash.prior import Prior
from fdrflow.methods.weights import mixture_weights

# The fit does not know the level, so the calls must pass at the usual ones.
_LEVELS = (0.05, 0.1)
_FACTORS = 2 ** np.linspace(0, 5, 21)
# Cells are grouped by the predicted effect's mean and root mean square, in standard errors, and by whether
# an effect is likelier than none.
_MEAN_EDGES = (0.1, 0.3, 0.6, 1, 1.5, 2.5)
_SIZE_EDGES = (0.5, 1.5)
# The free distribution has nothing between zero and one standard error, where the data cannot tell an effect
# from none. Such an effect is shared out between the two, which is the cautious side.
_LEAST_SIZE = 1
# With that gap, most small effects would count as zeros. So the check depends on how large the prior predicts
# a cell's effect to be, if it is not zero. Under the first size, the cell keeps its own lfsr: the prior
# learned its shares of zeros from the larger effects. Under the second, the predicted normal takes the place
# of the free effects below the third.
_LEAST_CHECKED, _SMALL, _LEAST_BESIDE_FORECAST = 1.1, 1.5, 3
_LARGEST_SIZE = 8  # a larger z is as certain as this one
_SIZES = 15
_PSEUDO = 1  # observations on zero, in each group
_STEP = 0.1  # cells are pooled if their z-scores agree to this
_LEAST_VARIANCE = 1e-12


class Forecast(NamedTuple):
    """What a cell's other conditions say of it, on the z scale."""

    mean: Matrix  # of the effect
    size: Matrix  # the effect's root mean square
    z: Matrix  # the cell's own z, less the noise that they predict: standard normal if the effect is zero
    present: Matrix  # the chance that the effect is not zero


class Effects(NamedTuple):
    """The normal components of a group's effects. The first is zero; one without variance is a point."""

    means: Vector
    variances: Vector


def zero_odds(sample: Sample, prior: Prior, membership: Membership, cells: Sums) -> float:
    """The least factor on the posterior odds of zero with which the calls pass the check."""
    seen = sample.markers.to_z > 0
    counts = np.broadcast_to(sample.counts, seen.shape)[seen]
    mean, size, z, present = (each[seen] for each in forecast(sample.markers, prior, membership))
    turn = np.where(mean < 0, -1, 1)
    positive = turn * cells.mean()[seen] > 0
    # A wrong prior can take a shared effect for shared noise, so the unadjusted z-scores are checked as well.
    readings = [z] if np.allclose(z, sample.markers.z[seen]) else [z, sample.markers.z[seen]]
    small = size**2 < _SMALL**2 * present
    codes = np.digitize(turn * mean, _MEAN_EDGES), np.digitize(size, _SIZE_EDGES)
    group = Groups.by(*codes, (present > 0.5).astype(int), small.astype(int)).of
    group[size**2 < _LEAST_CHECKED**2 * present] = -1
    false, null_cor = cells.lfsr(1)[seen], sample.markers.null_cor
    for own in group == np.unique(group[group >= 0])[:, None]:
        if small[own][0]:
            moments = counts[own] @ np.column_stack([np.abs(mean[own]), size[own] ** 2])
            effects = _with_forecast(null_cor, *moments / (counts[own] @ present[own]))
        else:
            effects = _free_effects(null_cor, _LEAST_SIZE)
        each = [
            _chance_false(effects, (turn * reading)[own], positive[own], counts[own]) for reading in readings
        ]
        false[own] = np.max(each, axis=0)
    passing = (factor for factor in _FACTORS if _passes(cells.lfsr(factor)[seen], false, counts))
    return float(next(passing, _FACTORS[-1]))


def forecast(markers: Markers, prior: Prior, membership: Membership) -> Forecast:
    """Arrays are (conditions, markers)."""
    sums, top = np.zeros((6, *markers.z.shape)), np.full(markers.z.shape, -np.inf)
    for log_weight, (mean, variance, pull, precision, noise), kept in _components(markers, prior, membership):
        # Dividing by the density of the cell's own z, given the others, takes it out of the weight.
        without = log_weight + (pull**2 / precision - np.log(precision)) / 2
        effect = mean - (1 - noise) * pull / precision
        square = effect**2 + variance + (1 - noise) ** 2 / precision
        rest, spread = effect + pull / precision, variance + noise**2 / precision
        before, top = top, np.maximum(top, without)
        sums *= np.exp(before - top)
        weight = np.exp(without - top)
        parts = 1, kept, kept * effect, kept * square, rest, rest**2 + spread
        for total, part in zip(sums, parts, strict=True):
            total += weight * part
    present, effect, square, rest, second = sums[1:] / sums[0]
    sd = np.sqrt(np.maximum(second - rest**2, _LEAST_VARIANCE))
    return Forecast(effect, np.sqrt(square), rest / sd, present)


def _components(
    markers: Markers, prior: Prior, membership: Membership
) -> Iterator[tuple[Vector, Moments, Matrix]]:
    """Each component's log posterior weight, its moments, and its share of effects that are not zero."""
    for family, log_weights in zip(prior.families, membership.log_weights, strict=True):
        each = markers.moments if family.pattern.lone is None else markers.lone_moments
        for log_weight, moments in zip(log_weights, each(family.pattern, family.scales), strict=True):
            yield log_weight, moments, ((1 - family.zero_share) * (family.pattern.variances > 0))[:, None]
    if prior.null_weight:
        log_weight = markers.null_log_density + np.log(prior.null_weight) - membership.log_density
        yield log_weight, markers.null_moments, np.zeros((prior.size, 1))


def _free_effects(null_cor: Matrix, least: float) -> Effects:
    """Noise that the other conditions share can shift a group's zeros, so the gap is wider by its SD."""
    shared = np.sqrt(max(1 - np.mean(1 / np.linalg.inv(null_cor).diagonal()), 0))
    sizes = np.linspace(least + shared, _LARGEST_SIZE, _SIZES)
    return Effects(np.concatenate([[0], sizes, -sizes]), np.zeros(2 * _SIZES + 1))


def _with_forecast(null_cor: Matrix, mean: float, mean_square: float) -> Effects:
    """Zero, large effects, and a normal with the moments of the effects that the prior predicts."""
    free = _free_effects(null_cor, _LEAST_BESIDE_FORECAST)
    return Effects(np.append(free.means, mean), np.append(free.variances, max(mean_square - mean**2, 0)))


def _chance_false(effects: Effects, z: Vector, positive: Vector, counts: Vector) -> Vector:
    """That each cell's call is wrong, under the mixture of `effects` that fits one group best."""
    nodes, node = np.unique(np.round(np.clip(z, -_LARGEST_SIZE, _LARGEST_SIZE) / _STEP), return_inverse=True)
    scores, (means, variances) = _STEP * nodes[:, None], effects
    likelihood = np.exp(-0.5 * (scores - means) ** 2 / (1 + variances)) / np.sqrt(1 + variances)
    zero = np.arange(len(means)) == 0
    pseudo = zero * _PSEUDO * (counts @ counts) / counts.sum()
    pooled = np.bincount(node, counts).astype(float)
    shares = likelihood * mixture_weights(likelihood, counts=pooled, pseudo=pseudo).weights
    shares /= shares.sum(axis=1, keepdims=True)

    # Each component's posterior mean over its SD.
    posterior_z = (means + variances * scores) / np.sqrt(
        np.maximum(variances * (1 + variances), _LEAST_VARIANCE)
    )
    above, below = ((shares * special.ndtr(side * posterior_z))[:, ~zero].sum(axis=1) for side in (1, -1))
    return 1 - np.where(positive, above[node], below[node])


def _passes(lfsr: Vector, false: Vector, counts: Vector) -> bool:
    order = np.argsort(lfsr)
    called = np.cumsum(counts[order])
    claimed, checked = (np.cumsum((counts * each)[order]) / called for each in (lfsr, false))
    lengths = np.searchsorted(claimed, _LEVELS, side="right")
    return all(checked[length - 1] <= level for length, level in zip(lengths, _LEVELS, strict=True) if length)
