import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.markers import calls
from fdrflow.prep.genotypes import ld_scores
from fdrflow.prep.genotypes.ld import prune
from tests.genotype_files import linked_calls


def plain_prune(dosages, chrom, pos, window, limit):
    r2 = pd.DataFrame(dosages.T).corr().to_numpy() ** 2
    proxy, kept = np.arange(len(pos)), []
    for marker in np.lexsort((pos, chrom)):
        near = [
            other for other in kept if chrom[other] == chrom[marker] and pos[marker] - pos[other] <= window
        ]
        if linked := [other for other in near if r2[marker, other] > limit + 1e-12]:
            proxy[marker] = linked[-1]
        else:
            kept.append(marker)
    return proxy


@given(
    samples=st.integers(10, 140),
    missing=st.sampled_from([0, 0.005, 0.2]),
    fractional=st.sampled_from([0, 5, 90]),
    limit=st.sampled_from([0.05, 0.2, 0.6]),
    size=st.sampled_from([7, 4096]),
)
def test_pruning_equals_its_plain_twin_in_any_order_and_blocks(samples, missing, fractional, limit, size):
    rng = np.random.default_rng(samples)
    dosages = linked_calls(90, samples, samples, missing, copying=0.85)
    dosages[:fractional] *= rng.uniform(0.8, 1, (fractional, samples)).astype(np.float32)
    chrom, pos = np.repeat(["1", "X", "2"], 30), 1000 * rng.integers(0, 4, 90).cumsum()
    rows = rng.permutation(90)[:80]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calls, "block_size", lambda _: size)
        found = prune(
            lambda some: calls.packed(dosages[some]), rows, chrom[rows], pos[rows], window_kb=6, r2=limit
        )
    used = np.sort(rows)
    expected = used[plain_prune(dosages[used], chrom[used], pos[used], 6000, limit)]
    np.testing.assert_array_equal(rows[found][np.argsort(rows)], expected)


@pytest.mark.parametrize(("gap", "r2", "proxy"), [(500_000, 0.2, 0), (500_001, 0.2, 1), (1, 1, 1)])
def test_identical_markers_at_the_limits(gap, r2, proxy):
    block = calls.packed(linked_calls(1, 50).repeat(2, axis=0))
    assert prune(block.__getitem__, np.arange(2), np.zeros(2), np.array([1, 1 + gap]), r2=r2)[1] == proxy


@given(samples=st.integers(20, 140), missing=st.sampled_from([0, 0.005, 0.2]), span=st.sampled_from([1, 20]))
def test_ld_scores_equal_their_plain_twin_in_any_order_and_spans(samples, missing, span):
    rng = np.random.default_rng(samples)
    dosages = linked_calls(90, samples, samples, missing, copying=0.85)
    dosages[40] = 1
    chrom, pos = np.repeat(["1", "X", "2"], 30), rng.choice([2000, 300_000], 90).cumsum()
    rows = rng.permutation(90)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ld_scores, "SPAN_BP", span * 1_000_000)
        found = ld_scores.ld_scores(lambda some: calls.packed(dosages[some]), rows, chrom[rows], pos[rows])

    r2, seen = pd.DataFrame(dosages.T).corr().to_numpy() ** 2, 1.0 * ~np.isnan(dosages)
    near = np.equal.outer(chrom, chrom) & (np.abs(np.subtract.outer(pos, pos)) <= 1_000_000)
    expected = np.nansum(near * (r2 - (1 - r2) / (seen @ seen.T - 2)), axis=1)
    first_in_10_kb = ~pd.DataFrame({"chrom": chrom, "bin": pos // 10_000}).duplicated().to_numpy()
    expected[~first_in_10_kb | np.isnan(np.diag(r2))] = np.nan
    np.testing.assert_allclose(found, expected[rows], atol=1e-9)


def test_ld_scores_from_some_samples_and_from_dosages_are_near_those_from_all():
    dosages = linked_calls(300, 3000, copying=0.85)
    blurred = np.clip(dosages + np.random.default_rng(0).uniform(-0.3, 0.3, dosages.shape), 0, 2)
    located = np.arange(300), np.zeros(300), np.arange(300) * 10_000
    found = ld_scores.ld_scores(blurred.astype(np.float32).__getitem__, *located)
    exact = np.sum(np.corrcoef(dosages) ** 2 - 1 / 3000, axis=1)
    assert found.mean() == pytest.approx(exact.mean(), rel=0.05)
    assert np.std(found / exact) < 2 / np.sqrt(ld_scores.MOST_SAMPLES)


def test_ld_scores_read_nothing_that_pruning_has_read():
    block, read = calls.packed(linked_calls(200, 700, missing=0.02, copying=0.85)), []
    rows = np.random.default_rng(0).permutation(200)[:150]
    located = rows, rows // 100, rows * 10_000
    some_samples = ld_scores.SomeSamples(lambda some: read.append(some) or block[some], rows)
    np.testing.assert_array_equal(prune(some_samples.noting, *located), prune(block.__getitem__, *located))
    read.clear()
    found = ld_scores.ld_scores(some_samples, *located)
    assert not read
    np.testing.assert_array_equal(found, ld_scores.ld_scores(block.__getitem__, *located))
