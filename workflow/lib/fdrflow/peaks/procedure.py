"""Signals from z-scores and genotypes in memory."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_level, checked_covariance, errors_of
from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.markers import calls
from fdrflow.messages.errors import InputError
from fdrflow.methods.baselines.description import BH
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.methods.fitted import FittedModel
from fdrflow.methods.running import run_method
from fdrflow.methods.scores import Scores
from fdrflow.peaks.arguments import METHODS, check_method, checked_coordinates, checked_genotypes, table_of
from fdrflow.peaks.cautions import flip_warnings, panel_warnings
from fdrflow.peaks.found import Found
from fdrflow.peaks.inputs import Markers, Scorer
from fdrflow.peaks.ld import Linkage, Read, linkage_of
from fdrflow.peaks.result import JOINT, Signals, signals_of
from fdrflow.peaks.scan import scan
from fdrflow.peaks.selection import Selected, select
from fdrflow.peaks.survey import Survey, sample_rows, survey
from fdrflow.prep.genotypes.ld import prune
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.prep.null_model import fit_null_model
from fdrflow.prep.whitening import correlation_of


def signals(
    z: ArrayLike,
    genotypes: ArrayLike,
    chrom: ArrayLike,
    pos: ArrayLike,
    *,
    method: str | None = None,
    fdr: float = 0.05,
    se: ArrayLike | None = None,
    n: ArrayLike | None = None,
    annotations: ArrayLike | None = None,
    null_cov: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    panel: bool = False,
    window_kb: float | None = None,
    seed: int = 0,
) -> Signals:
    """Find independent signals, of which at most the share `fdr` are expected to be false.

    The method is fitted on LD-pruned markers, and scores all of them. Peaks are found by conditioning on
    LD, in the real genome and in simulated ones without signal, whose peaks count the false ones.

    Parameters
    ----------
    z : array_like, (markers, conditions) or (markers,)
        z-scores of all markers, not pruned, with NaN where not observed.
    genotypes : array_like, (markers, people)
        Copies of the effect allele, from 0 to 2, with NaN for missing. A marker that the panel lacks is a
        row of NaN.
    chrom, pos : array_like, (markers,)
        Each marker's chromosome, and its position in base pairs. Any order will do.
    method : str, optional
        "bonus", "mash" or "chi_square" for all conditions at once; "hart", "npmle", "bh" or "storey" for
        each on its own, with its own error rate. By default BONuS, or BH for one condition.
    fdr : float
        The level.
    se : array_like, optional
        Standard errors, shaped as `z`. HART needs them, and mash uses them.
    n : array_like, optional
        Sample sizes, shaped as `z`. Give them if they differ between markers.
    annotations : array_like, (markers, annotations), optional
        npmle's covariates.
    null_cov : array_like, (conditions, conditions), optional
        The covariance of a null marker's z-scores. By default it is estimated from the pruned markers,
        which costs power if the traits are polygenic.
    covariates : array_like, (people, covariates), optional
        Those that the z-scores were adjusted for, if `genotypes` are the study's own.
    panel : bool
        True if `genotypes` are other people than the study's. Their LD is then checked against `z`, and
        its sampling error is allowed for.
    window_kb : float, optional
        How far a lead marker conditions its neighbours. By default the LD decides.
    seed : int
        Of the method and the null genomes.

    Returns
    -------
    Signals
        The lead markers' rows, their q-values and more, best first. ``to_frame()`` gives a table.

    References
    ----------
    Yang, Lei, Ho and Fithian, BONuS: multiple multivariate testing with a data-adaptive test
    statistic, whose synthetic controls are whole genomes here.

    Brzyski et al. (2017), Controlling the rate of GWAS false discoveries, Genetics 205, 61-75.

    Examples
    --------
    Markers 100 and 101 are copies, and so are one signal:

    >>> rng = np.random.default_rng(1)
    >>> genotypes = rng.binomial(2, 0.3, (200, 1000)).repeat(2, axis=0)
    >>> trait = 0.5 * genotypes[100] + rng.normal(size=1000)
    >>> z = np.sqrt(1000) * np.corrcoef(trait, genotypes)[0, 1:]
    >>> found = signals(z, genotypes, np.ones(400), 1 + 10_000 * np.arange(400))
    >>> found.lead.tolist(), found.markers.tolist()
    ([100], [2])
    """
    check_level(fdr)
    z = table_of("z", z)
    method = method or (METHODS[0] if z.shape[1] > 1 else BH.name)
    se = None if se is None else errors_of("se", table_of("se", se, len(z)), z)
    annotations = None if annotations is None else table_of("annotations", annotations, len(z))
    check_method(method, z, se, annotations)
    if window_kb is not None and not window_kb >= 0.001:
        raise InputError(
            f"window_kb is {window_kb}, but must be positive. Leave it out to let the LD decide."
        )
    genotypes, coordinate = checked_genotypes(genotypes, len(z)), checked_coordinates(chrom, pos, len(z))
    people = genotypes.shape[1]
    if covariates is not None:
        covariates = table_of("covariates", covariates, people)
        if np.isnan(covariates).any():
            raise InputError("covariates has missing values. Leave those people out, here and in genotypes.")

    def reader(chosen: Indices) -> Read:
        return lambda rows: genotypes[rows] if len(chosen) == people else genotypes[rows][:, chosen]

    varies = np.fmax.reduce(genotypes, axis=1) > np.fmin.reduce(genotypes, axis=1)
    tested = _pruned(genotypes, np.flatnonzero(varies & ~np.isnan(z).all(axis=1)), coordinate)
    if null_cov is None:
        null_cov = fit_null_model(z[tested], conditions=[str(at) for at in range(z.shape[1])]).covariance
    covariance = checked_covariance("null_cov", np.atleast_2d(null_cov), z.shape[1])
    sd, correlation = np.sqrt(np.diag(covariance)), correlation_of(covariance)
    markers = Markers(
        number=np.arange(len(z)),
        ld_row=np.where(varies, np.arange(len(z)), -1),
        coordinate=coordinate,
        z=z / sd,
        top=np.abs(z),
        se=None if se is None else se * sd,
        n=None if n is None else errors_of("n", table_of("n", n, len(z)), z),
        annotations=annotations,
    )
    scorers = scorers_of(method, fitted_models(method, markers.take(tested), correlation, fdr=fdr, seed=seed))
    linkage = linkage_of(reader, len(z), people, covariates=covariates, external=panel)
    markers = markers.take(np.argsort(coordinate, kind="stable"))
    linked = np.flatnonzero(markers.ld_row >= 0)
    sample = markers.take(linked[sample_rows(len(linked))])
    plan = survey(
        sample,
        len(linked),
        scorers,
        linkage,
        correlation=correlation,
        fdr=fdr,
        window_kb=window_kb,
        seed=seed,
    )
    found = scan_genome(markers, linkage, plan)
    parts = [*zip(map(condition_of, scorers), selections(plan, found, fdr), strict=True)]
    return signals_of(parts, fdr, [*panel_warnings(plan.agreement), *flip_warnings(found[-1:])])


def selections(plan: Survey, found: Sequence[Found], fdr: float) -> list[Selected]:
    """For each of the survey's searches."""
    return [
        select(
            own,
            search.genomes,
            fdr,
            plan.correlation,
            refits=search.scorer.refits,
            in_sample=search.scorer.in_sample,
        )
        for search, own in zip(plan.searches, found, strict=False)
    ]


