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


CASES = [case(name, "default", mlfdr_with(), power_target=POWER_TARGET) for name in SCENARIOS]
