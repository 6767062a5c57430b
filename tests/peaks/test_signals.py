from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdrflow
from fdrflow.markers import calls
from fdrflow.peaks.conditioning import LEAST_VARIANCE, Candidates, Conditioning, find_peaks
from fdrflow.peaks.found import Found, Peaks, Suggestive
from fdrflow.peaks.inputs import Markers
from fdrflow.peaks.ld import LD
from fdrflow.peaks.null_genomes import Screen, null_genomes
from fdrflow.peaks.procedure import fitted_models, scorers_of
from fdrflow.peaks.selection import select
from fdrflow.simulate import mosaic_cohort
from fdrflow.simulate.causal import CORRELATION, unit_rows
from tests.signal_study import CAUSAL, CHROM, MARKERS, POS, donors, genotypes, study


def signals(z, dosages=None, **options):
    """Of the second trait."""
    dosages = genotypes() if dosages is None else dosages
    return fdrflow.signals(z[:, 1], dosages, CHROM, POS, null_cov=[[1]], **options)


def ld_of(dosages, **options):
    return LD(lambda rows: dosages[rows], *dosages.shape, **options)


def plain_peaks(z, r, floor):
    """One lead at a time, each candidate conditioned on all leads so far by a linear solve."""
    score, leads = np.where(z**2 / 2 >= floor, z**2 / 2, -np.inf), {}
    while score.max() >= floor:
        lead = int(score.argmax())
        leads[lead] = score[lead]
        weights = np.linalg.solve(r[np.ix_([*leads], [*leads])], r[[*leads]])
        left = 1 - np.sum(weights * r[[*leads]], axis=0)
        apart = np.minimum(left, 1 - r[lead] ** 2) >= LEAST_VARIANCE
        given_leads = (z - z[[*leads]] @ weights) ** 2 / np.maximum(left, 1e-9) / 2
        score = np.where(apart, np.minimum(score, given_leads), -np.inf)
    return leads


@given(st.integers(0, 1000), st.integers(2, 60))
def test_rounds_of_conditioning_agree_with_linear_solves(seed, held):
    rng, dosages, rows = np.random.default_rng(seed), genotypes()[:40], np.arange(40)
    r = np.corrcoef(dosages)
    z = r @ (rng.normal(0, 6, 40) * (rng.random(40) < 0.15)) + unit_rows(dosages) @ rng.normal(
        size=dosages.shape[1]
    )
    markers = Markers(number=rows, ld_row=rows, coordinate=POS[:40], z=z[:, None], top=np.abs(z)[:, None])
    chosen = rows[z**2 / 2 >= 2]
    found = find_peaks(
        Candidates(chosen, 0 * chosen, markers.z[chosen], z[chosen] ** 2 / 2),
        markers,
        Conditioning(ld=ld_of(dosages, held_cells=held * dosages.shape[1]), window=10**7),
        rescore=lambda z, _: z[:, 0] ** 2 / 2,
        floor=2,
        whitening=np.eye(1),
    )
    leads = dict(zip(chosen[found.leading].tolist(), found.score[found.leading], strict=True))
    assert leads == pytest.approx(plain_peaks(z, r, 2), rel=1e-3)


def test_null_genomes_have_the_ld_and_the_correlation_and_meet_the_same_screen():
    dosages, rng = genotypes()[:20], np.random.default_rng(1)
    z = np.concatenate(
        [next(null_genomes(rng, ld_of(dosages), np.arange(20), CORRELATION, 20))[1] for _ in range(150)],
        axis=2,
    )
    assert np.cov(z[:, 0]) == pytest.approx(np.corrcoef(dosages), abs=0.12)
    assert np.cov(z.transpose(1, 0, 2).reshape(4, -1)) == pytest.approx(CORRELATION, abs=0.04)

    screen, observed = Screen(rng.normal(size=(4, 3)), 30), rng.random((20, 4)) < 0.8
    rows = np.where(observed[:, None], z.transpose(0, 2, 1), np.nan).reshape(-1, 4)
    row, genome = screen.passing(z, observed, 0, z.shape[2])
    assert (row * z.shape[2] + genome).tolist() == np.flatnonzero(screen.passes(rows)).tolist() != []


def test_without_signal_few_runs_report_anything():
    found = [len(signals(study([], [], seed).z, fdr=0.1, seed=seed)) > 0 for seed in range(20)]
    assert sum(found) <= 5


@pytest.mark.parametrize("method", ["hart", "npmle"])
def test_a_peak_gains_nothing_from_having_taught_the_model_its_sign(method):
    rng, rows = np.random.default_rng(1), np.arange(5000)
    z, se = rng.standard_normal((5000, 1)), rng.uniform(1, 2, (5000, 1))
    z[:10] += 5
    markers = Markers(number=rows, ld_row=rows, coordinate=rows, z=z, top=np.abs(z), se=se, annotations=se)
    (scorer,) = scorers_of(method, fitted_models(method, markers, np.eye(1), fdr=0.05, seed=1))
    assert scorer.model.evidence([4.0], se[0], se[:1]) > scorer.model.evidence([-4.0], se[0], se[:1])
    weak, strong, reversed_sign = scorer.evidence(np.array([[3.0], [4], [-4]]), markers, np.zeros(3, int))
    assert weak < strong == pytest.approx(reversed_sign)


