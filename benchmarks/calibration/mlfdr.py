"""MLFDR beside max-p, and the other tests of mediation that the report shows."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from benchmarks.calibration.case import Case, Procedure, at_levels
from fdrflow.methods.baselines import dact, hdmt, max_p, sobel
from fdrflow.methods.mlfdr import mlfdr
from fdrflow.methods.result import Result
from fdrflow.simulate.mlfdr import SCENARIOS
from fdrflow.simulate.study import Study

POWER_TARGET = 0.9
PUBLISHED = {"components": (1, 1), "pseudo_observations": 0, "separation": 0, "error_dependence": False}
# With the confounder adjusted for, Case 2 is Case 1 less a degree of freedom: one strength of it is enough.
ALL = [name for name in SCENARIOS if not name.startswith("case2") or name.endswith("tau1")]
AS_PUBLISHED = ("case1_dense_tau1", "case1_sparse_tau1", "both_signs", "never_both", "correlated_alpha_only")
MAIN = ("case1_dense_tau1", "case1_sparse_tau1", "composite_tau3", "both_signs", "alpha_only", "never_both")


def mlfdr_with(**options: Any) -> Procedure:
    return lambda study, _: at_levels(mlfdr(**study.inputs, **options).qvalue)


def scores(study: Study) -> list[np.ndarray]:
    return [study.inputs[path] / study.inputs[f"{path}_se"] for path in ("alpha", "beta")]


def on_pvalues(test: Callable[..., Result], **options: Any) -> Procedure:
    def calls(study: Study, _: int) -> list[np.ndarray]:
        return at_levels(test(*(2 * special.ndtr(-np.abs(z)) for z in scores(study)), **options).qvalue)

    return calls


def case(name: str, setting: str, method: Procedure, **expected: Any) -> Case:
    return Case(
        name=name,
        scenario=SCENARIOS[name],
        method=method,
        baseline=on_pvalues(max_p),
        setting=setting,
        **expected,
    )


BASELINES: dict[str, Procedure] = {
    "max-p": on_pvalues(max_p),
    "Sobel": lambda study, _: at_levels(sobel(*scores(study)).qvalue),
    "HDMT": on_pvalues(hdmt),
    "DACT": on_pvalues(dact),
    "DACT, Jin-Cai null": on_pvalues(dact, correction="jin_cai"),
}

CASES = [
    *(case(name, "default", mlfdr_with(), power_target=POWER_TARGET) for name in ALL),
    *(case(name, "as published", mlfdr_with(**PUBLISHED), must_hold=False) for name in AS_PUBLISHED),
    case("both_signs", "bivariate", mlfdr_with(em="bivariate"), power_target=POWER_TARGET),
    *(
        case(name, test, method, must_hold=not test.startswith("DACT"))
        for name in MAIN
        for test, method in BASELINES.items()
    ),
]
