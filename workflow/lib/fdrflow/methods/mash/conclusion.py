"""Step three: one threshold over all cells, and the record of the fit."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fdrflow.compute.arguments import check_level
from fdrflow.compute.arrays import Matrix
from fdrflow.methods.mash.model import LEVELS, MashModel
from fdrflow.methods.mash.prior import Prior
from fdrflow.methods.mash.scoring import SHARING_LFSR, Tally
from fdrflow.methods.result import Result, fit_record
from fdrflow.methods.thresholds import bh_qvalue, step_up

# The heaviest patterns come with their matrices, for a picture: this many, within this many entries in all.
_MOST_MATRICES = 6
_MOST_ENTRIES = 5000
_DECIMALS = 3


def qvalues(model: MashModel, lfsr: Matrix) -> Matrix:
    """s-values; or after a fallback, when the lfsr is half the p-value, Benjamini-Hochberg's."""
    return bh_qvalue(2 * lfsr) if model.prior is None else step_up(lfsr)


def conclude(model: MashModel, lfsr: Matrix, tallies: Iterable[Tally], *, fdr: float = 0.05) -> Result:
    """The last of mash's three steps: one threshold over all chunks. See `fit_model` for an example.

    Parameters
    ----------
    model : MashModel
    lfsr : ndarray, (markers, conditions)
        Of every marker, from `score`.
    tallies : iterable of Tally
        Of every chunk.
    fdr : float, default 0.05
        The false sign rate to keep.

    Returns
    -------
    Result
    """
    check_level(fdr)
    qvalue = qvalues(model, lfsr)
    discovery = qvalue <= fdr
    tally = sum(tallies, Tally.empty(len(model.conditions)))
    with np.errstate(invalid="ignore"):
        by_sign, by_size = np.round(tally.pairs[1:] / tally.pairs[0], _DECIMALS)
    fit = fit_record(
        converged=model.converged,
        fallback=model.fallback,
        warnings=model.warnings,
        conditions=model.conditions,
        markers=model.markers,
        log_likelihood=model.prior and tally.log_likelihood,
        patterns=_patterns(model.prior) if model.prior else [],
        sharing={"lfsr": SHARING_LFSR, "sign": by_sign, "magnitude": by_size},
        calls=_calls(model, int(np.count_nonzero(discovery)), fdr),
        prior=model.prior and model.prior.to_record(),
    )
    return Result(discovery=discovery, qvalue=qvalue, fit=fit, model=model)


def _patterns(prior: Prior) -> list[dict[str, Any]]:
    """The point mass, then each pattern by weight. A matrix is scaled so that its largest variance is 1."""
    listed: list[dict[str, Any]] = [{"name": "null", "weight": prior.null_weight}]
    matrices = np.clip(_MOST_ENTRIES // prior.size**2, 1, _MOST_MATRICES)
    for family in sorted(prior.families, key=lambda family: -family.weights.sum()):
        pattern = family.pattern
        listed.append({"name": pattern.name, "weight": family.weights.sum()})
        if matrices and pattern.lone is None:
            listed[-1]["covariance"] = np.round(pattern.covariance / pattern.variances.max(), _DECIMALS)
            matrices -= 1
    return listed


def _calls(model: MashModel, count: int, fdr: float) -> dict[str, Any]:
    if model.unadjusted_calls is None or model.markers is None:
        return {"reported": count, "unadjusted": None, "unadjusted_is_estimate": False}
    return {
        "reported": count,
        "unadjusted": round(np.interp(fdr, LEVELS, model.unadjusted_calls)),
        "unadjusted_is_estimate": model.markers["sampled"] < model.markers["observed"] or fdr not in LEVELS,
    }
