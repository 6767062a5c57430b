"""Whether a panel fits: right ones pass whatever the trait, and each kind of misfit is named."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from fdrflow.markers import calls
from fdrflow.peaks.inputs import Genome, Markers
from fdrflow.peaks.ld import linkage_of
from fdrflow.peaks.panel import ONE_PER_REGION, misfits
from fdrflow.prep.loci import coordinates_of
from fdrflow.simulate import mosaic_cohort
from fdrflow.simulate.causal import unit_rows
from tests.signal_study import CHROM, MARKERS, POS, donors, genotypes, study

FREQUENCY = genotypes().mean(axis=1) / 2


def genome_of(z, panel, *, chrom=CHROM, pos=POS, **fields):
    z, rows = z.reshape(len(z), -1), np.arange(len(z))
    linkage = linkage_of(
        lambda people: lambda some: panel[some][:, people].astype(np.float32), *panel.shape, external=True
    )
    given = {"ld_row": rows, "raw": z} | fields
    markers = Markers(number=rows, coordinate=coordinates_of(chrom, pos), z=z, **given)
    return Genome.of(markers, linkage=lambda _: linkage, correlation=np.eye(z.shape[1]))


def codes(*arguments, **fields):
    notices = misfits(genome_of(*arguments, **fields))
    assert all("LD reference" in notice and ONE_PER_REGION in notice for notice in notices)
    return [notice.code for notice in notices]


def scores(causal=0, sd=0, seed=1):
    """R b + noise, as in a study so large that chance correlations with distant markers are nothing."""
    rng, rows = np.random.default_rng(seed), unit_rows(genotypes())
    effects = np.zeros(MARKERS)
    effects[rng.choice(MARKERS, causal, replace=False)] = rng.normal(0, sd, causal)
    runs = rows.reshape(MARKERS // 10, 10, -1)
    signal = runs @ runs.transpose(0, 2, 1) @ effects.reshape(-1, 10, 1)
    return signal.ravel() + rows @ rng.normal(size=rows.shape[1])


@cache
def short_panel(stretch_kb):
    return mosaic_cohort(donors(), CHROM, POS, people=500, stretch_kb=stretch_kb).dosages


@pytest.mark.parametrize(("causal", "sd"), [(0, 0), (3000, 3), (30, 50)])
def test_a_right_panel_fits_whatever_the_trait(causal, sd):
    for seed in range(5):
        assert codes(scores(causal, sd, seed), genotypes(500, 2), frequency=FREQUENCY) == []


def test_flipped_alleles_contradict_the_z_scores():
    panel = genotypes(500, 2).copy()
    panel[::5] = 2 - panel[::5]
    (notice,) = misfits(genome_of(study().z, panel))
    assert notice.code == "panel_contradicted"
    assert "pairs of neighbours" in notice


@pytest.mark.parametrize("stretch_kb", [150, 1])
def test_short_haplotypes_are_found_though_the_frequencies_agree(stretch_kb):
    assert codes(study().z, short_panel(stretch_kb), frequency=FREQUENCY) == ["panel_lacks_ld"]


def test_markers_tested_in_fewer_people_correlate_less():
    z, n = scores(), np.full((MARKERS, 1), 1500.0)
    z[::2], n[::2] = 0.5 * z[::2] + 0.75**0.5 * scores(seed=2)[::2], 375
    assert codes(z, genotypes(500, 2)) == ["panel_contradicted"]
    assert codes(z, genotypes(500, 2), n=n) == []


def test_a_file_filtered_by_p_value_is_no_misfit():
    z = scores(3000, 1)
    assert codes(np.where(np.abs(z) > 1, z, np.nan), genotypes(500, 2)) == []


def test_frequencies_of_another_ancestry():
    drift = np.random.default_rng(1).normal(size=MARKERS) * np.sqrt(0.06 * FREQUENCY * (1 - FREQUENCY))
    frequency = np.where(np.arange(MARKERS) % 3, FREQUENCY + drift, np.nan)
    assert codes(scores(), genotypes(500, 2), frequency=frequency) == ["panel_frequencies"]


@pytest.mark.parametrize("frequency", [FREQUENCY, 1 - FREQUENCY, FREQUENCY * np.nan, FREQUENCY * 0 + 0.5])
def test_sampling_the_other_allele_or_no_frequencies_are_no_misfit(frequency):
    assert "panel_frequencies" not in codes(scores(), genotypes(500, 2)[:, :15], frequency=frequency)


def test_too_little_to_tell():
    z, panel = scores(), genotypes(500, 2)
    assert codes(z, panel, ld_row=np.full(MARKERS, -1)) == []
    assert codes(z, panel * 0) == []
    assert codes(z * np.nan, panel) == codes(z * 0, panel) == []
    assert codes(z, panel, pos=POS * 100) == []
    assert codes(z[:1], panel[:1], chrom=CHROM[:1], pos=POS[:1], frequency=FREQUENCY[:1]) == []


def test_the_sample_is_bounded_and_stays_when_a_marker_is_dropped():
    rows = np.arange(300_000)
    ld_row, read = rows % MARKERS, []
    whole = genome_of(scores()[ld_row], genotypes(500, 2), chrom=rows * 0, pos=1 + 2000 * rows, ld_row=ld_row)

    def markers(some):
        read.append(some)
        return whole.markers(some)

    misfits(replace(whole, markers=markers))
    misfits(replace(whole, markers=markers, ld_rows=np.where(rows == read[0][0], -1, ld_row)))
    assert len(read[0]) <= 24_000
    assert len(np.setxor1d(*read)) == 2


@pytest.mark.parametrize(
    ("table", "panel", "columns"),
    [
        ("ukb_height_chr22/height.fastGWA.gz", "ukb_height_chr22/panel", ["A1", "AF1"]),
        ("kg_dense/bolt.sumstats.txt.gz", "kg_dense/kg", ["ALLELE1", "A1FREQ"]),
    ],
)
def test_uk_biobank_fits_europeans_but_not_their_shortened_haplotypes(shared, table, panel, columns):
    prefix = shared / "data" / panel
    bim = pd.read_csv(f"{prefix}.bim", sep=r"\s+", names=["chrom", "SNP", "cm", "pos", "counted", "other"])
    people = len(prefix.with_suffix(".fam").read_text().splitlines())
    bed = np.fromfile(f"{prefix}.bed", np.uint8, offset=3).reshape(len(bim), -1)
    both = bim.reset_index().merge(pd.read_csv(shared / "data" / table, sep="\t"), on="SNP")
    dosages = calls.unpacked(calls.from_bed(bed[both["index"]], people))
    same, frequency = both[columns[0]] == both.counted, both[columns[1]]
    z = np.where(same, 1, -1) * (both.BETA / both.SE).to_numpy()
    place = {"chrom": both.chrom.to_numpy(), "pos": both.pos.to_numpy()}
    assert codes(z, dosages, frequency=np.where(same, frequency, 1 - frequency), **place) == []
    for stretch_kb in (50, 5):
        short = mosaic_cohort(np.nan_to_num(dosages).clip(0), **place, people=500, stretch_kb=stretch_kb)
        assert codes(z, short.dosages, **place) == ["panel_lacks_ld"]
