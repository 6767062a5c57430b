"""From the replicates of `fdrflow calibrate` to each method's error rate, its interval and a verdict."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from fdrflow.compute.arrays import Vector
from fdrflow.io.atomic import read_json
from fdrflow.messages.errors import listing
from fdrflow.messages.notices import Notice
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.stages.finished import Finished
from fdrflow.stages.steps.calibration import exceeding

# A method is flagged when its whole interval lies above this many times the level: the calibration
# benchmark's own allowance.
ALLOWANCE = 1.1
# The intervals hold all at once with this chance, so that a long table does not raise false alarms.
CONFIDENCE = 0.95

_PERMUTED = [
    "Permutation removes confounding along with the signal. Ancestry, relatedness, batch or cell composition "
    "that the covariates miss can make false discoveries in the real data and none here.",
]
_DRAWN = [
    "The controls are drawn from the fitted mixed model, so they keep the relatives and the structure that "
    "it allows for. Confounding that it misses, such as by batch or household, can make false discoveries "
    "in the real data and none here.",
]
_SIMULATED = [
    "The null data are drawn from the fitted null model, with your errors, missing cells and correlation "
    "between conditions. If confounding makes that model wrong for your data, this check cannot show it.",
    "The simulated markers are independent. Linkage disequilibrium that pruning left is not reproduced.",
]
_SIGNALS = [
    "The signals were planted under the null model, in the same LD that then found them, and every causal "
    "variant was among the markers. So this check cannot show that a reference differs from your study.",
]
_ALWAYS = [
    "The planted effects have one shape. Real effects may be smaller, denser or shared in other ways, so "
    "the power shown compares the methods and does not predict your own.",
    "A check that passes rules out only an excess beyond its interval. The intervals are widened to hold "
    "for all rows at once; more `replicates` narrow them.",
]


def calibration_of(
    trials: Sequence[dict[str, Any]], level: float, of_signals: Sequence[dict[str, Any]] = ()
) -> dict[str, Any]:
    paths = trials[0]["paths"]
    of_controls = _DRAWN if trials[0].get("mixed_model") else _PERMUTED if paths else _SIMULATED
    checks = [trials[0]["planted"], *trials[0]["controls"], *(each["methods"] for each in of_signals[:1])]
    tail = (1 - CONFIDENCE) / 2 / sum(map(len, checks))

    def planted(rows: list[dict[str, Any]]) -> dict[str, Any]:
        fdp = np.array([row["fdp"] for row in rows])
        return {
            **_verdict(fdp, _t_interval(fdp, tail), level),
            "power": float(np.mean([row["power"] for row in rows])),
        }

    def control(rows: list[dict[str, Any]]) -> dict[str, Any]:
        fdp = np.array([row["fdp"] for row in rows])
        return {
            **_verdict(fdp, _binomial_interval(fdp, tail), level),
            "discoveries": [row["discoveries"] for row in rows],
        }

    signals = None
    if of_signals:
        signals = {
            "description": of_signals[0]["description"],
            "methods": {
                name: planted([each["methods"][name] for each in of_signals])
                for name in of_signals[0]["methods"]
            },
            "genome_wide": planted([each["genome_wide"] for each in of_signals]),
        }
    return {
        "signals": signals,
        "replicates": len(trials),
        "level": level,
        "planted": {
            "description": trials[0]["description"],
            "markers": trials[0]["markers"],
            "null_models": sorted({each["null_model"] for each in trials}),
            "methods": {
                name: planted([each["planted"][name] for each in trials]) for name in trials[0]["planted"]
            },
        },
        "controls": [
            {
                "path": path,
                "methods": {
                    name: control([each["controls"][at][name] for each in trials])
                    for name in trials[0]["controls"][at]
                },
            }
            for at, path in enumerate(paths)
        ],
        "blind_spots": of_controls + _SIGNALS * bool(of_signals) + _ALWAYS,
    }


def summarise(finished: Finished, outputs: Sequence[Path]) -> tuple[dict[str, Any], list[Notice]]:
    record = read_json(outputs[0])["calibration"]
    flagged = exceeding(record)
    notice = Notice(
        "level_exceeded",
        f"On data shaped like yours, the error rate of {listing(CATALOGUE[name].title for name in flagged)} "
        "exceeded the level. Do not rely on those discoveries at the stated rate.",
    )
    return record, [notice] if flagged else []


def _verdict(fdp: Vector, interval: tuple[float, float], level: float) -> dict[str, Any]:
    low, high = np.clip(interval, 0, 1).tolist()
    return {"fdp": float(fdp.mean()), "low": low, "high": high, "exceeds": low > ALLOWANCE * level}


def _t_interval(fdp: Vector, tail: float) -> tuple[float, float]:
    if not fdp.any():
        return _binomial_interval(fdp, tail)
    reach = scipy.special.stdtrit(len(fdp) - 1, 1 - tail) * fdp.std(ddof=1) / np.sqrt(len(fdp))
    return fdp.mean() - reach, fdp.mean() + reach


def _binomial_interval(fdp: Vector, tail: float) -> tuple[float, float]:
    """Clopper and Pearson's. With no signal a list's FDP is 0 or 1, and a mean over lists varies less."""
    hits, misses = fdp.sum(), (1 - fdp).sum()
    low = scipy.special.betaincinv(hits, misses + 1, tail) if hits else 0.0
    return low, scipy.special.betaincinv(hits + 1, misses, 1 - tail) if misses else 1.0
