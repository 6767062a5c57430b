"""Signals from z-scores and genotypes in memory."""

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_level, checked_covariance, errors_of
from fdrflow.compute.arrays import Indices
from fdrflow.markers import calls
from fdrflow.messages.errors import InputError
from fdrflow.methods.baselines.description import BH
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.peaks.arguments import (
    METHODS,
    check_method,
    checked_coordinates,
    checked_df,
    checked_frequency,
    checked_genotypes,
    table_of,
)
from fdrflow.peaks.inputs import Genome, Markers
from fdrflow.peaks.ld import Read, linkage_of
from fdrflow.peaks.pipeline import conditions_of, ranked_by, reported, scan_rows
from fdrflow.peaks.result import Signals
from fdrflow.peaks.survey import survey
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
    frequency: ArrayLike | None = None,
    df: ArrayLike | None = None,
    coverage: float = 0.95,
    window_kb: float | None = None,
    seed: int = 0,
) -> Signals:
    """Find independent signals, of which at most the share `fdr` are expected to be false.

    Peaks are found by conditioning on LD, in the real genome and in simulated ones without signal, whose
    peaks count the false ones. The method learns its prior from the peaks of other chromosomes. That prior
    ranks the peaks, and gives each signal its credible set and its shrunken effects.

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
        Standard errors, shaped as `z`. They give the posterior effects their units, and HART needs them.
    n : array_like, optional
        Sample sizes, shaped as `z`. Give them if they differ between markers.
    annotations : array_like, (markers, annotations), optional
        What is known of each marker. All but the baselines weigh markers by it, and npmle needs it.
    null_cov : array_like, (conditions, conditions), optional
        The covariance of a null marker's z-scores. By default it is estimated from the pruned markers,
        which costs power if the traits are polygenic.
    covariates : array_like, (people, covariates), optional
        Those that the z-scores were adjusted for, if `genotypes` are the study's own.
    panel : bool
        True if `genotypes` are other people than the study's. Their LD is then checked against `z`, and
        its sampling error is allowed for.
    frequency : array_like, (markers,), optional
        The effect allele's frequency in the study, against which a panel's is checked.
    df : float or array_like, (conditions,), optional
        The residual degrees of freedom, if `z` are the normal scores of t tests on these very genotypes.
        Conditioning then equals the multiple regression, which matters beside a very strong signal.
    coverage : float
        The chance that a true signal's credible set holds its causal variant.
    window_kb : float, optional
        How far a lead marker conditions its neighbours. By default the LD decides.
    seed : int
        Of the null genomes.

    Returns
    -------
    Signals
        The lead markers' rows, their q-values and more, best first. ``to_frame()`` gives a table, and
        ``sets.to_frame()`` the credible sets.

    References
    ----------
    Yang, Lei, Ho and Fithian, BONuS: multiple multivariate testing with a data-adaptive test
    statistic, whose synthetic controls are whole genomes here.

    Brzyski et al. (2017), Controlling the rate of GWAS false discoveries, Genetics 205, 61-75.

    Wang, Sarkar, Carbonetto and Stephens (2020), A simple new approach to variable selection in
    regression, with application to genetic fine mapping, JRSS B 82, 1273-1300.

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
    >>> found.sets.marker.tolist(), found.sets.pip.round(2).tolist()
    ([100, 101], [0.5, 0.5])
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
    if not 0 < coverage < 1:
        raise InputError(f"coverage is {coverage}, but must lie between 0 and 1, such as 0.95.")
    genotypes, coordinate = checked_genotypes(genotypes, len(z)), checked_coordinates(chrom, pos, len(z))
    people = genotypes.shape[1]
    if covariates is not None:
        covariates = table_of("covariates", covariates, people)
        if np.isnan(covariates).any():
            raise InputError("covariates has missing values. Leave those people out, here and in genotypes.")

    def reader(chosen: Indices) -> Read:
        return lambda rows: genotypes[rows] if len(chosen) == people else genotypes[rows][:, chosen]

    varies = np.fmax.reduce(genotypes, axis=1) > np.fmin.reduce(genotypes, axis=1)
    if not len(usable := np.flatnonzero(varies & ~np.isnan(z).all(axis=1))):
        raise InputError("No marker has both a z-score and genotypes that vary. Check that their rows match.")
    if null_cov is None:
        names = [str(at) for at in range(z.shape[1])]
        null_cov = fit_null_model(z[_pruned(genotypes, usable, coordinate)], conditions=names).covariance
    covariance = checked_covariance("null_cov", np.atleast_2d(null_cov), z.shape[1])
    sd = np.sqrt(np.diag(covariance))
    markers = Markers(
        number=np.arange(len(z)),
        ld_row=np.where(varies, np.arange(len(z)), -1),
        coordinate=coordinate,
        z=z / sd,
        raw=z,
        se=np.broadcast_to(sd, z.shape) if se is None else se * sd,
        n=None if n is None else errors_of("n", table_of("n", n, len(z)), z),
        frequency=None if frequency is None else checked_frequency(frequency, len(z)),
        annotations=annotations,
    )
    genome = Genome.of(
        markers,
        linkage=lambda _: linkage_of(reader, len(z), people, covariates=covariates, external=panel),
        correlation=correlation_of(covariance),
        null_sd=sd,
        df=np.inf if df is None else checked_df(df, z.shape[1]),
    )
    own = CATALOGUE[method]
    plan = survey(genome, conditions_of(own, genome), fdr=fdr, window_kb=window_kb, seed=seed)
    ranked = ranked_by(own, genome, plan, scan_rows(genome, plan, genome.placed))
    return reported(own, genome, plan, ranked, fdr=fdr, coverage=coverage)


def _pruned(genotypes: np.ndarray, rows: Indices, coordinate: Indices) -> Indices:
    chrom, pos = chromosome_and_position(coordinate[rows])
    proxy = prune(lambda some: calls.packed(genotypes[some].astype(np.float32)), rows, chrom, pos)
    return rows[proxy == np.arange(len(rows))]
