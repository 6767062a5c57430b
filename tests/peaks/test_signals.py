from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special

import fdrflow
from fdrflow.prep.tails import z_from_t
from fdrflow.simulate import CausalVariants, draw_causal, mosaic_cohort, planted_traits
from fdrflow.simulate.causal import CORRELATION, unit_rows
from tests.signal_study import CAUSAL, CHROM, MARKERS, PEOPLE, POS, donors, genotypes, study


def signals(z, dosages=None, pos=POS, **options):
    """Of the second trait."""
    dosages = genotypes() if dosages is None else dosages
    return fdrflow.signals(z[:, 1], dosages, CHROM, pos, null_cov=[[1]], **options)


def planted(rows, effects, seed=1, correlation=CORRELATION, dosages=None):
    """z-scores, and the traits."""
    dosages = genotypes() if dosages is None else dosages
    causal = CausalVariants(rows=np.array(rows), effects=np.array(effects, float))
    traits = planted_traits(np.random.default_rng(seed), dosages, causal, correlation)
    return unit_rows(dosages) @ (traits / traits.std(axis=0)), traits


def set_of(found, lead):
    return found.sets.marker[found.sets.signal == lead].tolist()


def test_without_signal_few_runs_report_anything():
    found = [len(signals(study([], [], seed).z, fdr=0.1, seed=seed)) > 0 for seed in range(20)]
    assert sum(found) <= 5


def test_a_huge_peak_is_one_signal_and_a_second_variant_nearby_is_another():
    truth = study([5, 505, 1505, 1525], [0, 35, 0, 12])
    for dosages, panel in ((genotypes(), False), (genotypes(500, 2), True)):
        found = signals(truth.z, dosages, panel=panel)
        assert sorted(found.lead[~found.new]) == [505, 1525]
        assert found.genome_wide == 2
        assert not found.warnings
    pair = study([5, 1000, 1505, 1004, 2005, 1018], [0, 0, 0, 14, 0, 14])
    assert sorted(signals(pair.z).lead[:2]) == [1004, 1018]


def test_a_variant_that_another_hides_is_found_with_the_joint_z_of_a_regression():
    r = np.corrcoef(genotypes()[[503, 505]])[0, 1]
    _, traits = planted([503, 505], [[20], [-20 * r]], correlation=[[1]])
    alone = unit_rows(genotypes()) @ unit_rows(traits.T)[0]
    z = z_from_t(alone * np.sqrt((PEOPLE - 2) / (1 - alone**2)), PEOPLE - 2)
    found = fdrflow.signals(z, genotypes(), CHROM, POS, null_cov=[[1]], df=PEOPLE - 2)
    assert abs(z[505]) < 2
    assert found.lead[~found.new].tolist() == [503, 505]
    joint = sm.OLS(traits, sm.add_constant(genotypes()[[503, 505]].T)).fit()
    assert found.joint_z[:2] == pytest.approx(z_from_t(joint.tvalues[1:], joint.df_resid), rel=0.005)


def test_a_tag_of_two_variants_gives_way_to_them():
    dosages, rng = genotypes().copy(), np.random.default_rng(1)
    dosages[510] = np.where(rng.random(PEOPLE) < 0.5, dosages[505], dosages[515])
    dosages[510] = np.where(rng.random(PEOPLE) < 0.5, dosages[510], np.maximum(dosages[505], dosages[515]))
    z = planted([505, 515], [[14] * 4] * 2, dosages=dosages)[0]
    assert np.abs(z[:, 1]).argmax() == 510
    found = signals(z, dosages)
    assert sorted(found.lead[~found.new]) == [505, 515]


