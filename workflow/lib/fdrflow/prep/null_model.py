"""The law of a null marker's z-scores, which every method works from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_choice, checked_covariance, numbers
from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.compute.records import plain, restored
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Notice, notices_record
from fdrflow.prep.null import cautions
from fdrflow.prep.null.choice import Choice, StudyDesign, choose, robust_covariance
from fdrflow.prep.null.trimming import MEDIAN_OF_ABS_NORMAL, Trimmed, trimmed_moments
from fdrflow.prep.null.unit_variances import unit_correlation
from fdrflow.prep.whitening import SINGULAR, correlation_of, whiten, whitening_matrix

__all__ = [
    "MODELS",
    "NullModel",
    "StudyDesign",
    "checked_covariance",
    "fit_null_model",
    "null_covariance",
    "whiten",
]

MODELS = ("auto", "robust", "theoretical", "empirical")


@dataclass(frozen=True, kw_only=True)
class NullModel:
    """The normal law of the z-scores of a marker without an effect.

    Attributes
    ----------
    model : str
        The one that was asked for, or "given". `auto` puts its choice here, which may also be "design" or
        "ld_regression".
    reason : str
        Why `auto` chose it. Empty for the other models.
    conditions : list of str
        Their names.
    centre, covariance : ndarray
        Those of a null marker's z-scores.
    inflation : ndarray
        The genomic inflation factor of each condition's raw z-scores.
    intercept, intercept_se : ndarray or None
        Each condition's intercept and its error, if LD score regression was used.
    whitened : ndarray
        The robust covariance of the whitened scores: the identity where the model fits.
    warnings : list of str
        A sentence or two each, with a `code` that says which warning it is.
    """

    model: str
    reason: str = ""
    conditions: list[str]
    centre: Vector
    covariance: Matrix
    inflation: Vector
    intercept: Vector | None = None
    intercept_se: Vector | None = None
    whitened: Matrix
    warnings: list[Notice]

    @property
    def sd(self) -> Vector:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlation(self) -> Matrix:
        return correlation_of(self.covariance)

    def to_record(self) -> dict[str, Any]:
        return plain(self) | notices_record(self.warnings)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "NullModel":
        """An older record has no `notices`, and its warnings get an empty code."""
        return restored(cls, record | {"warnings": record.get("notices", record["warnings"])})


def null_covariance(z: ArrayLike) -> Matrix:
    """The covariance of the z-scores of the markers without an effect, about 0.

    Rows beyond the chi-square 0.75 quantile of Mahalanobis distance are set aside, the covariance of the
    rest is corrected for that cut, and so on until it settles. Rows that repeat each other, as markers in
    LD do, would make that collapse. They are recognised in any order, and then only rows with a z-score
    beyond six standard deviations are set aside. Signal that is not set aside adds to the estimate, which
    costs power and not validity.

    Parameters
    ----------
    z : array_like, (markers, conditions)
        Z-scores. NaN means not observed.

    Returns
    -------
    ndarray, (conditions, conditions)
        A condition with under 100 values gets variance 1 and no correlation.

    References
    ----------
    docs/methods/null-model.md gives the steps, and docs/calibration.md the error rates that they lead to.

    Examples
    --------
    >>> z = np.random.default_rng(1).multivariate_normal([0, 0], [[1.3, 0.5], [0.5, 1]], 50_000)
    >>> z[:100] += 8
    >>> null_covariance(z).round(1).tolist()
    [[1.3, 0.5], [0.5, 1.0]]
    """
    return trimmed_moments(_scores(z), centred=True).covariance


def fit_null_model(
    z: ArrayLike,
    model: str = "robust",
    *,
    conditions: list[str],
    covariance: ArrayLike | None = None,
    study: StudyDesign | None = None,
) -> NullModel:
    """The null model of some z-scores, with warnings about them.

    Parameters
    ----------
    z : array_like, (markers, conditions)
        The tested markers by conditions. NaN means not observed.
    model : str
        "robust" has centre 0 and the robust covariance, with variances of at least 1. "theoretical" has
        centre 0, variances 1 and an estimated correlation. "empirical" estimates centre and covariance.
        "auto" takes what it can from `study`.
    conditions : list of str
        A name for each column.
    covariance : array_like, optional
        If given, it is used as it is, about 0, whatever `model` says.
    study : optional
        What is known of the design and of LD. By default the markers are variants, and nothing else is.

    Returns
    -------
    NullModel

    References
    ----------
    Bulik-Sullivan et al. (2015). LD Score regression distinguishes confounding from polygenicity in
    genome-wide association studies. Nature Genetics 47, 291-295.

    Examples
    --------
    >>> z = np.random.default_rng(1).normal(0, 1.2, (20_000, 1))
    >>> fit_null_model(z, conditions=["height"]).sd.round(1).tolist()
    [1.2]
    >>> null = fit_null_model(z, "auto", conditions=["age"], study=StudyDesign(variants=False))
    >>> null.model, null.sd.tolist()
    ('theoretical', [1.0])
    """
    scores, study = _scores(z), study or StudyDesign()
    if len(conditions) != scores.shape[1]:
        raise InputError(f"z has {scores.shape[1]} columns, but {len(conditions)} conditions are named.")
    if covariance is None:
        check_choice("null_model", model, MODELS)
    else:
        model, covariance = "given", checked_covariance("The null covariance", covariance, len(conditions))

    found = trimmed_moments(scores, centred=model != "empirical")
    choice = _choice(model, scores, found, study) if covariance is None else Choice(model, covariance)
    counts, inflation = np.transpose([_count_and_inflation(column) for column in scores.T])
    names = np.array(conditions, dtype=object)
    by_design = choice.model in ("design", "ld_regression") and study.correlation is not None
    known = by_design or choice.model == "given" or (choice.model == "theoretical" and len(names) == 1)
    return NullModel(
        model=choice.model,
        reason=choice.reason,
        conditions=list(conditions),
        centre=found.centre,
        covariance=choice.covariance,
        inflation=inflation,
        intercept=choice.intercept,
        intercept_se=choice.intercept_se,
        whitened=_whitened(found.covariance, choice.covariance),
        warnings=[
            *cautions.of_inflation(choice, study, names, inflation, counts),
            *([] if by_design and not study.variants else cautions.of_repeats(choice, found, len(scores))),
            *cautions.of_copies(names, found),
            *([] if known else cautions.of_few_rows(names, found, counts)),
        ],
    )


def _scores(z: ArrayLike) -> Matrix:
    scores = numbers("z", z, 2)
    if scores.shape[1] == 0:
        raise InputError("z has no columns. Give a column per condition.")
    return scores


def _choice(model: str, z: Matrix, found: Trimmed, study: StudyDesign) -> Choice:
    if model == "auto":
        return choose(z, found, study)
    if model == "theoretical":
        return Choice(model, unit_correlation(z, found))
    return Choice(model, found.covariance if model == "empirical" else robust_covariance(found))


def _whitened(found: Matrix, used: Matrix) -> Matrix:
    """Trimming is affine equivariant, so the whitened scores need no pass of their own."""
    matrix = whitening_matrix(used)
    if matrix.shape[1] < len(used):
        values, vectors = np.linalg.eigh(correlation_of(used))
        matrix = matrix @ vectors[:, values > SINGULAR].T
    return matrix.T @ found @ matrix


def _count_and_inflation(column: Vector) -> tuple[int, float]:
    sizes = np.abs(column)
    sizes = sizes[~np.isnan(sizes)]
    median = np.median(sizes, overwrite_input=True) if len(sizes) else np.nan
    return len(sizes), float(median / MEDIAN_OF_ABS_NORMAL) ** 2