def favoured_peaks(sizes):
    """Real peaks with these z-scores, which a model ranks above 100 null peaks of z 4."""

    def peaks(z, evidence):
        z = np.array(z, float)
        return Peaks(
            coordinate=10**7 * np.arange(len(z)), evidence=0 * z + evidence, support=0 * z, z=z[:, None]
        )

    real, rows = peaks(sizes, 9), np.arange(len(sizes))
    suggestive = Suggestive(
        **dict.fromkeys(("number", "lead", "reach"), rows),
        **dict.fromkeys(("wrong", "means"), np.empty((len(rows), 0))),
        coordinate=real.coordinate,
        top=real.z[:, 0],
        ld_known=rows >= 0,
        evidence=real.evidence,
        r2=np.ones(len(rows)),
        flipped=rows < 0,
    )
    return Found(suggestive, real, peaks([4] * 100, 1))


@pytest.mark.parametrize(("sizes", "kept"), [([3.9], []), ([3.9, 5], [1]), ([3.9] * 4, [0, 1, 2, 3])])
def test_a_short_list_must_stand_without_the_model_that_was_fitted_to_it(sizes, kept):
    found = favoured_peaks(sizes)
    assert len(select(found, 100, 0.05).lead) == len(sizes)
    assert select(found, 100, 0.05, in_sample=True).lead.tolist() == kept


def test_a_huge_peak_is_one_signal_and_a_second_variant_nearby_is_another():
    truth = study([5, 505, 1505, 1525], [0, 35, 0, 12])
    for dosages, panel in ((genotypes(), False), (genotypes(500, 2), True)):
        found = signals(truth.z, dosages, panel=panel)
        assert sorted(found.lead[~found.new]) == [505, 1525]
        assert not found.warnings
    pair = study([5, 1000, 1505, 1004, 2005, 1018], [0, 0, 0, 14, 0, 14])
    assert sorted(signals(pair.z).lead[:2]) == [1004, 1018]


def test_a_flipped_allele_invents_no_signal():
    z = study([5, 505], [0, 30]).z
    z[502] *= -1
    found = signals(z, genotypes(500, 2), panel=True)
    assert found.lead[~found.new].tolist() == [505]
    assert "sign reversed" in found.warnings[0]


def test_a_panel_of_another_ancestry_is_warned_of_and_invents_no_signal():
    truth = study(sizes=np.where(np.arange(len(CAUSAL)) % 4 == 1, 15, 0))
    # Its runs of LD end elsewhere, and a fifth of its alleles lie on the other haplotypes.
    other = mosaic_cohort(np.roll(donors(2), 5, axis=0), CHROM, POS, people=500).dosages
    other[::5] = 2 - other[::5]
    found = signals(truth.z, other, panel=True)
    assert "pairs of neighbours" in found.warnings[0]
    assert sorted(found.lead[~found.new] // 10) == list(CAUSAL[1::4] // 10)


def test_a_marker_with_few_samples_is_no_second_signal():
    """The lead's neighbour has a tenth of the samples, and so far less of the effect than LD suggests."""
    z, n = study([5, 505], [0, 30]).z, np.full(MARKERS, 1500.0)
    z[[503, 504, 506, 507]] *= 0.1**0.5
    n[[503, 504, 506, 507]] = 150
    found = signals(z, n=n)
    assert found.lead[~found.new].tolist() == [505]


def test_the_order_of_markers_and_missing_cells():
    truth, order = study(), np.random.default_rng(1).permutation(MARKERS)
    z = np.where(np.random.default_rng(2).random(truth.z.shape) < 0.05, np.nan, truth.z)
    options = {"method": "chi_square", "null_cov": np.corrcoef(truth.traits.T)}
    found = fdrflow.signals(z, genotypes(), CHROM, POS, **options)
    shuffled = fdrflow.signals(z[order], genotypes()[order], CHROM[order], POS[order], **options)
    assert found.to_frame().equals(replace(shuffled, lead=order[shuffled.lead]).to_frame())
    assert truth.false(found.lead) <= 2 < 12 <= len(found)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"genotypes": np.zeros((5, 9))}, "a row for each"),
        ({"genotypes": np.full((MARKERS, 9), -9)}, "between 0 and 2"),
        ({"genotypes": np.ones((MARKERS, 9))}, "genotypes that vary"),
        ({"pos": POS * 0}, "without a position"),
        ({"method": "hart"}, "Give `se`"),
        ({"method": "mlfdr"}, "method cannot be"),
        ({"z": np.zeros(MARKERS), "method": "mash"}, "several conditions"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"z": np.zeros((MARKERS, 2)), "genotypes": genotypes(), "chrom": CHROM, "pos": POS}
    with pytest.raises(fdrflow.InputError, match=message):
        fdrflow.signals(**arguments | change)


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