def test_a_long_haplotype_is_one_signal():
    dosages, rng = genotypes().copy(), np.random.default_rng(1)
    for row in (440, 470, 540, 570):  # up to 3.25 Mb away
        dosages[row] = np.where(rng.random(PEOPLE) < 0.85, dosages[505], dosages[row])
    found = signals(planted([505], [[12] * 4], dosages=dosages)[0], dosages)
    assert found.lead[~found.new].tolist() == [505]
    assert (found.start[0], found.end[0]) == (POS[440], POS[570])


def test_in_a_cross_a_lead_reaches_along_its_whole_chromosome():
    rng = np.random.default_rng(1)
    crossovers = rng.random((MARKERS, 2, 500)) < 0.0005  # 1 cM per Mb
    crossovers[::1000] = rng.random((3, 2, 500)) < 0.5
    dosages = (crossovers.cumsum(axis=0) % 2).sum(axis=1)
    found = signals(planted([100], [[20] * 4], dosages=dosages)[0], dosages)
    assert np.sum(found.lead < 1000) == 1
    assert found.end[0] - found.start[0] > 30e6


def test_a_strong_hit_or_a_missing_marker_leaves_the_other_signals_alone():
    z, options = study(sizes=5.5).z, {"dosages": genotypes(500, 2), "panel": True}
    before, spiked, lacking = signals(z, **options), z.copy(), z.copy()
    near = np.arange(100, 110)
    spiked[near, 1] += 40 * np.corrcoef(genotypes()[near])[5]
    assert len(before) >= 4
    assert {*signals(spiked, **options).lead} >= {105, *before.lead}
    lacking[np.abs(z[:, 1]).argmin()] = np.nan
    assert signals(lacking, **options).lead.tolist() == before.lead.tolist()


def test_two_traits_with_different_variants_in_ld_have_two_signals():
    assert np.corrcoef(genotypes()[[504, 505]])[0, 1] > 0.8
    z, traits = planted([504, 505], [[12, 0, 0, 0], [0, -12, 0, 0]])
    found = fdrflow.signals(z, genotypes(), CHROM, POS, null_cov=np.corrcoef(traits.T))
    own = np.flatnonzero(np.isin(found.lead, [504, 505]))
    own = own[np.argsort(found.lead[own])]
    called = np.sign(found.by_condition["posterior_mean"]) * (found.by_condition["lfsr"] < 0.05)
    assert called[own].tolist() == [[1, 0, 0, 0], [0, -1, 0, 0]]
    assert [set_of(found, lead) for lead in (504, 505)] == [[504], [505]]


def test_sets_hold_their_variants_and_weak_effects_are_not_overstated():
    holding, effects = [], []
    for seed in range(12):
        causal = draw_causal(np.random.default_rng(seed), np.arange(5, MARKERS, 30), 60, 4, [[1]])
        z, traits = planted(causal.rows, causal.effects, seed, [[1]])
        found = fdrflow.signals(z, genotypes(), CHROM, POS, null_cov=[[1]], seed=seed)
        holding += [np.isin(set_of(found, lead), causal.rows).any() for lead in found.lead]
        r = unit_rows(genotypes()[found.lead]) @ unit_rows(genotypes()[causal.rows]).T
        true = (r * (r**2 > 0.1)) @ causal.effects[:, 0] / traits.std()
        own = np.sign(z[found.lead, 0]) * [true, found.posterior_mean, z[found.lead, 0]]
        effects.append(own[:, own[2] < 4.5])
    true, shrunken, plain = np.hstack(effects).mean(axis=1)
    assert np.mean(holding) >= 0.9
    assert shrunken == pytest.approx(true, rel=0.1)
    assert plain > 1.2 * true


