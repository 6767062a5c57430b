"""Step two: the posterior of any chunk of markers under a fitted model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fdrflow.compute import threads
from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.messages.errors import InputError
from fdrflow.messages.progress import progress
from fdrflow.methods.blocks import blocks
from fdrflow.methods.mash.contrasts import Contrasts
from fdrflow.methods.mash.inputs import estimates_of, z_of
from fdrflow.methods.mash.likelihood import Markers
from fdrflow.methods.mash.model import MashModel
from fdrflow.methods.mash.posterior import Membership, posterior
from fdrflow.methods.mash.prior import Prior
from fdrflow.methods.mash.subsets import BLOCK

# Sharing is judged, as in mashr, among markers with an lfsr below this in either condition; two effects
# are of similar size if they agree in sign and are within this factor.
SHARING_LFSR = 0.05
_SIMILAR = 2
# A block's log-likelihood is rounded to this power of two, so that sums are exact in any grouping.
_STEP = 2.0**-20
_COLUMNS = ("lfsr", "posterior_mean", "posterior_sd", "lfdr")
_CONTRAST_COLUMNS = _COLUMNS[:3]


@dataclass(frozen=True)
class Tally:
    """What a chunk adds to `fit`."""

    log_likelihood: float
    pairs: Indices  # (3, conditions, conditions): markers compared, of the same sign, and of similar size

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.log_likelihood + other.log_likelihood, self.pairs + other.pairs)

    @classmethod
    def empty(cls, conditions: int) -> "Tally":
        return cls(0.0, np.zeros((3, conditions, conditions), dtype=np.int64))


@dataclass(frozen=True)
class Scores:
    """The posteriors of one chunk of markers, as `score` gives them."""

    columns: dict[str, Matrix]  # lfsr, posterior_mean, posterior_sd and lfdr: (markers, conditions)
    contrasts: dict[str, dict[str, Vector]]  # for each contrast, its lfsr, posterior_mean and posterior_sd
    tally: Tally


def score(model: MashModel, estimate: ArrayLike, se: ArrayLike | None = None) -> Scores:
    """The second of mash's three steps: the posterior of a chunk of markers. See `fit_model` for an example.

    Parameters
    ----------
    model : MashModel
    estimate, se : array_like, (markers, conditions)
        As for `mash`. A marker's numbers are the same in any chunk that starts at a multiple of `BLOCK`.

    Returns
    -------
    Scores
        A missing cell, and a contrast that needs one, is NaN. After a fallback the prior is flat: the
        posterior is the estimate with its error, the lfsr is half the p-value, and there is no lfdr.
    """
    estimate, se = estimates_of(estimate, se)
    size = len(model.conditions)
    if estimate.shape[1] != size:
        raise InputError(f"estimate has {estimate.shape[1]} columns, but the model has {size} conditions.")
    weights = model.contrast_weights
    cells = np.full((len(_COLUMNS), *estimate.shape), np.nan)
    combined = np.full((len(_CONTRAST_COLUMNS), len(estimate), len(weights)), np.nan)

    def of_block(block: slice) -> Tally:
        z = z_of(estimate[block], se[block])
        observed = np.flatnonzero(~np.isnan(z).all(axis=1))
        rows, z = block.start + observed, z[observed]
        if not len(rows):
            return Tally.empty(size)
        missing = np.isnan(z)
        errors = np.where(missing, 1, se[rows])
        if model.prior is None:
            own, joint, log_likelihood = _flat(z, errors, model.null_cor, weights)
        else:
            own, joint, log_likelihood = _shrunk(z, errors, model, model.prior)
        own[:, missing] = np.nan
        joint[:, missing @ (weights != 0).T] = np.nan
        cells[:, rows], combined[:, rows] = own, joint
        return Tally(float(np.round(log_likelihood / _STEP) * _STEP), _pairs(own[0], own[1]))

    cuts = blocks(len(estimate), BLOCK)
    tally = sum(progress(threads.map_blocks(of_block, cuts), "mash: scoring", len(cuts)), Tally.empty(size))
    contrasts = {
        name: dict(zip(_CONTRAST_COLUMNS, combined[:, :, at], strict=True))
        for at, name in enumerate(model.contrasts)
    }
    return Scores(dict(zip(_COLUMNS, cells, strict=True)), contrasts, tally)


def _shrunk(z: Matrix, se: Matrix, model: MashModel, prior: Prior) -> tuple[Matrix, Matrix, float]:
    markers = Markers.of(z, 1 / se if prior.scale == "effect" else np.ones(1), model.null_cor)
    membership = Membership.of(markers, prior)
    contrasts = Contrasts.of(model.contrast_weights, se, model.null_cor)
    zeros = np.array(model.contrast_zeros or np.zeros((len(prior.families), len(contrasts))))
    cells, combined = posterior(markers, prior, membership, contrasts, zeros)
    odds = prior.zero_odds
    constants = np.log(np.sqrt(2 * np.pi) * se[~np.isnan(z)]).sum()
    return (
        np.array([cells.lfsr(odds).T, cells.mean().T * se, cells.sd().T * se, cells.lfdr(odds).T]),
        np.array(
            [combined.lfsr(odds).T, (combined.mean() * contrasts.se).T, (combined.sd() * contrasts.se).T]
        ),
        membership.log_density.sum() - constants,
    )


def _flat(z: Matrix, se: Matrix, null_cor: Matrix, weights: Matrix) -> tuple[Matrix, Matrix, float]:
    terms = se[:, None] * weights
    mean = (terms * np.nan_to_num(z)[:, None]).sum(axis=2)
    sd = np.sqrt(np.maximum((terms @ null_cor * terms).sum(axis=2), 0))
    with np.errstate(invalid="ignore", divide="ignore"):
        combined = np.array([np.where(sd > 0, special.ndtr(-np.abs(mean) / sd), 1), mean, sd])
    return np.array([special.ndtr(-np.abs(z)), z * se, se, np.full_like(z, np.nan)]), combined, 0.0


def _pairs(lfsr: Matrix, mean: Matrix) -> Indices:
    significant = lfsr < SHARING_LFSR
    rows = significant.any(axis=1)
    significant, mean = significant[rows], mean[rows]
    pairs = Tally.empty(lfsr.shape[1]).pairs
    for at, own in enumerate(mean.T[:, :, None]):
        compared = (significant | significant[:, at, None]) & ~np.isnan(mean + own)
        same_sign = compared & (np.sign(mean) == np.sign(own))
        similar = (
            same_sign & (np.abs(mean) < _SIMILAR * np.abs(own)) & (np.abs(own) < _SIMILAR * np.abs(mean))
        )
        pairs[:, at] = np.count_nonzero([compared, same_sign, similar], axis=1)
    return pairs
