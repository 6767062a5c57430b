"""The parts of the search, each beside a plain twin."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fdrflow.markers import calls
from fdrflow.peaks.conditioning import LEAST_VARIANCE
from fdrflow.peaks.inputs import JOINT, Genome, Markers, pairs_within, within
from fdrflow.peaks.ld import LD, Linkage
from fdrflow.peaks.links import Candidates, Linker
from fdrflow.peaks.null_genomes import null_genomes
from fdrflow.peaks.pipeline import scan_rows
from fdrflow.peaks.posterior import posterior_of
from fdrflow.peaks.prior import SIZES, Prior, log_factors
from fdrflow.peaks.screen import Screen
from fdrflow.peaks.search import Stepwise
from fdrflow.peaks.selection import qvalues, rank
from fdrflow.peaks.shapes import Shapes
from fdrflow.peaks.survey import survey
from fdrflow.peaks.usual_ld import untagged
from fdrflow.prep.loci import coordinates_of
from fdrflow.prep.whitening import whitening_matrix
from fdrflow.simulate.causal import CORRELATION, unit_rows
from tests.signal_study import MARKERS, POS, genotypes, study


def ld_of(dosages, **options):
    return LD(lambda rows: dosages[rows], *dosages.shape, **options)


def genome_of(z, dosages, coordinate, **options):
    rows, ld = np.arange(len(z)), ld_of(dosages, **options)
    return Genome.of(
        Markers(number=rows, ld_row=rows, coordinate=coordinate, z=z, raw=z),
        linkage=lambda _: Linkage(ld, ld),
        correlation=CORRELATION[: z.shape[1], : z.shape[1]],
    )


def given_leads(z, r, row, leads):
    """By a linear solve; 0 with too little variance left."""
    weights = np.linalg.solve(r[np.ix_(leads, leads)], r[leads, row])
    left = 1 - weights @ r[leads, row]
    return (z[row] - weights @ z[leads]) / np.sqrt(left) if left >= LEAST_VARIANCE else 0


@given(st.integers(0, 1000), st.integers(2, 60))
def test_the_search_ends_with_the_z_scores_of_linear_solves_and_no_weak_lead(seed, held):
    rng, dosages, rows = np.random.default_rng(seed), genotypes()[:40], np.arange(40)
    r, noise = np.corrcoef(dosages), unit_rows(dosages) @ rng.normal(size=dosages.shape[1])
    z = r @ (rng.normal(0, 6, 40) * (rng.random(40) < 0.15)) + noise
    genome = genome_of(z[:, None], dosages, 1 + rows, held_cells=held * dosages.shape[1])
    reach = survey(genome, [0], fdr=0.05).reach(genome, genome.markers(rows), genome.linkage(None), 0)
    search = Stepwise(Linker(Candidates(row=rows, z=z[:, None]), reach), Screen(single=3, forms=[]).strength)
    leads = rows[search.leading]
    plain = np.array([given_leads(z, r, row, leads[leads != row]) for row in rows])
    assert search.z[:, 0] == pytest.approx(plain, abs=2e-3)
    assert (np.abs(plain[leads]) > 2.99).all()
    assert len(leads) > 0 or np.abs(z).max() < 3

    peaks = search.peaks()
    assert peaks.number[peaks.leads].tolist() == leads.tolist()
    assert len({*peaks.number}) == len(peaks)
    assert (r[peaks.number, leads[peaks.peak]] ** 2 >= 0.0999).all()


def test_null_genomes_have_the_ld_and_the_correlation_and_meet_the_same_screen():
    dosages, rng = genotypes()[:20], np.random.default_rng(1)
    z = np.concatenate(
        [next(null_genomes(rng, ld_of(dosages), np.arange(20), CORRELATION, 20))[1] for _ in range(150)],
        axis=2,
    )
    assert np.cov(z[:, 0]) == pytest.approx(np.corrcoef(dosages), abs=0.12)
    assert np.cov(z.transpose(1, 0, 2).reshape(4, -1)) == pytest.approx(CORRELATION, abs=0.04)

    forms = [whitening_matrix(CORRELATION) / 4, rng.normal(size=(4, 2)) / 8]
    screen, missing = Screen(single=3.5, forms=forms, correlation=CORRELATION), rng.random((20, 4)) < 0.2
    rows = np.where(missing[:, None], np.nan, z.transpose(0, 2, 1)).reshape(-1, 4)
    z[missing] = 0
    row, genome = screen.passing(z, missing, slice(None), z.shape[2])
    assert (row * z.shape[2] + genome).tolist() == np.flatnonzero(screen.strength(rows) >= 1).tolist() != []


def test_no_peak_helps_to_rank_itself():
    """Another direction of effect on one chromosome changes every prior but its own."""
    chromosome, odds = np.arange(MARKERS) // 500, []
    genome = genome_of(study().z, genotypes(), coordinates_of(chromosome, POS))
    plan = survey(genome, [JOINT], fdr=0.05)
    (found,) = scan_rows(genome, plan, genome.placed)
    turned = np.where(chromosome[found.real.number, None] == 2, found.real.z[:, ::-1], found.real.z)
    for own in (found, replace(found, real=replace(found.real, z=turned))):
        (ranked,) = rank(genome, [(plan.searches[0], own)], {"patterns"})
        folds = coordinates_of(np.arange(6), POS[:6])
        odds.append(ranked.priors.log_odds(np.tile([4.0, 0, -4, -2], (6, 1)), np.empty((6, 0)), folds))
    assert np.flatnonzero(odds[0] == odds[1]).tolist() == [2]


def test_bayes_factors_and_posteriors_are_those_of_a_mixture_of_normals():
    rng, whitening = np.random.default_rng(1), whitening_matrix(CORRELATION)
    shapes = Shapes.of([np.eye(4), np.cov(rng.normal(size=(4, 3)))])
    prior, z = Prior(shapes, 1e-3 * rng.random((2, len(SIZES))), np.empty(0)), np.array([4.0, 1, -3, 0])
    colouring, factors, means = np.linalg.inv(whitening), [], []
    for variances, directions in zip(shapes.variances, shapes.directions, strict=True):
        for size in SIZES:
            effect = colouring.T @ (size * directions * variances) @ directions.T @ colouring
            densities = [stats.multivariate_normal(cov=CORRELATION + own).pdf(z) for own in (effect, 0)]
            factors.append(densities[0] / densities[1])
            means.append(effect @ np.linalg.solve(effect + CORRELATION, z))
    assert np.exp(log_factors(shapes, z[None] @ whitening)).ravel() == pytest.approx(factors)
    odds = prior.odds.ravel() * factors
    found = posterior_of(
        prior, colouring, z[None] @ whitening, np.ones(1), np.ones((1, 4)), np.log(odds.sum())
    )
    assert found.moments()[0][0] == pytest.approx(odds @ means / (1 + odds.sum()))


@given(st.lists(st.integers(0, 9)), st.lists(st.integers(0, 9)), st.integers(1, 20))
def test_a_qvalue_is_the_least_rate_of_a_threshold_that_admits_the_peak(real, null, genomes):
    real, null = np.array(real, float), np.array(null, float)
    rates = {cut: (1 + np.sum(null >= cut)) / genomes / np.sum(real >= cut) for cut in real}
    plain = [min(1, *(rate for cut, rate in rates.items() if cut <= own)) for own in real]
    assert qvalues(real, null, genomes) == pytest.approx(plain)


@given(st.lists(st.integers(0, 50)), st.lists(st.integers(0, 50)), st.integers(0, 10))
def test_pairs_within_reach(centres, coordinates, reach):
    centres, coordinates = np.array(centres, int), np.sort(np.array(coordinates, int))
    near = np.abs(centres[:, None] - coordinates) <= reach
    np.testing.assert_array_equal(pairs_within(centres, coordinates, reach), np.nonzero(near))
    np.testing.assert_array_equal(within(centres, coordinates, reach), near.any(axis=0))


def test_markers_with_copies_leave_nothing_of_a_variant_untagged():
    def shares(dosages):
        genome = genome_of(np.zeros((len(dosages), 1)), dosages, 1 + 5000 * np.arange(len(dosages)))
        return untagged(genome, genome.linkage(None).null)

    assert shares(genotypes()[:500].repeat(2, axis=0)).max() < 1e-4 < 0.01 < shares(genotypes()[:500]).max()


def test_the_error_of_a_correlation_of_rare_alleles_is_that_between_panels():
    rng, pair = np.random.default_rng(1), (np.array([0]), np.array([1]))
    panels = rng.choice(4, (400, 2, 500), p=[0.95, 0.01, 0.01, 0.03])
    lds = [ld_of(np.array([np.sum(own & 1, axis=0), np.sum(own >> 1, axis=0)], float)) for own in panels]
    r, errors = np.array([[ld.correlations(*pair)[0], ld.relative_errors(*pair)[0] / 500] for ld in lds]).T
    assert errors.mean() == pytest.approx(r.var(), rel=0.2)
    assert r.var() > 4 * (1 - r.mean() ** 2) ** 2 / 500


@given(st.integers(0, 3), st.sampled_from([0, 0.1]), st.sampled_from([0, 5]))
def test_products_with_packed_calls_equal_those_with_the_vectors(covariates, missing, fewest_copies):
    rng = np.random.default_rng(covariates)
    dosages = rng.binomial(2, rng.choice([0.005, 0.3, 0.995], (90, 1)), (90, 300)).astype(np.float32)
    dosages[2:][rng.random((88, 300)) < missing] = np.nan
    dosages[0], dosages[1] = np.nan, rng.integers(3, size=300)
    adjusted = np.column_stack([dosages[1], rng.normal(size=(300, 2))])[:, :covariates]
    ld = LD(calls.packed(dosages).__getitem__, 90, 300, covariates=adjusted, fewest_copies=fewest_copies)
    columns = rng.standard_normal((300, 20), np.float32)
    found, plain = ld.times(np.arange(90), columns), ld.vectors(np.arange(90)) @ columns
    np.testing.assert_allclose(found, plain, atol=2e-4)
    np.testing.assert_array_equal(found.any(axis=1), plain.any(axis=1))
