import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fdrflow.prep.sumstats.derive import derive
from fdrflow.prep.sumstats.faults import Fault

RNG = np.random.default_rng(0)
SE = RNG.uniform(0.01, 0.2, 500)
Z = RNG.normal(0, 3, 500)
ESTIMATE, P, HALF_WIDTH = Z * SE, 2 * stats.norm.sf(np.abs(Z)), stats.norm.isf(0.025) * SE
LIMITS = {"ci_lower": ESTIMATE - HALF_WIDTH, "ci_upper": ESTIMATE + HALF_WIDTH}


def printed(values, form):
    return np.array([float(format(value, form)) for value in values])


@pytest.mark.parametrize(
    "fields",
    [
        {"estimate": ESTIMATE, "se": SE},
        {"estimate": ESTIMATE, "z": Z},
        {"estimate": ESTIMATE, "p": P},
        {"estimate": ESTIMATE, "neg_log10_p": -np.log10(P)},
        {"estimate": ESTIMATE, **LIMITS},
        {"odds_ratio": np.exp(ESTIMATE), "se": SE, "p": P},
        {"odds_ratio": np.exp(ESTIMATE), **{name: np.exp(limit) for name, limit in LIMITS.items()}},
        {"se": SE, "z": Z},
        {"se": SE, "p": P, "sign": np.sign(Z)},
    ],
    ids=" ".join,
)
def test_any_sufficient_fields_give_the_rest(fields):
    found = derive(fields)
    np.testing.assert_allclose([found.estimate, found.se, found.z], [ESTIMATE, SE, Z], rtol=1e-8)
    assert not found.fault.any()
    assert not found.disagrees.any()


@given(st.integers(3, 500))
def test_z_has_the_tail_of_t_whether_df_or_p_tells_it(df):
    p = 2 * stats.t.sf(np.abs(Z), df)
    for fields in ({"df": np.full(len(Z), df)}, {"p": p}):
        found = derive({"estimate": ESTIMATE, "t": Z, **fields})
        np.testing.assert_allclose(found.z, np.sign(Z) * stats.norm.isf(p / 2), rtol=1e-6)
        np.testing.assert_allclose(found.se, SE)
        assert not found.disagrees.any()


@given(st.sampled_from([".3f", ".4f", ".2g", ".6g"]), st.sampled_from([".1e", ".4g", ".6g"]))
def test_rounding_alone_is_no_disagreement(effect_form, p_form):
    found = derive(
        {"estimate": printed(ESTIMATE, effect_form), "se": printed(SE, effect_form), "p": printed(P, p_form)}
    )
    assert not found.disagrees.any()
    # The p-values that are printed as 1.1e-01 span 0.045 in z.
    np.testing.assert_allclose(np.abs(found.z[found.z != 0]), np.abs(Z[found.z != 0]), atol=0.045)


def test_in_a_disagreement_the_weaker_counts_unless_the_test_is_the_programs_own():
    fields = {"estimate": np.array([1.0, -8.0]), "se": np.ones(2), "p": 2 * stats.norm.sf([6, 1])}
    assert derive(fields).disagrees.all()
    np.testing.assert_allclose(derive(fields).z, [1, -1])
    np.testing.assert_allclose(derive(fields, own_test=True).z, [6, -1])


@pytest.mark.parametrize("p", [0, 1e-300, 5e-324])
def test_a_p_value_at_its_floor_does_not_cap_z(p):
    found = derive({"estimate": np.array([60.0]), "se": np.ones(1), "p": np.array([p], float)})
    assert found.z == 60
    assert not found.disagrees


def test_unusable_rows_say_why():
    found = derive({"estimate": np.array([np.nan, np.inf, 1, 1, 0]), "se": np.array([1, 1, np.nan, 0, 1])})
    assert found.fault.tolist() == [Fault.NO_ESTIMATE] * 2 + [Fault.NO_SE, Fault.BAD_SE, Fault.NONE]