def test_a_set_is_the_fewest_markers_that_reach_the_coverage():
    z = study(sizes=5.5).z
    narrow, wide = (signals(z, coverage=coverage) for coverage in (0.5, 0.99))
    assert narrow.lead.tolist() == wide.lead.tolist()
    assert len(narrow.sets) < len(wide.sets)
    for lead, size, purity in zip(wide.lead, wide.set_size, wide.set_purity, strict=True):
        members = wide.sets.take(wide.sets.signal == lead)
        r = np.atleast_2d(np.corrcoef(genotypes()[members.marker]))
        assert members.pip[:-1].sum() < 0.99 <= members.pip.sum() + 1e-9
        assert (members.marker[0], len(members)) == (lead, size)
        assert members.r2 == pytest.approx(r[0] ** 2, abs=1e-4)
        assert purity == pytest.approx(np.abs(r).min(), abs=1e-4)


def test_an_annotation_that_marks_causal_variants_tells_copies_apart():
    causal, dosages = np.arange(25, MARKERS, 100), genotypes().copy()
    dosages[causal - 1] = dosages[causal]
    z = planted(causal, [[10] * 4] * len(causal), dosages=dosages)[0]
    marked = np.isin(np.arange(MARKERS), causal) | (np.random.default_rng(1).random(MARKERS) < 0.03)
    plain, informed = (signals(z, dosages, method=name, annotations=marked) for name in ("bh", "npmle"))
    assert np.isin(plain.lead, causal).mean() < 0.2 < 0.8 < np.isin(informed.lead, causal).mean()
    assert informed.set_size.mean() < 0.75 * plain.set_size.mean()


def test_one_chromosome_is_enough():
    truth = study()
    found = fdrflow.signals(
        truth.z, genotypes(), 0 * CHROM, 50_000 * np.arange(1, MARKERS + 1), null_cov=CORRELATION
    )
    assert truth.false(found.lead) <= 2 < 12 <= len(found)


def test_a_hit_without_ld_stands_on_the_bound_for_all_conditions_under_the_null_model():
    z, panel = study([], []).z, genotypes(500, 2).astype(float)
    z[[700, 1700], 1], panel[[700, 1700]] = (8, 6), np.nan
    found = fdrflow.signals(z, panel, CHROM, POS, null_cov=1.3 * CORRELATION, panel=True)
    assert found.lead[~found.ld_known].tolist() == [700]
    assert found.qvalue[~found.ld_known] == pytest.approx(4e6 * 2 * special.ndtr(-8 / 1.3**0.5))
    assert (set_of(found, 700), found.hits_left_out) == ([700], 1)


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
        ({"coverage": 95}, "between 0 and 1"),
        ({"df": [100, 100, 100]}, "each of the 2 conditions"),
        ({"frequency": np.full(MARKERS, 30)}, "from 0 to 1"),
        ({"method": "hart"}, "Give `se`"),
        ({"method": "mlfdr"}, "method cannot be"),
        ({"z": np.zeros(MARKERS), "method": "mash"}, "several conditions"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"z": np.zeros((MARKERS, 2)), "genotypes": genotypes(), "chrom": CHROM, "pos": POS}
    with pytest.raises(fdrflow.InputError, match=message):
        fdrflow.signals(**arguments | change)


@pytest.mark.parametrize("method", ["bonus", "mash", "bh"])
@pytest.mark.parametrize("odd", ["copied trait", "huge z", "few markers", "empty trait"])
def test_odd_input_gives_whole_signals(method, odd):
    z, rows, covariance = study().z.astype(float), slice(None), CORRELATION.copy()
    if odd == "copied trait":
        z, covariance = z[:, [0, 1, 1]], CORRELATION[np.ix_([0, 1, 1], [0, 1, 1])]
    elif odd == "huge z":
        z[[7, 8]] = 1e9
    elif odd == "few markers":
        rows = slice(253, 257)
    else:
        z[:, 3] = np.nan
    found = fdrflow.signals(
        z[rows], genotypes()[rows], CHROM[rows], POS[rows], method=method, null_cov=covariance
    )
    assert len(found) > 0
    assert np.isfinite([found.posterior_mean, found.posterior_sd, found.lfsr, found.joint_z]).all()
    assert set(found.lead) == set(found.sets.signal) <= set(found.sets.marker)
