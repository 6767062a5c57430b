import pytest

from fdrflow.cli import main
from tests.small_study import gwas_of, write_config


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"genotypes": "absent.bed"}, "absent.bed"),
        ({"covariate": ["age"]}, "Did you mean 'covariates'?"),
        ({"traits": ["HDLL"]}, "Did you mean 'HDL'?"),
        ({"samples": "strangers.csv", "covariates": []}, "none of its 2 sample IDs"),
        ({"annotations": ["mfa"]}, "Did you mean 'maf'?"),
    ],
)
def test_bad_input_gives_status_2_and_one_message_before_any_job(
    small_cohort, tmp_path, capsys, keys, message
):
    (tmp_path / "strangers.csv").write_text("IID,HDL,LDL\nx,1,2\ny,3,4\n")
    config = write_config(tmp_path / "config.yaml", {"a": gwas_of(small_cohort, **keys)})
    assert main(["run", str(config)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "results").exists()


def test_check_says_what_it_understood(small_cohort, tmp_path, capsys):
    assert main(["check", str(write_config(tmp_path / "config.yaml", {"a": gwas_of(small_cohort)}))]) == 0
    said = capsys.readouterr().out
    for fact in ("VCF", "400", "Conditions: HDL, LDL", "Methods: bonus, mash, hart", "Markers: "):
        assert fact in said


def test_results_that_cannot_be_written_are_one_clear_error(small_cohort, tmp_path, capsys):
    config = write_config(tmp_path / "config.yaml", {"a": gwas_of(small_cohort)})
    assert main(["run", str(config), "--results", str(config / "results")]) == 2
    assert "results cannot be written here" in capsys.readouterr().err


def test_the_demo_never_replaces_a_users_config(tmp_path, capsys):
    (tmp_path / "config.yaml").write_text("fdr: 0.1\n")
    assert main(["demo", str(tmp_path)]) == 2
    assert "a config of your own" in capsys.readouterr().err
    assert (tmp_path / "config.yaml").read_text() == "fdr: 0.1\n"
