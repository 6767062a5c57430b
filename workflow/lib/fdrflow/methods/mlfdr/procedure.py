"""From the two regressions' estimates to discoveries."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_choice, check_level, errors_of, numbers
from fdrflow.compute.arrays import Mask, Matrix, Vector
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Fallback, Notice
from fdrflow.methods.baselines.mediation import max_p, pair
from fdrflow.methods.blocks import in_blocks
from fdrflow.methods.docstrings import with_options
from fdrflow.methods.fallbacks import FEWEST_TESTS, to_classical, too_little_to_learn
from fdrflow.methods.mlfdr.estimation import MOST_COMPONENTS, fit_bivariate, fit_two_step
from fdrflow.methods.mlfdr.fitted import MlfdrModel, in_units
from fdrflow.methods.mlfdr.likelihood import Settings
from fdrflow.methods.mlfdr.model import Components, Path
from fdrflow.methods.mlfdr.thinning import thinned
from fdrflow.methods.result import Result, fit_record
from fdrflow.methods.thresholds import step_up
from fdrflow.methods.two_groups import result_columns, with_own_evidence
from fdrflow.prep.tails import p_from_z

# The paper's advice (appendix D): the bivariate EM up to this many components in all.
_MOST_BIVARIATE = 3
# The unit of effect size is this quantile of the errors, because only precise markers can separate small
# effects from 0.
_PRECISE = 0.1
# Larger scores are no more certain, and would make the likelihood too steep, so their errors are widened.
_LARGEST_SCORE = 300
# Warn if negligible components hold more than the first share of the markers, plus the second over
# sqrt(tests) for chance.
_WARNING_SHARE, _CHANCE_SHARE = 0.15, 4
# The joint weights are fitted to at most this many weighted rows.
_JOINT_ROWS = 50_000
_BLOCK = 1 << 15


@dataclass(frozen=True, kw_only=True)
class MlfdrResult(Result):
    """What `mlfdr` finds, with one entry per marker.

    It has the ``discovery``, ``qvalue``, ``fit`` and ``model`` of every `Result`.

    Attributes
    ----------
    lfdr : ndarray, (markers,)
        The local false discovery rate: the posterior probability that a path is 0. NaN after a fallback.
    """

    lfdr: Vector


@with_options
def mlfdr(
    alpha: ArrayLike,
    alpha_se: ArrayLike,
    beta: ArrayLike,
    beta_se: ArrayLike,
    *,
    fdr: float = 0.05,
    components: str | Sequence[int] = "auto",
    em: str = "auto",
    pseudo_observations: float = 3,
    separation: float = 1,
    error_dependence: bool = True,
    max_iterations: int = 2000,
) -> MlfdrResult:
    """Find mediators by mediation analysis with local false discovery rates (MLFDR).

    A mediator is a marker whose alpha and beta are both not 0. The FDR is controlled as the number of markers
    grows, if the effects are a mixture of normals and the two paths' errors are independent.

    Parameters
    ----------
    alpha, alpha_se : array_like, (markers,)
        The exposure's estimated effect on each marker, and its standard error. NaN leaves a marker out.
    beta, beta_se : array_like, (markers,)
        The same for each marker's effect on the outcome, given the exposure.
    fdr : float, default 0.05
        The false discovery rate to keep.
    {options}

    Returns
    -------
    MlfdrResult
        With under 300 markers, only top hits, or no convergence, these are the results of max-p.

    References
    ----------
    Roy A, Zhang X (2024). Powerful large-scale inference in high dimensional mediation analysis.
    arXiv:2402.13933.

    Examples
    --------
    >>> import numpy as np
    >>> import fdrflow
    >>> study = fdrflow.simulate.scenarios("mlfdr")["both_signs"](np.random.default_rng(1))
    >>> result = fdrflow.mlfdr(**study.inputs)
    >>> int(result.discovery.sum())
    307
    """
    check_level(fdr)
    check_choice("em", em, ("auto", "bivariate", "two_step"))
    counts = _component_counts(components)
    settings = Settings(
        pseudo_observations=_at_least("pseudo_observations", pseudo_observations, 0),
        separation=_at_least("separation", separation, 0),
        error_dependence=error_dependence,
        max_iterations=int(_at_least("max_iterations", max_iterations, 1)),
    )
    observed, z, se = _observed(alpha, alpha_se, beta, beta_se)
    if observed.sum() >= FEWEST_TESTS:
        _refuse_identical(z)
    if fallback := too_little_to_learn("mediation", z.T):
        return _fall_back(observed, z, fdr, fallback)

    units = np.array([_unit(*path) for path in zip(z, se, strict=True)])
    se = in_units(se, units)
    paths = _canonical(z, se)
    sample = thinned(paths, _JOINT_ROWS)
    if em == "auto":
        em = "bivariate" if counts and sum(counts) <= _MOST_BIVARIATE else "two_step"
    prior, converged = fit_two_step(paths, sample, counts, settings)
    if em == "bivariate":
        prior, converged = fit_bivariate(sample, prior, settings)
    if not converged:
        cause = f"the prior did not converge in {max_iterations:,} iterations"
        fallback = to_classical("mediation", "not_converged", cause, "Raise `max_iterations`.")
        return _fall_back(observed, z, fdr, fallback, converged=False)

    lfdr = in_blocks(lambda z, se: prior.lfdr(*map(Path.of, z.T, se.T)), z.T, se.T, what="MLFDR", size=_BLOCK)
    qvalue = step_up(with_own_evidence(lfdr, np.abs(z).min(axis=0)) if separation else lfdr)
    described = {
        "alpha": _describe(prior.alpha, prior.weights.sum(axis=1), units[0], separation),
        "beta": _describe(prior.beta, prior.weights.sum(axis=0), units[1], separation),
    }
    fit = fit_record(
        warnings=list(_shifted_nulls(described, z.shape[1])),
        em=em,
        tests=observed.sum(),
        proportions=prior.proportions(sample.paths[0], sample.paths[1], sample.counts),
        components=described,
        weights=prior.weights,
        reference_se={"alpha": units[0], "beta": units[1]},
    )
    columns = result_columns(observed, fdr, qvalue=qvalue, lfdr=lfdr)
    return MlfdrResult(**columns, fit=fit, model=MlfdrModel(prior, units))


def _component_counts(components: str | Sequence[int]) -> list[int] | None:
    if isinstance(components, str) and components == "auto":
        return None
    counts = np.asarray(components, dtype=object)
    if counts.shape != (2,) or not all(
        isinstance(n, Integral) and 0 < int(n) <= MOST_COMPONENTS for n in counts
    ):
        raise InputError(
            f"components cannot be {components!r}. Give 'auto', or the numbers of normals for alpha and "
            f"for beta, each from 1 to {MOST_COMPONENTS}, such as [1, 1]."
        )
    return [int(count) for count in counts]


def _at_least(name: str, value: float, least: float) -> float:
    if not (isinstance(value, Real) and least <= value < np.inf):
        raise InputError(f"{name} is {value!r}, but must be a finite number of at least {least}.")
    return value


def _observed(
    alpha: ArrayLike, alpha_se: ArrayLike, beta: ArrayLike, beta_se: ArrayLike
) -> tuple[Mask, Matrix, Matrix]:
    """The markers that have all four values, and their z-scores and errors, paths by markers."""
    alpha, beta = pair(partial(numbers, ndim=1), alpha=alpha, beta=beta)
    se = np.array([errors_of("alpha_se", alpha_se, alpha), errors_of("beta_se", beta_se, beta)])
    estimate = np.array([alpha, beta])
    se = np.maximum(se, np.abs(estimate) / _LARGEST_SCORE)
    z = estimate / se
    observed = ~np.isnan(z).any(axis=0)
    return observed, z.compress(observed, axis=1), se.compress(observed, axis=1)


def _refuse_identical(z: Matrix) -> None:
    if z.any() and np.allclose(np.abs(z[0]), np.abs(z[1])):
        raise InputError(
            "alpha and beta have the same z-scores, but their errors must be independent. Give the "
            "exposure's effect on the mediator as alpha, and the mediator's effect on the outcome as beta."
        )


def _unit(z: Vector, se: Vector) -> float:
    """The error of a precise null marker. Signals are left out, since standardising shrinks their errors."""
    size = np.abs(z)
    return float(np.quantile(se[size <= np.median(size)], _PRECISE))


def _canonical(z: Matrix, se: Matrix) -> list[Path]:
    """The data sorted and in single precision, so that row order and units leave no trace in the fit."""
    values = np.vstack([z, se]).astype(np.float32)
    # One key sorts far quicker than four: alpha's z-score, with the other values' bits to break ties.
    bits = values.view(np.uint32)
    key = bits[0].astype(np.uint64) << 32 | bits[1] + 3 * bits[2] + 5 * bits[3]
    values = values.take(np.argsort(key), axis=1).astype(float)
    return [Path.of(values[0], values[2]), Path.of(values[1], values[3])]


def _shifted_nulls(described: dict[str, list[dict[str, Any]]], tests: int) -> Iterator[Notice]:
    for path, components in described.items():
        share = sum(each["share"] for each in components if each["negligible"])
        if share > _WARNING_SHARE + _CHANCE_SHARE / np.sqrt(tests):
            yield Notice(
                "weak_effects",
                f"About {share:.0%} of the mediators seem to have a very weak effect on the {path} path. "
                "Correlated mediators give that pattern by chance, so these effects were counted as none. "
                "Add cell composition and batch as covariates, or try null_model: empirical.",
            )


def _describe(components: Components, shares: Vector, unit: float, separation: float) -> list[dict[str, Any]]:
    """In the units of the estimates, for a marker with the reference error."""
    constant = np.zeros(len(components.mean))
    columns = {
        "share": shares[1:],
        "mean": components.mean * unit,
        "sd": np.sqrt(components.variance) * unit,
        "negligible": components.negligible(separation),
        "slope": constant if components.slope is None else components.slope,
        "exponent": constant if components.exponent is None else components.exponent,
    }
    return [{name: values[at] for name, values in columns.items()} for at in range(len(constant))]


def _fall_back(
    observed: Mask, z: Matrix, fdr: float, fallback: Fallback, converged: bool = True
) -> MlfdrResult:
    baseline = max_p(*p_from_z(z), fdr=fdr)
    columns = result_columns(observed, fdr, qvalue=baseline.qvalue, lfdr=np.nan)
    fit = fit_record(converged=converged, fallback=fallback, tests=observed.sum())
    return MlfdrResult(**columns, fit=fit, model=baseline.model)
