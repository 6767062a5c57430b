import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.io.samples.ids import match_ids
from fdrflow.kinds.contract import Control
from fdrflow.kinds.individual.cohort import Cohort, build_cohort
from fdrflow.messages.errors import InputError
from tests.any_kind import settings_of

IDS = [f"{index:03}" for index in range(24)]
RNG = np.random.default_rng(5)
SHEET = pd.DataFrame({"id": IDS, "y": RNG.normal(9, 1, 24).round(2), "age": RNG.integers(20, 70, 24)})


def cohort_of(folder, *sheets, ids=IDS, **keys):
    paths = [folder / f"sheet{number}.csv" for number in range(len(sheets))]
    for path, sheet in zip(paths, sheets, strict=True):
        content = sheet.to_csv(index=False) if isinstance(sheet, pd.DataFrame) else sheet
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    analysis = {"name": "study", "samples": [*map(str, paths)], "traits": ["y"], "covariates": ["age"]}
    settings = settings_of({"kind": "gwas", **analysis, **keys})
    return build_cohort(settings, ids, "data", settings.traits)


def changed(column, **cells):
    sheet = SHEET.astype({column: object})
    for row, value in cells.items():
        sheet.loc[int(row[1:]), column] = value
    return sheet


def assert_clean(cohort):
    np.testing.assert_array_equal(cohort.traits[:, 0], SHEET["y"])
    np.testing.assert_array_equal(cohort.covariates[:, 1], SHEET["age"])


@pytest.mark.parametrize(
    "sheets",
    [
        [SHEET[::-1]],
        [SHEET[["id", "y"]], SHEET[["id", "age"]][::-1]],
        [SHEET[:15], SHEET[10:].to_csv(sep=";", decimal=",", index=False)],
        [SHEET.set_index("id").T.to_csv(sep=" ", index_label="SampleID")],
        [SHEET.set_index("id").T.rename(str.upper).to_csv(index_label=False)],
        [SHEET.assign(FID="f").rename(columns={"id": "IID"})[["FID", "y", "IID", "age"]]],
        [SHEET.to_csv()],
        [pd.concat([SHEET, SHEET[3:5]])],
        [SHEET.assign(note="Müller").to_csv(index=False).encode("cp850")],
    ],
    ids=[
        "order",
        "two",
        "overlapping",
        "turned",
        "turned by R",
        "IID",
        "row numbers",
        "repeats",
        "code page",
    ],
)
def test_sheets_give_the_same_cohort(tmp_path, sheets):
    assert_clean(cohort_of(tmp_path, *sheets))


def test_row_numbers_are_not_taken_for_numeric_ids(tmp_path):
    ids = [str(index) for index in range(30, 6, -1)]
    assert_clean(cohort_of(tmp_path, SHEET.assign(id=ids).to_csv(), ids=[*ids, *"0123456"]))


NUMBERS = [str(number) for number in range(24, 0, -1)]
NUMBERED = SHEET.assign(id=NUMBERS).set_axis(range(1, 25))


@pytest.mark.parametrize(
    "sheet",
    [
        NUMBERED.sort_values("y").to_csv(),
        NUMBERED.to_csv(index_label="No"),
        NUMBERED[["y", "age", "id"]].to_csv(index_label="No"),
    ],
    ids=["sorted in R", "counter", "ID last"],
)
def test_two_columns_that_fit_numeric_ids_differently_need_sample_id(tmp_path, sheet):
    with pytest.raises(InputError, match=r"name the rows differently.*Set sample_id"):
        cohort_of(tmp_path, sheet, ids=NUMBERS)
    assert_clean(cohort_of(tmp_path, sheet, ids=NUMBERS, sample_id="id"))


def test_a_counter_that_fits_more_samples_than_the_ids_does_not_win(tmp_path):
    sheet = NUMBERED.assign(id=range(16, 40)).to_csv(index_label="No")
    with pytest.raises(InputError, match="name the rows differently"):
        cohort_of(tmp_path, sheet, ids=NUMBERS)


