"""The mixed model in the workflow, from a config to the stored results."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.mosaics import write_plink
from fdrflow.kinds.contract import Control
from fdrflow.kinds.gwas import mixed
from fdrflow.kinds.settings import MixedModelSettings
from fdrflow.messages.errors import InputError
from fdrflow.prep.mixed import systems
from fdrflow.prep.mixed.fit import fit_mixed_model
from tests.any_kind import frames, prepare, resolved, settings_of, shard_blocks
from tests.families import kinship_of, plain_reml, polygenic, regressed, relationships, sibships

PEOPLE, MARKERS = 240, 3000


def study(folder, *, sibship=8, fst=0.02, chrom=None, people=None):
    """Config keys, and the dosages and traits that they name. Six chromosomes by default."""
    dosages, _ = sibships(PEOPLE, MARKERS, sibship, fst)
    traits = polygenic(np.random.default_rng(1), dosages, 0.5, 2)
    traits[:, 1] = traits[:, 1] > 0.5
    if people is not None:
        dosages, traits = dosages.take(people, axis=1), traits[people]
    rows = np.arange(MARKERS)
    chrom = 1 + rows * 6 // MARKERS if chrom is None else chrom
    bim = pd.DataFrame({"chrom": chrom, "id": [f"m{row}" for row in rows], "cm": 0, "pos": 1 + rows * 10**5})
    write_plink(folder / "c.bed", bim.assign(a="A", b="G").to_numpy(str), dosages, np.arange(PEOPLE))
    sheet = pd.DataFrame(
        {"IID": [f"s{row}" for row in range(PEOPLE)], "weight": traits[:, 0], "ill": traits[:, 1]}
    )
    sheet.to_csv(folder / "s.tsv", sep="\t", index=False)
    keys = {
        "genotypes": [str(folder / "c.bed")],
        "samples": [str(folder / "s.tsv")],
        "traits": ["weight", "ill"],
    }
    return keys, dosages, traits


def fitted(folder, keys, mixed_model=True):
    """The analysis and its account, after every step before the regression."""
    analysis = resolved("gwas", **keys, prune={}, mixed_model=mixed_model)
    prepare(analysis, folder / "prepared")
    return analysis, mixed.fit(
        settings_of(analysis, MixedModelSettings),
        folder / "prepared",
        [folder / "prepared/pruned"],
        folder / "fit",
    )


def z_of(analysis, folder, shards=1, control=None):
    return frames(shard_blocks(analysis, folder, shards, control))[0][["z.weight", "z.ill"]].to_numpy()


@pytest.mark.parametrize("how", ["exact", "iterative"])
def test_each_marker_is_tested_without_its_chromosome_whatever_the_shards(tmp_path, how, monkeypatch):
    """Chromosomes are interleaved, one has two spellings, and X and the unplaced stay out of the matrix."""
    monkeypatch.setattr("fdrflow.kinds.gwas.regression.BLOCK_MARKERS", 1024)
    index = np.arange(MARKERS) // 100 % 6
    keys, dosages, traits = study(tmp_path, chrom=np.array(["1", "chr1", "2", "3", "X", "0"])[index])
    analysis, account = fitted(tmp_path, keys, how)
    z, inside = z_of(analysis, tmp_path / "fit"), index < 4
    kinship = kinship_of(dosages[inside], np.maximum(index[inside], 1))
    model = fit_mixed_model(
        kinship, traits, np.array([False, True]), np.ones((PEOPLE, 1)), exact=how == "exact"
    )

    np.testing.assert_allclose(z[inside], regressed(model), atol=1e-3)
    assert np.isfinite(z).all()
    assert np.array_equal(z_of(analysis, tmp_path / "fit", 3), z)
    assert (account.details["mixed_model"]["fit"], account.details["mixed_model"]["markers"]) == (how, 2000)
    assert account.dependence.mixed_model
    np.testing.assert_allclose(account.dependence.correlation, model.correlation, atol=1e-3)


@pytest.mark.parametrize(
    ("sibship", "fst", "reason"),
    [(8, 0, "the samples are related"), (1, 0.03, "could inflate the tests"), (1, 0, "No mixed model")],
)
def test_auto_fits_one_only_for_relatives_or_populations(tmp_path, sibship, fst, reason):
    analysis, account = fitted(tmp_path, study(tmp_path, sibship=sibship, fst=fst)[0], "auto")
    assert any(reason in line for line in account.understood)
    assert not any("related" in warning for warning in account.warnings)
    same = np.array_equal(z_of(analysis, tmp_path / "fit"), z_of(analysis, tmp_path / "prepared"))
    assert same == (reason == "No mixed model") != account.dependence.mixed_model


def test_without_it_the_warning_about_relatives_names_the_key(tmp_path):
    account = prepare(resolved("gwas", **study(tmp_path)[0], prune={}), tmp_path / "prepared")
    assert any("`mixed_model: auto`" in warning for warning in account.warnings)


def test_one_chromosome_is_kept_in_with_a_warning_and_auto_declines(tmp_path):
    keys = study(tmp_path, chrom=7)[0]
    analysis, account = fitted(tmp_path, keys)
    assert not account.details["mixed_model"]["chromosomes_left_out"]
    assert any("cannot leave the tested one out" in warning for warning in account.warnings)
    assert np.mean(z_of(analysis, tmp_path / "fit") ** 2) < 1.1
    assert "mixed_model" not in fitted(tmp_path / "again", keys, "auto")[1].details


def test_no_autosome_is_an_error_that_names_the_remedy(tmp_path):
    with pytest.raises(InputError, match=r"no autosomal marker.*`mixed_model: false`"):
        fitted(tmp_path, study(tmp_path, chrom="X")[0])


def test_samples_entered_twice_are_named_and_so_is_the_heritability_that_they_cause(tmp_path):
    _, account = fitted(tmp_path, study(tmp_path, people=np.arange(PEOPLE) // 2)[0])
    assert sum("nearly the same genotypes" in warning for warning in account.warnings) == 1
    assert any("heritability of weight" in warning for warning in account.warnings)


def test_a_solver_that_does_not_converge_stops_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(systems, "MOST_STEPS", 1)
    with pytest.raises(InputError, match=r"could not be fitted.*did not converge"):
        fitted(tmp_path, study(tmp_path)[0])


def test_a_control_is_drawn_from_the_model_and_not_permuted(tmp_path):
    analysis, _ = fitted(tmp_path, study(tmp_path)[0])
    controls = [Control(1), Control(2)]
    mixed.draw_controls(settings_of(analysis), tmp_path / "fit", controls, tmp_path / "controls")
    z = [z_of(analysis, tmp_path / "controls", control=each)[:, 0] for each in (None, *controls)]
    assert np.abs(np.corrcoef(z) - np.eye(3)).max() < 0.3
    assert np.mean(np.square(z[1:])) == pytest.approx(1, abs=0.1)


def test_a_run_reports_the_model_and_calibrates_by_it(tmp_path, analysed):
    keys, dosages, traits = study(tmp_path)
    keys |= {"mixed_model": "auto", "methods": ["bonus"], "calibrate": {"replicates": 2}}
    stored = analysed(kind="gwas", **keys, calibrated=True, report=True)
    weight = stored.summary["details"]["mixed_model"]["traits"]["weight"]
    ratio = plain_reml(relationships(dosages), traits[:, 0], np.ones((PEOPLE, 1)))
    assert weight["heritability"] == pytest.approx(ratio / (1 + ratio), abs=1e-3)
    assert weight["inflation_without"] > stored.null_model()["inflation"][0]
    page = (stored.folder / "report.html").read_text()
    assert f'weight</th><td class="n">{weight["heritability"]:.2f}<' in page
    assert "left out the tested chromosome" in page
    assert "Traits were drawn from the mixed model" in page
    assert "permut" not in page.lower()
