"""What a file's columns say about each other. A column that was misread contradicts the rest in most rows."""

import numpy as np

from fdrflow.compute.arrays import Mask, Vector
from fdrflow.prep.sumstats.derive import Given
from fdrflow.prep.tails import z_from_log_p

_FEWEST_ROWS = 3
# How far from the middle of its limits an estimate may lie, as a share of their width. Rounding and
# profile-likelihood limits move it less.
_OFF_CENTRE = 0.2
# The logarithm of a column wins if its relative misfit is below the first, and the second times below that
# of the column as it stands.
_FITS, _CLEARLY = 0.03, 3
# A frequency that stops at 0.5 shows it only if this many variants come within 0.1 of it.
_FEWEST_NEAR_HALF = 15
# From this many samples on, a t statistic is close enough to a z-score.
LARGE_SAMPLE = 200
# The standard deviation of log se that chance alone gives at 30 degrees of freedom: sqrt(trigamma(15)) / 2.
_SPREAD_AT_30_DF, _FEWEST_ERRORS = 0.13, 20


def estimate_is_ratio(given: Given) -> bool:
    """Whether the limits or the test fit the logarithm of `estimate`, and not `estimate` itself."""
    if "estimate" not in given or "odds_ratio" in given or (given["estimate"] < 0).any():
        return False
    estimate = given["estimate"]
    with np.errstate(divide="ignore", invalid="ignore"):
        if "ci_lower" in given and not (given["ci_lower"] < 0).any():
            limits = np.array([given["ci_lower"], estimate, given["ci_upper"]])
            plain, logged = _off_centre(*limits), _off_centre(*np.log(limits))
        elif "se" in given and (z := _size_of_test(given)) is not None:
            plain, logged = (
                np.abs(np.abs(x / given["se"]) - z) / (1 + z) for x in (estimate, np.log(estimate))
            )
        else:
            return False
    return _mostly((logged < _FITS) & (plain > _CLEARLY * logged), np.isfinite(plain + logged), share=0.7)


def limits_miss_estimate(given: Given) -> bool:
    """Whether the confidence limits are centred neither on the estimate nor on the ratio's logarithm."""
    if "ci_lower" not in given:
        return False
    lower, upper, distances = given["ci_lower"], given["ci_upper"], []
    with np.errstate(divide="ignore", invalid="ignore"):
        if "estimate" in given:
            distances.append(_off_centre(lower, given["estimate"], upper))
        if "odds_ratio" in given:
            distances.append(_off_centre(*np.log([lower, given["odds_ratio"], upper])))
            distances.append(np.where(lower < 0, 1, np.nan))
    if not distances:
        return False
    nearest = np.fmin.reduce(distances)
    return _mostly(nearest > _OFF_CENTRE, np.isfinite(nearest))


def ratio_opposes_estimate(given: Given) -> bool:
    """Whether `odds_ratio` is above 1 where `estimate` is negative, as if they counted different alleles."""
    if "estimate" not in given or "odds_ratio" not in given:
        return False
    product = given["estimate"] * (given["odds_ratio"] - 1)
    return _mostly(product < 0, np.abs(product) > 0, share=0.2)


def stops_at_half(frequency: Vector) -> bool:
    """Whether the frequencies come up to 0.5 and never pass it, as those of minor alleles do."""
    return bool(np.count_nonzero(frequency > 0.4) >= _FEWEST_NEAR_HALF and not (frequency > 0.5).any())


def may_be_small_study(se: Vector) -> bool:
    """Errors that rest on few degrees of freedom scatter widely. So errors that hardly vary rest on many."""
    se = se[np.isfinite(se) & (se > 0)]
    if len(se) < _FEWEST_ERRORS:
        return False
    # One standard deviation each way, whatever the outliers.
    low, high = np.quantile(np.log(se), [0.16, 0.84])
    return bool((high - low) / 2 > _SPREAD_AT_30_DF)


def _off_centre(lower: Vector, value: Vector, upper: Vector) -> Vector:
    return np.abs((value - lower) / (upper - lower) - 0.5)


def _size_of_test(given: Given) -> Vector | None:
    if "p" in given:
        return z_from_log_p(np.log(given["p"]))
    if "neg_log10_p" in given:
        return z_from_log_p(-np.log(10) * np.abs(given["neg_log10_p"]))
    return np.abs(given["z"]) if "z" in given else None


def _mostly(found: Mask, among: Mask, share: float = 0.5) -> bool:
    return bool(among.sum() >= _FEWEST_ROWS and found[among].mean() > share)