@pytest.mark.parametrize(
    "sheet",
    [
        NUMBERED.set_axis(range(101, 125)).to_csv(index_label="No"),
        NUMBERED.set_axis(NUMBERS).to_csv(),
        NUMBERED.assign(visit=[1, 2, 3] * 8, family_id=[*range(12)] * 2)[
            ["id", "visit", "family_id", "y", "age"]
        ],
        NUMBERED.assign(batch=[1, 2, 3] * 8)[["batch", "id", "y", "age"]],
    ],
    ids=["one fits", "both agree", "others repeat", "the first repeats"],
)
def test_numeric_ids_that_leave_no_doubt(tmp_path, sheet):
    assert_clean(cohort_of(tmp_path, sheet, ids=NUMBERS))


@pytest.mark.parametrize("names", [("FID", "IID"), ("Sentrix_ID", "Sentrix_Position")])
def test_ids_joined_from_two_columns(tmp_path, names):
    sheet = SHEET.assign(**{names[0]: "204", names[1]: [f"R{name}" for name in IDS]})
    assert_clean(cohort_of(tmp_path, sheet, ids=[f"204_R{name}" for name in IDS]))


def test_names_that_r_rewrote_match_and_are_reported(tmp_path):
    cohort = cohort_of(tmp_path, SHEET.assign(id=SHEET["id"] + "-a"), ids=[f"X{name}.a" for name in IDS])
    assert_clean(cohort)
    assert "as R rewrites names (000-a is X000.a)" in cohort.account.understood[0]
    with pytest.raises(InputError, match="cannot be told apart"):
        match_ids(["a-1", "a 1", "b"], "sheet", ["a.1", "b"], "data")


@given(st.lists(st.text("aB0-. ", min_size=1, max_size=3), min_size=1, unique=True), st.randoms())
def test_the_same_ids_match_in_any_order(ids, random):
    shuffled = random.sample(ids, len(ids))
    assert [ids[row] for row in match_ids(ids, "sheet", shuffled, "data").rows] == shuffled


@pytest.mark.parametrize("spelling", ["NA", "", "n/a", ".", "NaN", "#N/A", "null", "-", -9, "-999"])
def test_spellings_of_missing(tmp_path, spelling):
    cohort = cohort_of(tmp_path, changed("age", r2=spelling))
    assert cohort.ids == IDS[:2] + IDS[3:]
    assert cohort.account.samples[-2] == ("with every covariate", 23)


@pytest.mark.parametrize(
    ("values", "coded"),
    [
        ([1, 2, -9], [0, 1, np.nan]),
        ([1, 2, 0], [0, 1, np.nan]),
        (["control", "case", "NA"], [0, 1, np.nan]),
        (["cancer", "healthy", "healthy"], [1, 0, 0]),
        (["TRUE", "FALSE", "TRUE"], [1, 0, 1]),
        (["caf\u00e9", "cafe\u0301", "tea"], [0, 0, 1]),
    ],
)
def test_binary_traits(tmp_path, values, coded):
    sheet = SHEET.rename(columns={"id": "IID"}).assign(case=values * 8)
    cohort = cohort_of(tmp_path, sheet, traits=["y", "case"])
    assert cohort.types == ["quantitative", "binary"]
    np.testing.assert_array_equal(cohort.traits[:, 1], coded * 8)


@pytest.mark.parametrize(
    ("id_name", "name", "kept", "warning"),
    [("IID", "SEX", 16, "0 missing (8"), ("id", "sex", 24, "If 0 means"), ("IID", "dose", 24, "If 0 means")],
)
def test_a_covariate_with_plinks_zero(tmp_path, id_name, name, kept, warning):
    sheet = SHEET.rename(columns={"id": id_name}).assign(**{name: [0, 1, 2] * 8})
    cohort = cohort_of(tmp_path, sheet, covariates=[name])
    assert len(cohort.ids) == kept
    assert warning in cohort.account.warnings[0]


def test_numbers_with_a_unit_or_a_label_are_no_categories(tmp_path):
    ids = [f"s{index}" for index in range(120)]

    def with_ages(form):
        ages = [form.format(20 + index % 24) for index in range(120)]
        return cohort_of(tmp_path, pd.DataFrame({"id": ids, "y": range(120), "age": ages}), ids=ids)

    assert len(with_ages("plate{}").covariate_names) == 24
    for form in ("{}y", "age: {}", "{}.5 %", "{} kg/m2"):
        with pytest.raises(InputError, match="24 different values that look like measurements"):
            with_ages(form)


def test_minus_nine_among_its_neighbours_is_a_value(tmp_path):
    assert cohort_of(tmp_path, SHEET.assign(y=np.arange(-12, 12))).traits[3, 0] == -9


