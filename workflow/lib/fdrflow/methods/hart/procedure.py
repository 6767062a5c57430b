"""HART: heteroscedasticity-adjusted ranking and thresholding (Fu, Gang, James and Sun)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_choice, check_level, errors_of, numbers
from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Notice
from fdrflow.methods.baselines.models import ZTestModel
from fdrflow.methods.binning import Groups, even_codes
from fdrflow.methods.docstrings import with_options
from fdrflow.methods.fallbacks import to_classical, too_little_to_learn
from fdrflow.methods.fitted import LARGEST_SCORE
from fdrflow.methods.hart.density import Density
from fdrflow.methods.hart.kernel import kernel_density
from fdrflow.methods.hart.mixture import mixture_density
from fdrflow.methods.hart.model import HartModel
from fdrflow.methods.result import Result, fit_record
from fdrflow.methods.thresholds import bh_qvalue, step_up
from fdrflow.methods.two_groups import checked_qvalue, one_signed, result_columns
from fdrflow.prep.null_model import fit_null_model
from fdrflow.prep.tails import log_p_from_z

# The grid on which the rejection region is measured. Past |z| = 8 there is no null mass to speak of.
_Z_STEP = 0.04
_Z_GRID = np.arange(-200, 201) * _Z_STEP
_LOG_SE_STEP = 0.04
_MOST_SE_NODES = 120
# An error this far from the rest, 1e-13 or 1e13 times their median, is a placeholder; all such are alike.
_FARTHEST_LOG_SE = 30
_ONE_SIGNED = to_classical("condition", "one_sign", "nearly all estimates have one sign, which nulls do not")
_UNCONVERGED = Notice(
    "not_converged",
    "The mixture's weights did not converge, so the lfdr may be inaccurate: try density 'kernel'.",
)


@dataclass(frozen=True, kw_only=True)
class HartResult(Result):
    """What `hart` finds, with one entry per marker.

    It has the ``discovery``, ``qvalue``, ``fit`` and ``model`` of every `Result`.

    Attributes
    ----------
    lfdr : ndarray, (markers,)
        The local false discovery rate: the posterior probability of no effect. NaN after a fallback.
    """

    lfdr: Vector


@with_options
def hart(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    fdr: float = 0.05,
    density: str = "kernel",
    share: str = "local",
    tail_check: bool = True,
    empirical_null: bool = False,
) -> HartResult:
    """Find one condition's effects by heteroscedasticity-adjusted ranking and thresholding (HART).

    Markers are ranked by their null probability given both the estimate and its standard error. The FDR is
    controlled as the number of markers grows, for errors that are known and markers that are at most weakly
    dependent.

    Parameters
    ----------
    estimate, se : array_like, (markers,)
        The estimated effects and their standard errors, with NaN where not observed.
    fdr : float, default 0.05
        The false discovery rate to keep.
    {options}

    Returns
    -------
    HartResult
        With under 300 markers, only top hits, or estimates of one sign, these are the results of BH.

    References
    ----------
    Fu L, Gang B, James GM, Sun W (2019). Information loss and power distortion from standardizing in
    multiple hypothesis testing. arXiv:1910.08107.

    Examples
    --------
    >>> import numpy as np
    >>> import fdrflow
    >>> study = fdrflow.simulate.scenarios("hart")["section 2.2"](np.random.default_rng(1))
    >>> result = fdrflow.hart(study.inputs["estimate"], study.inputs["se"])
    >>> int(result.discovery.sum())
    142
    """
    check_level(fdr)
    check_choice("density", density, ("kernel", "mixture"))
    check_choice("share", share, ("local", "constant"))
    estimate = numbers("estimate", estimate, 1)
    se = errors_of("se", se, estimate)
    observed = ~np.isnan(estimate) & ~np.isnan(se)
    with np.errstate(over="ignore"):
        z = np.clip(estimate[observed] / se[observed], -LARGEST_SCORE, LARGEST_SCORE)

    fallback = too_little_to_learn("condition", z)
    if not fallback and one_signed(z):
        fallback = _ONE_SIGNED
    if fallback:
        columns = result_columns(observed, fdr, qvalue=bh_qvalue(np.exp(log_p_from_z(z))), lfdr=np.nan)
        fit = fit_record(fallback=fallback, density=density, tests=len(z))
        return HartResult(**columns, fit=fit, model=ZTestModel())

    null_mean, null_sd = _empirical_null(z) if empirical_null else (0.0, 1.0)
    z = (z - null_mean) / null_sd
    unit = float(np.median(se[observed]))
    log_se = np.clip(np.log(se[observed]) - np.log(unit), -_FARTHEST_LOG_SE, _FARTHEST_LOG_SE)

    if density == "kernel":
        fitted = kernel_density(z, log_se, local=share == "local")
    else:
        fitted = mixture_density(z, log_se, local=share == "local", unit=unit * null_sd)
    log_se_grid, surface, null_mass = _surface(fitted, log_se)
    qvalue = checked_qvalue(fitted.lfdr, surface, null_mass) if tail_check else step_up(fitted.lfdr)

    cutoff = fitted.lfdr[qvalue <= fdr].max(initial=-np.inf)
    fit = fit_record(
        converged=fitted.converged,
        warnings=[] if fitted.converged else [_UNCONVERGED],
        density=density,
        tests=len(z),
        null_mean=null_mean,
        null_sd=null_sd,
        lfdr_cutoff=cutoff,
        region={"se": unit * np.exp(log_se_grid), **_boundary(surface <= cutoff, null_mean, null_sd)},
        **fitted.record,
    )
    model = HartModel.of(np.log(unit) + log_se_grid, _Z_GRID[::2], surface[:, ::2], null_mean, null_sd)
    return HartResult(**result_columns(observed, fdr, qvalue=qvalue, lfdr=fitted.lfdr), fit=fit, model=model)


def _empirical_null(z: Vector) -> tuple[float, float]:
    lower, upper = np.quantile(z, [0.25, 0.75])
    if lower == upper:
        raise InputError(
            f"Half of the z-scores or more equal {lower:g}, so they give no empirical null. "
            "Give NaN for markers that were not tested, or leave empirical_null off."
        )
    null = fit_null_model(z[:, None], "empirical", conditions=["z"])
    return float(null.centre[0]), float(null.sd[0])


def _surface(fitted: Density, log_se: Vector) -> tuple[Vector, Matrix, Matrix]:
    """A grid of log se; then, over it and the grid of z, the lfdr and the chance of a null marker there."""
    groups = Groups.by(even_codes(log_se, max(_LOG_SE_STEP, float(np.ptp(log_se)) / _MOST_SE_NODES)))
    grid = groups.means(log_se)
    lfdr, null_share = fitted.at(np.tile(_Z_GRID, len(grid)), np.repeat(grid, len(_Z_GRID)))
    mass = np.outer(groups.counts / len(log_se), np.exp(-(_Z_GRID**2) / 2) * _Z_STEP / np.sqrt(2 * np.pi))
    return grid, lfdr.reshape(mass.shape), null_share.reshape(mass.shape) * mass


def _boundary(rejected: np.ndarray, null_mean: float, null_sd: float) -> dict[str, Any]:
    """At each se, the z nearest to the null on either side that is rejected; infinite where none is."""
    z = np.where(rejected, _Z_GRID, np.nan)
    lower = np.where(z < 0, z, -np.inf).max(axis=1)
    upper = np.where(z > 0, z, np.inf).min(axis=1)
    return {"lower_z": null_mean + null_sd * lower, "upper_z": null_mean + null_sd * upper}
