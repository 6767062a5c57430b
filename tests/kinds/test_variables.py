"""What a sheet's column means: as `variables` declares it, or guessed with a warning that names the key."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from fdrflow.config import config_of
from fdrflow.kinds.individual.cohort import build_cohort
from fdrflow.kinds.individual.reference_level import reference_level
from fdrflow.messages.errors import InputError
from tests.any_kind import settings_of

NAN = np.nan
SAMPLES = 60


@pytest.fixture
def cohort_of(tmp_path):
    """The cohort of a PLINK-like sheet whose column `x` repeats these values."""

    def build(values, declared=None, *, role="traits", name="x", variables=None):
        ids = [f"s{index}" for index in range(SAMPLES)]
        columns = {
            "IID": ids,
            "y": np.sin(range(SAMPLES)),
            name: np.resize(np.array(values, object), SAMPLES),
        }
        pd.DataFrame(columns).to_csv(tmp_path / "sheet.csv", index=False)
        keys = {"kind": "gwas", "genotypes": "g.bed", "samples": "sheet.csv", "traits": ["y"]}
        keys[role] = [*keys.get(role, []), name]
        keys["variables"] = variables or ({name: declared} if declared else {})
        analysis = config_of({"analyses": {"a": keys}}, tmp_path).analyses["a"]
        return build_cohort(settings_of(analysis), ids, "data", analysis["traits"])

    return build


@pytest.mark.parametrize(
    ("values", "declared", "coded", "binary"),
    [
        ([0, 1, 2], {"type": "quantitative"}, [0, 1, 2], False),
        ([1, 2], {"type": "quantitative"}, [1, 2], False),
        ([0, 2], {"type": "binary"}, [0, 1], True),
        ([10, 9], {"type": "categorical"}, [1, 0], True),
        ([1, 2], {"reference": 2}, [1, 0], True),
        (["1.0", "2.0"], {"reference": 2}, [1, 0], True),
        ([0, 1, 2], {"missing": [2]}, [0, 1, NAN], True),
        ([0, 1, -1, "-3.0"], {"missing": [-1, -3]}, [0, 1, NAN, NAN], True),
        ([3, 5, "Refused"], {"missing": "refused"}, [3, 5, NAN], False),
        ([3, 5, -9], {"missing": []}, [3, 5, -9], False),
        (["case", "control"], {"reference": "Case"}, [0, 1], True),
        (["A", "B", "C"], {"reference": "C", "missing": ["B"]}, [1, NAN, 0], True),
        (["0", "ill", "0"], {"reference": 0}, [0, 1, 0], True),
    ],
)
def test_a_declaration_overrides_the_guess_and_needs_no_warning(cohort_of, values, declared, coded, binary):
    cohort = cohort_of(values, declared)
    np.testing.assert_array_equal(cohort.traits[:, 1], np.resize(coded, SAMPLES))
    assert (cohort.types[1] == "binary", cohort.account.warnings) == (binary, [])


@pytest.mark.parametrize(
    ("values", "role", "name", "setting"),
    [
        ([0, 1, 2], "traits", "x", {"type": "quantitative"}),
        ([*[0, 1] * 9, -1, -3], "traits", "2443-0.0", {"missing": [-1, -3]}),
        ([*[0, 1] * 9, -1], "traits", "ever: smoked", {"missing": [-1]}),
        ([0, 1, -3], "traits", "x", {"missing": [-3]}),
        ([1, 2, 7, 9], "traits", "x", {"missing": [7, 9]}),
        ([*range(30, 89), 999], "covariates", "age", {"missing": [999]}),
        ([1, 2, 3], "covariates", "Seq_Batch", {"type": "categorical"}),
    ],
)
def test_a_doubtful_guess_suggests_the_line_that_ends_the_warning(cohort_of, values, role, name, setting):
    (warning,) = cohort_of(values, role=role, name=name).account.warnings
    suggested = yaml.safe_load(re.search("`(variables: .*?)`", warning)[1])["variables"]
    assert suggested == {name: setting}
    assert not cohort_of(values, role=role, name=name, variables=suggested).account.warnings


@pytest.mark.parametrize("values", [range(-2, 3), [-1, 1], [-3, -1, 1, 3], range(40, 100), range(10), [0, 9]])
def test_ordinary_scales_are_not_taken_for_codes(cohort_of, values):
    assert not cohort_of([*values]).account.warnings


@pytest.mark.parametrize(
    ("reference", "other"),
    [
        ("status: control", "status: case"),
        ("healthy control", "asthma"),
        ("never smoker", "current smoker"),
        ("non-diabetic", "diabetic"),
        ("healthy", "abnormal, not healthy"),
        ("normal_tissue", "low-grade tumour"),
        ("smoker: no", "smoker: daily"),
    ],
)
def test_the_control_in_a_phrase_is_the_reference(reference, other):
    assert reference_level([other, reference]) == reference_level([reference, other]) == reference


@pytest.mark.parametrize(
    "levels",
    [("F", "M"), ("good control", "poor control"), ("luminal", "triple negative"), ("low", "normal")],
)
def test_a_reference_by_alphabet_is_a_warning(cohort_of, levels):
    account = cohort_of(levels).account
    assert f"{levels[0]} is the reference level only because" in account.warnings[0]
    assert f"against {levels[0]} (30), the reference level" in account.understood[-1]


def test_numbered_batches_become_indicators_against_the_reference(cohort_of):
    cohort = cohort_of([10, 2, 1], {"type": "categorical", "reference": 2}, role="covariates")
    assert cohort.covariate_names == ["intercept", "x=1", "x=10"]
    assert cohort.covariates[:3, 1:].tolist() == [[0, 1], [0, 0], [1, 0]]


@pytest.mark.parametrize(
    ("values", "variables", "message"),
    [
        ([0, 1, 2], {"x": {"type": "binary"}}, "declared binary, but has 3 values"),
        (["a", "b"], {"x": {"type": "quantitative"}}, "'a' is not a number"),
        (["case", "control"], {"x": {"reference": "contrl"}}, "Did you mean 'control'"),
        ([0, 1], {"xx": {"type": "binary"}}, "no sample sheet has. Did you mean 'x'"),
        ([0, 1], {"x": {"type": "quantitative", "reference": 0}}, "has no `reference`"),
        ([0, 1], {"x": {"type": "binary", "missing": [0, 1]}}, "missing for every sample"),
    ],
)
def test_a_declaration_that_does_not_fit_is_refused(cohort_of, values, variables, message):
    with pytest.raises(InputError, match=message):
        cohort_of(values, variables=variables)