def test_a_slide_nested_in_a_plate_is_named_and_dropped(tmp_path):
    sheet = SHEET.assign(plate=np.repeat(["p1", "p2"], 12), slide=np.repeat(np.arange(4), 6) + 204 * 10**9)
    cohort = cohort_of(tmp_path, sheet, covariates=["slide", "plate"])
    assert cohort.covariate_names == ["intercept", *(f"slide=20400000000{index}" for index in (1, 2, 3))]
    assert "aliased with earlier covariates: plate=p2" in cohort.account.warnings[0]


def test_categories_in_a_code_page_give_the_clean_result_and_a_warning(tmp_path):
    content = SHEET.assign(site=["Zürich", "Zärich", "Bern"] * 8).to_csv(index=False)
    clean, legacy = (
        cohort_of(tmp_path, content.encode(code), covariates=["site"]) for code in ("utf-8", "cp1252")
    )
    np.testing.assert_array_equal(legacy.covariates, clean.covariates)
    assert "read as cp1252" in legacy.account.warnings[0]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ([changed("age", r4="unknown")], "sample 004, column 'age': 'unknown' is not a number"),
        ([SHEET.assign(age=[f"{age} y" for age in range(24)])], "text with 24 different values"),
        ([SHEET.assign(age=["not recorded"] * 16 + [*range(8)])], "'not recorded' is not a number"),
        ([SHEET.assign(age=[f"day{age}" for age in range(24)])], "24 different values among 24"),
        ([SHEET.assign(y=[0, 2] * 12).rename(columns={"id": "IID"})], "there are no controls"),
        ([SHEET.assign(age="1,234.5")], "thousands separators"),
        ([SHEET.assign(age=["F", "M", "m"] * 8)], "differ only in letter case"),
        ([SHEET.assign(id=range(24))], "leading zeros"),
        ([SHEET.assign(id="p" + SHEET["id"])], "none of its 24 sample IDs is in data"),
        ([SHEET[["age", "id", "y"]].assign(age="old")], "Its column 'id' has such IDs"),
        ([changed("id", r1="000")], "sample 000 is listed twice"),
        ([changed("id", r1="é").to_csv(index=False).encode("cp850")], "cannot read the sample ID"),
        ([SHEET, changed("age", r1=5)], "age of sample 001 is '5'"),
        ([SHEET.rename(columns={"age": "ages"})], "no column 'age'. Did you mean 'ages'"),
        ([SHEET.to_csv(index=False, header=False)], "add a header row"),
        ([SHEET[:0]], "a header and no samples"),
        ([SHEET[:4]], "too few samples"),
        ([SHEET.assign(y=1)], "does not vary"),
        ([SHEET.assign(y=SHEET["y"] * 1e-200)], "does not vary"),
        ([changed("y", r4=1e300)], "sample 004, column 'y': '1e.300' cannot be analysed"),
        ([SHEET.assign(y=SHEET["age"] / 4)], "fully confounded with age"),
        ([SHEET.assign(y=[*"abc"] * 8)], "3 different words"),
        ([SHEET.assign(y=[-9] * 12 + [*range(-20, -8)])], "could be a value or the code for missing"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        cohort_of(tmp_path, *sheets)


def test_a_saved_cohort_comes_back(tmp_path):
    cohort = cohort_of(tmp_path, SHEET)
    cohort.save(tmp_path)
    assert_clean(Cohort.load(tmp_path))
    assert Cohort.load(tmp_path).account == cohort.account


def test_a_control_keeps_the_covariates_effects_and_the_traits_correlation(tmp_path):
    rng, ids = np.random.default_rng(6), [f"s{index}" for index in range(4000)]
    age, cause, noise = rng.normal(size=(3, len(ids)))
    sheet = pd.DataFrame(
        {"id": ids, "age": age, "y": age + cause, "case": (age + cause + noise > 0).astype(int)}
    )
    cohort = cohort_of(tmp_path, sheet, ids=ids, traits=["y", "case"])
    before, after = (
        np.corrcoef([*each.traits.T, age, cause]) for each in (cohort, cohort.permuted(Control(1)))
    )
    np.testing.assert_allclose(after[:2, 2], before[:2, 2], atol=0.04)
    np.testing.assert_allclose(after[:2, 3], 0, atol=0.05)
    assert after[0, 1] > before[0, 2] * before[1, 2] + 0.1