def scan_genome(markers: Markers, linkage: Linkage, plan: Survey) -> list[Found]:
    """`scan` over each chromosome of markers that are in genome order."""
    found = [scan(each, linkage, plan) for each in by_chromosome(markers)]
    return [Found.joined(parts) for parts in zip(*found, strict=True)]


def by_chromosome(markers: Markers) -> list[Markers]:
    breaks = 1 + np.flatnonzero(np.diff(chromosome_and_position(markers.coordinate)[0]))
    return [markers.take(slice(*span)) for span in pairwise([0, *breaks, len(markers)])]


def scorers_of(name: str, models: Sequence[FittedModel]) -> list[Scorer]:
    """`models` has the method's one model, or one for each condition."""
    method = CATALOGUE[name]

    def scorer(model: FittedModel, columns: slice) -> Scorer:
        learned = method.baseline is not None and model.name == name  # and not a classical test's
        refits = learned and method.refits_on_peaks
        return Scorer(model, columns, method.test == "sign", refits=refits, in_sample=learned and not refits)

    if method.test == "condition":
        return [scorer(model, slice(at, at + 1)) for at, model in enumerate(models)]
    return [scorer(models[0], slice(None))]


def condition_of(scorer: Scorer) -> int:
    return JOINT if scorer.columns.start is None else scorer.columns.start


def fitted_models(
    method: str, tested: Markers, correlation: Matrix, *, fdr: float, seed: int
) -> list[FittedModel]:
    """The method with its default options. Pruned markers count as independent."""
    columns = np.empty((0, 0)) if tested.annotations is None else tested.annotations.T
    scores = Scores(
        conditions=[*map(str, range(tested.z.shape[1]))],
        z=tested.z,
        se=tested.se,
        annotations={str(number): column for number, column in enumerate(columns)},
        correlation=correlation,
    )
    return run_method(CATALOGUE[method], scores, fdr=fdr, seed=seed, dependence="none", options={}).models()


def _pruned(genotypes: np.ndarray, rows: Indices, coordinate: Indices) -> Indices:
    if not len(rows):
        raise InputError("No marker has both a z-score and genotypes that vary. Check that their rows match.")
    chrom, pos = chromosome_and_position(coordinate[rows])
    proxy = prune(lambda some: calls.packed(genotypes[some].astype(np.float32)), rows, chrom, pos)
    return rows[proxy == np.arange(len(rows))]
