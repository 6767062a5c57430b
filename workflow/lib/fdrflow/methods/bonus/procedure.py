"""BONuS: the bag of null statistics (Yang, Lei, Ho and Fithian)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_choice, check_level, checked_covariance, numbers
from fdrflow.compute.arrays import Mask, Matrix, Vector
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Fallback
from fdrflow.methods.baselines.joint import chi_square
from fdrflow.methods.baselines.models import ChiSquareModel
from fdrflow.methods.bonus.candidates import CHI_SQUARE, OWN, Family, GaussianFamily
from fdrflow.methods.bonus.double import Trial, with_second_layer
from fdrflow.methods.bonus.evidence import Learner, Sample, Statistic
from fdrflow.methods.bonus.masking import shrink_region
from fdrflow.methods.bonus.model import model_of
from fdrflow.methods.bonus.observed import with_patterns
from fdrflow.methods.bonus.pool import Pool, Sampler
from fdrflow.methods.bonus.record import model_record, warnings_of
from fdrflow.methods.bonus.space import Space, checked_statistic, normal_space, sampled_space
from fdrflow.methods.docstrings import with_options
from fdrflow.methods.fallbacks import to_classical, too_little_to_learn
from fdrflow.methods.fitted import LARGEST_SCORE
from fdrflow.methods.nulls import lacks_nulls
from fdrflow.methods.result import Result, fit_record
from fdrflow.methods.two_groups import result_columns
from fdrflow.prep.null.trimming import REPEATED_ROWS, rows_repeat

# A list of one discovery needs n / fdr controls, times Storey's estimate of the null share. This many times
# sqrt(n) more markers are allowed for, in case that estimate exceeds 1 by chance.
SPARE_ROOTS = 8
# At a very small fdr, the default number of controls is capped at the larger of these two limits.
MOST_CONTROLS, MOST_CONTROLS_PER_MARKER = 200_000_000, 100
# A fit sees this many top rows in full: a tenth of the markers or more, within these bounds.
TOP_PER_CONDITION, FEWEST_TOP, MOST_TOP = 30, 300, 4000
# The first fit picks its top rows by the chi-square, which finds fewer of the signals the more conditions
# there are. So it takes this many rows per entry of the covariance matrix, up to this many values in all.
FIRST_TOP_PER_CELL, FIRST_TOP_CELLS = 15, 1 << 21
# Up to this share of missing cells, filling them with noise costs few discoveries and saves much time.
MOST_FILLED = 0.01
CHECKED_ROWS = 200_000  # ample to tell whether the input holds only top hits


@dataclass(frozen=True, kw_only=True)
class BonusResult(Result):
    """What `bonus` finds, with one entry per marker.

    It has the ``discovery``, ``qvalue``, ``fit`` and ``model`` of every `Result`.

    Attributes
    ----------
    statistic : ndarray, (markers,)
        The last statistic learned. Larger is less like the null.
    """

    statistic: Vector


@with_options
def bonus(
    z: ArrayLike,
    *,
    fdr: float = 0.05,
    null_cov: ArrayLike | None = None,
    seed: int = 0,
    variant: str = "storey",
    controls: float | None = None,
    refit: bool = True,
    double: bool = True,
    estimator: str = "em",
    max_rank: int = 20,
    statistic: Statistic | None = None,
    learner: Learner | None = None,
    null_sampler: Sampler | None = None,
) -> BonusResult:
    """Find the markers with an effect in any condition, by the bag of null statistics (BONuS).

    A joint test is learned from the markers while they are hidden among synthetic null rows. The FDR is at
    most `fdr` in finite samples, however poor the learned test, if the null rows are independent draws from
    N(0, `null_cov`), or from `null_sampler`.

    Parameters
    ----------
    z : array_like, (markers, conditions)
        z-scores, with NaN where not observed.
    fdr : float, default 0.05
        The false discovery rate to keep.
    null_cov : array_like, (conditions, conditions), optional
        The covariance of a null marker's z-scores, such as `null_covariance` gives. By default the identity.
    seed : int, default 0
        Seeds the synthetic rows.
    {options}

    Returns
    -------
    BonusResult
        With under 300 markers, only top hits, or a few LD blocks, these are the chi-square test's results.

    References
    ----------
    Yang C-Y, Lei L, Ho N, Fithian W (2021). BONuS: Multiple multivariate testing with a data-adaptive test
    statistic. arXiv:2106.15743.

    Examples
    --------
    >>> import numpy as np
    >>> import fdrflow
    >>> study = fdrflow.simulate.scenarios("bonus")["heavy tails"](np.random.default_rng(1))
    >>> result = fdrflow.bonus(study.inputs["z"])
    >>> int(result.discovery.sum())
    131
    """
    check_level(fdr)
    check_choice("variant", variant, ("storey", "bh"))
    check_choice("estimator", estimator, ("em", "pca"))
    if controls is not None and not 0 < controls < np.inf:
        raise InputError(f"controls is {controls}, but must be a positive number per marker, such as 20.")
    if max_rank < 1:
        raise InputError(f"max_rank is {max_rank}, but must be 1 or more.")
    if statistic and learner:
        raise InputError("Give either statistic (a fixed one) or learner (which returns one), not both.")
    z = numbers("z", z, 2)
    covariance = _null_covariance(z, null_cov)
    observed = np.asarray(~np.isnan(z).all(axis=1))
    z = z if observed.all() else z[observed]
    own = learner or (statistic and (lambda _: statistic))

    if null_sampler and len(z):
        space = sampled_space(z, null_sampler, seed, whitened=not own)
    else:
        z = _bounded(z)
        space = normal_space(z, covariance, seed, whitened=not own)
    if fallback := _fallback(z, covariance, normal=space.normal, built_in=not (own or null_sampler)):
        return _baseline(z, observed, covariance, fdr, fallback)

    gaussian = GaussianFamily(by_pca=estimator == "pca", most_rank=max_rank)
    family = _own_family(own, "learner" if learner else "statistic", space) if own else gaussian
    missing = np.isnan(z)
    if not own and missing.mean() > MOST_FILLED:
        space, family = with_patterns(space, family, missing, covariance)
    pool = Pool(markers=space.markers, controls=_controls(len(z), fdr, controls), draw=space.draw, seed=seed)
    top = int(np.clip(max(len(z) // 10, TOP_PER_CONDITION * z.shape[1]), FEWEST_TOP, MOST_TOP))
    trial = Trial(
        family=family,
        second_layer=lambda: pool.second_layer,
        normal=space.normal,
        cautious=estimator != "pca",
    )

    # Double BONuS needs each candidate's null tail, and protection from overfitting. The likelihood fit on a
    # normal null has both built in; every other statistic gets them from a second layer of controls.
    simulated = bool(own or null_sampler) or estimator == "pca"
    first, chosen, promised = _first_statistic(pool, space, trial, fdr, top, double, simulated)
    learns = refit and chosen != CHI_SQUARE and statistic is None
    outcome = shrink_region(
        pool, first, trial.learner(chosen) if learns else None, fdr=fdr, storey=variant == "storey", top=top
    )

    scores = pool.marker_scores(outcome.statistic, np.arange(len(z)))
    null_share = outcome.nulls_per_control * pool.controls / len(z)
    converged = gaussian.model is None or gaussian.model.converged
    warnings = warnings_of(z, space, bool(own), outcome.qvalue, outcome.nulls_per_control, fdr, converged)
    fit = fit_record(
        converged=converged,
        warnings=[*warnings],
        variant=variant,
        tests=len(z),
        controls=pool.controls,
        null_share=null_share if variant == "storey" else 1.0,
        refits=outcome.refits,
        candidates=[{"name": name, "discoveries": round(count)} for name, count in promised.items()],
        chosen=chosen,
        **model_record(gaussian.model, space.colouring),
    )
    model = model_of(outcome.statistic, covariance) if space.normal else ChiSquareModel(covariance)
    columns = result_columns(observed, fdr, qvalue=outcome.qvalue, statistic=scores)
    return BonusResult(**columns, fit=fit, model=model)


def _first_statistic(
    pool: Pool, space: Space, trial: Trial, fdr: float, top: int, double: bool, simulated: bool
) -> tuple[Statistic, str, dict[str, float]]:
    """Step 0, from the pool alone: the statistic, its name, and what each candidate promised."""
    survey = pool.survey(space.agnostic)
    norms = space.agnostic(survey.rows)

    # A first fit shows which rows matter, and a second looks at those.
    d = len(space.colouring)
    wide = survey.thinned(max(top, min(FIRST_TOP_PER_CELL * d * d, FIRST_TOP_CELLS // d)), norms)
    rough = next(iter(trial.family(pool.evidence(wide)).values()))
    narrow = survey.thinned(top, norms, rough(survey.rows))
    evidence = pool.evidence(narrow, last=rough)
    candidates = trial.family(evidence)
    chosen, promised = next(iter(candidates)), dict[str, float]()
    if double and simulated:
        layer = pool.more_controls(int(pool.controls * pool.held_share))
        sample = Sample.whole(layer).thinned(top, space.agnostic(layer), rough(layer))
        rivals = trial.family(with_second_layer(evidence, sample))
        chosen, promised = replace(trial, second_layer=lambda: layer, normal=False).run(rivals, evidence, fdr)
    elif double:
        chosen, promised = trial.run(candidates, evidence, fdr)
    return trial.statistic(candidates, chosen), chosen, promised


def _own_family(learner: Learner, name: str, space: Space) -> Family:
    return lambda evidence: {OWN: checked_statistic(name, learner(evidence)), CHI_SQUARE: space.agnostic}


def _controls(markers: int, fdr: float, per_marker: float | None) -> int:
    if per_marker is not None:
        return int(np.ceil(per_marker * markers))
    wanted = (markers + SPARE_ROOTS * np.sqrt(markers)) / fdr
    return int(min(wanted, max(MOST_CONTROLS, MOST_CONTROLS_PER_MARKER * markers)))


def _bounded(z: Matrix) -> Matrix:
    beyond = (z > LARGEST_SCORE).any() or (z < -LARGEST_SCORE).any()
    return np.clip(z, -LARGEST_SCORE, LARGEST_SCORE) if beyond else z


def _null_covariance(z: Matrix, null_cov: ArrayLike | None) -> Matrix:
    if z.shape[1] == 0:
        raise InputError("z has no columns. Give a column per condition.")
    return np.eye(z.shape[1]) if null_cov is None else checked_covariance("null_cov", null_cov, z.shape[1])


def _fallback(z: Matrix, covariance: Matrix, *, normal: bool, built_in: bool) -> Fallback | None:
    """A user's own statistic or null needs no more than one test, and that null says nothing of top hits."""
    sample = z[:: len(z) // CHECKED_ROWS + 1] / np.sqrt(np.diag(covariance))
    if built_in or not len(z) or (normal and lacks_nulls(sample)):
        fallback = too_little_to_learn("joint", sample)
        return fallback or (to_classical("joint", "repeated_rows", REPEATED_ROWS) if rows_repeat(z) else None)
    return None


def _baseline(z: Matrix, observed: Mask, covariance: Matrix, fdr: float, fallback: Fallback) -> BonusResult:
    found = chi_square(z, null_cov=covariance, fdr=fdr)
    fit = fit_record(
        fallback=fallback,
        tests=len(z),
        candidates=[],
        chosen=CHI_SQUARE,
        **model_record(None, covariance),
    )
    columns = result_columns(observed, fdr, qvalue=found.qvalue, statistic=found.statistic)
    return BonusResult(**columns, fit=fit, model=found.model)
