"""The two-groups model with covariates (Deb, Saha, Guntuboyina and Sen), guarded so that its FDR holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_choice, check_level, numbers
from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Fallback, Notice
from fdrflow.methods.baselines.models import ZTestModel
from fdrflow.methods.binning import Groups, score_codes
from fdrflow.methods.blocks import in_blocks
from fdrflow.methods.docstrings import with_options
from fdrflow.methods.fallbacks import FEWEST_TESTS, too_little_to_learn
from fdrflow.methods.fitted import LARGEST_SCORE
from fdrflow.methods.npmle.densities import LEAST_COVERED, Components, Null
from fdrflow.methods.npmle.fitted import NpmleModel
from fdrflow.methods.npmle.gate import GATE_LEVEL, distance_covariance_test, score_test
from fdrflow.methods.npmle.links import LINKS
from fdrflow.methods.npmle.model import (
    Recipe,
    Scores,
    TwoGroupsFit,
    constant_model,
    covariate_model,
    too_narrow,
)
from fdrflow.methods.npmle.pictures import histograms, prior_curves
from fdrflow.methods.npmle.terms import Term, covariate_table, terms_of
from fdrflow.methods.result import Result, fit_record
from fdrflow.methods.thresholds import bh_qvalue, step_up
from fdrflow.methods.two_groups import checked_qvalue, one_signed, result_columns

MOST_DF = 10
# Where the null is too wide, a slightly shifted component fits some nulls better than the null does.
_NARROW_SEPARATION = 1.5

_NARROW = Notice(
    "narrow_null",
    "The scores near 0 are less spread than the null says, which costs npmle power. If the standard errors "
    "are too large, try null_model: empirical; if zeros stand for untested markers, make them missing.",
)
_UNCONVERGED = Notice(
    "not_converged",
    "The non-null density did not converge, so the lfdr may be inaccurate: try another density.",
)


@dataclass(frozen=True, kw_only=True)
class NpmleResult(Result):
    """What `npmle` finds, with one entry per marker.

    It has the ``discovery``, ``qvalue``, ``fit`` and ``model`` of every `Result`.

    Attributes
    ----------
    lfdr : ndarray, (markers,)
        The local false discovery rate: the posterior probability of no effect. NaN if BH was used.
    prior : ndarray, (markers,)
        The probability of an effect, given the covariates alone.
    """

    lfdr: Vector
    prior: Vector


@with_options
def npmle(
    z: ArrayLike,
    covariates: ArrayLike,
    *,
    fdr: float = 0.05,
    seed: int = 0,
    signed: bool = True,
    names: Sequence[str] | None = None,
    estimator: str = "full",
    link: str = "logit",
    shape: str = "spline",
    df: int = 3,
    density: str = "gaussian",
    null_density: Callable[[Vector], ArrayLike] | None = None,
    gate: str = "score",
    separation: float = 0.5,
    guards: bool = True,
) -> NpmleResult:
    """Find one condition's effects with the help of annotations, by nonparametric maximum likelihood.

    Markers are ranked by their null probability given their z-score and their covariates. The FDR is
    controlled as the number of markers grows, for covariates that say nothing about a null marker's z-score.

    Parameters
    ----------
    z : array_like, (markers,)
        z-scores, with NaN where not observed.
    covariates : array_like, (markers, annotations) or (markers,)
        What may predict an effect, such as allele frequency. NaN is a level of its own.
    fdr : float, default 0.05
        The false discovery rate to keep.
    seed : int, default 0
        Seeds the subsamples of a large fit, and the distance covariance test.
    signed : bool, default True
        False for scores without a sign: ``scipy.stats.norm.isf(p / 2)`` of two-sided p-values.
    names : sequence of str, optional
        The covariates' names. By default a data frame's columns, or numbers.
    {options}

    Returns
    -------
    NpmleResult
        With under 300 markers, or only top hits, these are the results of BH.

    References
    ----------
    Deb N, Saha S, Guntuboyina A, Sen B (2018). Two-component mixture model in the presence of covariates.
    arXiv:1810.07897.

    Examples
    --------
    >>> import numpy as np
    >>> import fdrflow
    >>> study = fdrflow.simulate.scenarios("npmle")["A(i)"](np.random.default_rng(1))
    >>> result = fdrflow.npmle(study.inputs["z"], study.inputs["covariates"])
    >>> int(result.discovery.sum())
    352
    """
    check_level(fdr)
    check_choice("estimator", estimator, ("full", "marginal1", "marginal2"))
    check_choice("link", link, tuple(LINKS))
    check_choice("shape", shape, ("spline", "increasing", "decreasing"))
    check_choice("density", density, ("gaussian", "decreasing"))
    check_choice("gate", gate, ("score", "distance_covariance"))
    if df not in range(1, MOST_DF + 1):
        raise InputError(f"df is {df!r}, but must be a whole number from 1 to {MOST_DF}.")
    if not 0 <= separation <= LEAST_COVERED:
        raise InputError(f"separation is {separation!r}, but must lie from 0 to {LEAST_COVERED}.")
    z, covariates, names = _checked(z, covariates, names, signed)
    observed = ~np.isnan(z)
    if not observed.all():
        z, covariates = z[observed], covariates[observed]
    z = np.clip(z, -LARGEST_SCORE, LARGEST_SCORE)
    if signed and null_density is None and one_signed(z):
        z, signed = np.abs(z), False
    null = Null(signed, null_density)

    fallback = too_little_to_learn("condition", null.standardised(z))
    if fallback:
        columns = result_columns(observed, fdr, qvalue=bh_qvalue(null.pvalue(z)), lfdr=np.nan, prior=np.nan)
        fit = fit_record(fallback=fallback, tests=len(z), prior_curves=[], histograms=[])
        return NpmleResult(**columns, fit=fit, model=ZTestModel())

    terms, warnings = terms_of(covariates, names, shape, int(df))
    bins = Groups.by(score_codes(z))
    scores = Scores(bins, bins.means(z), null, Components.covering(z, density, signed))
    model = constant = constant_model(scores)
    gate_pvalue = _gate_pvalue(gate, z, terms, scores, constant, seed)
    if guards and too_narrow(scores, constant):
        separation, warnings = max(separation, _NARROW_SEPARATION), [*warnings, _NARROW]

    if not terms:
        fallback = _one_prior("constant_annotations", "no annotation varies")
    elif guards and gate_pvalue > GATE_LEVEL:
        fallback = _one_prior(
            "idle_annotations", f"the annotations were not shown to matter (p > {GATE_LEVEL})"
        )
    else:
        recipe = Recipe(
            estimator=estimator, link=LINKS[link], separation=separation * guards, penalised=guards, seed=seed
        )
        model = covariate_model(scores, terms, constant, recipe)
    converged = model.converged
    if model is not constant and not converged:
        model = constant
        fallback = _one_prior("not_converged", "the fit with the annotations did not converge")

    lfdr = in_blocks(model.lfdr, z, model.prior, what="npmle")
    qvalue = checked_qvalue(lfdr, *model.surface()) if guards else step_up(lfdr)
    fit = fit_record(
        converged=converged,
        fallback=fallback,
        warnings=warnings if model.converged else [*warnings, _UNCONVERGED],
        tests=len(z),
        signed=signed,
        gate={"test": gate, "pvalue": gate_pvalue, "level": GATE_LEVEL, "passed": gate_pvalue <= GATE_LEVEL},
        lfdr_cutoff=lfdr.max(where=qvalue <= fdr, initial=-np.inf),
        prior_curves=prior_curves(terms, model.prior),
        histograms=histograms(terms, null.pvalue(z)),
        **model.record(),
    )
    columns = result_columns(observed, fdr, qvalue=qvalue, lfdr=lfdr, prior=model.prior)
    return NpmleResult(**columns, fit=fit, model=NpmleModel.of(model, terms, names, link))


def _one_prior(code: str, cause: str) -> Fallback:
    return Fallback(code, "One prior was used for all markers", cause, replaced=False)


def _gate_pvalue(
    gate: str, z: Vector, terms: list[Term], scores: Scores, constant: TwoGroupsFit, seed: int
) -> float:
    if terms and gate == "distance_covariance":
        return distance_covariance_test(z, np.column_stack([term.rank() for term in terms]), seed=seed)[1]
    non_null = 1 - constant.lfdr(scores.centres, constant.prior[:1])
    return score_test(terms, non_null[scores.bins.of])


def _checked(
    z: ArrayLike, covariates: ArrayLike, names: Sequence[str] | None, signed: bool
) -> tuple[Vector, Matrix, list[str]]:
    z = numbers("z", z, 1)
    if names is None and hasattr(covariates, "columns"):
        names = list(covariates.columns)
    table = covariate_table(covariates, len(z))
    if names is None:
        names = [f"covariate {column + 1}" for column in range(table.shape[1])]
    if len(names) != table.shape[1]:
        raise InputError(f"names has {len(names)} entries, but covariates has {table.shape[1]} columns.")
    least, largest = np.fmin.reduce(z, initial=np.inf), np.fmax.reduce(z, initial=-np.inf)
    if not signed and least < 0:
        raise InputError(f"z is as low as {least:g}, but signed=False is for scores that have no sign.")
    if least >= 0 and least < largest <= 1 and np.count_nonzero(z >= 0) >= FEWEST_TESTS:
        raise InputError(
            "z lies between 0 and 1, so it seems to hold p-values. "
            "Give scipy.stats.norm.isf(p / 2) instead, with signed=False."
        )
    return z, table, [str(name) for name in names]
