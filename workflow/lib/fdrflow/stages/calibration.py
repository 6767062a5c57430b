"""From the replicates of `fdrflow calibrate` to each method's error rate, its interval and a verdict."""

from collections.abc import Callable, Sequence
from itertools import count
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
from fdrflow.stages.steps.calibration import cannot_tell, exceeding, expected_coverage

# A method is flagged when its whole interval lies above this many times the level: the calibration
# benchmark's own allowance.
ALLOWANCE = 1.1
# The intervals hold all at once with this chance, so that a long table does not raise false alarms.
CONFIDENCE = 0.95
# The replicates needed are one of these times a power of ten, since they rest on a rough variance.
_ROUND_NUMBERS = (10, 15, 20, 30, 50, 70)

Interval = tuple[float, float]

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
        mean, sd = fdp.mean(), fdp.std(ddof=1)
        power = {"power": float(np.mean([row["power"] for row in rows]))}
        if not np.ptp(fdp):  # replicates that all agree, as a few short lists may, tell no variance
            return (
                _verdict(fdp, lambda rate, n: _binomial_interval(rate, n, tail), level, min(mean, level))
                | power
            )
        return _verdict(fdp, lambda rate, n: _t_interval(rate, sd, n, tail), level, level) | power

    def control(rows: list[dict[str, Any]]) -> dict[str, Any]:
        fdp = np.array([row["fdp"] for row in rows])
        return {
            **_verdict(fdp, lambda rate, n: _binomial_interval(rate, n, tail), level, level),
            "discoveries": [row["discoveries"] for row in rows],
        }

    def with_sets(rows: list[dict[str, Any]]) -> dict[str, Any]:
        return planted(rows) | {"coverage": _coverage(rows, tail)}

    signals = None
    if of_signals:
        signals = {
            "description": of_signals[0]["description"],
            "methods": {
                name: with_sets([each["methods"][name] for each in of_signals])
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
    notices = []
    if flagged := exceeding(record):
        text = (
            f"On data shaped like yours, the error rate of {_titles(flagged)} exceeded the level. Do not "
            "rely on those discoveries at the stated rate."
        )
        notices.append(Notice("level_exceeded", text))
    if record.get("signals") and (short := _short_of(record["signals"], expected_coverage(finished.config))):
        text = (
            f"On data shaped like yours, the credible sets of {_titles(short)} held a causal variant less "
            "often than they should. Look beyond a set's markers when you follow a signal up."
        )
        notices.append(Notice("coverage_low", text))
    return record, notices


def _titles(methods: list[str]) -> str:
    return listing(CATALOGUE[name].title for name in methods)


def _short_of(signals: dict[str, Any], expected: float) -> list[str]:
    """The methods whose sets miss too often, with the same allowance as for false discoveries."""
    measured = {name: row["coverage"] for name, row in signals["methods"].items() if row.get("coverage")}
    return [name for name, coverage in measured.items() if 1 - coverage["high"] > ALLOWANCE * (1 - expected)]


def _verdict(
    fdp: Vector, interval: Callable[[float, int], Interval], level: float, sound: float
) -> dict[str, Any]:
    """`interval` takes a mean and a number of replicates. Those needed would clear a mean of `sound`."""
    low, high = np.clip(interval(fdp.mean(), len(fdp)), 0, 1).round(6).tolist()
    row = {"fdp": float(fdp.mean()), "low": low, "high": high, "exceeds": low > ALLOWANCE * level}
    needed = None
    if cannot_tell(row, level):
        # At least twice as many: fewer would hardly narrow the interval.
        rounded = (number * 10**power for power in count() for number in _ROUND_NUMBERS)
        needed = next(n for n in rounded if n >= 2 * len(fdp) and interval(sound, n)[1] <= 2 * level)
    return row | {"replicates_needed": needed}


def _coverage(rows: list[dict[str, Any]], tail: float) -> dict[str, Any] | None:
    """Over the sets of all replicates; None if there were none."""
    sets, holding, members = (np.array([row[key] for row in rows]) for key in ("sets", "holding", "members"))
    if not (total := int(sets.sum())):
        return None
    share = holding.sum() / total
    # One replicate's sets may fail together, so the interval is the wider of a ratio's and the binomial.
    sd = np.std(holding - share * sets, ddof=1) / sets.mean()
    ends = np.clip([*_t_interval(share, sd, len(rows), tail), *_binomial_interval(share, total, tail)], 0, 1)
    return {
        "share": float(share),
        "low": float(ends.min()),
        "high": float(ends.max()),
        "sets": total,
        "mean_size": float(members.sum() / total),
    }


def _t_interval(mean: float, sd: float, replicates: int, tail: float) -> Interval:
    reach = scipy.special.stdtrit(replicates - 1, 1 - tail) * sd / np.sqrt(replicates)
    return mean - reach, mean + reach


def _binomial_interval(rate: float, trials: int, tail: float) -> Interval:
    """Clopper and Pearson's. With no signal a list's FDP is 0 or 1, and a mean over lists varies less."""
    hits, misses = rate * trials, (1 - rate) * trials
    low = scipy.special.betaincinv(hits, misses + 1, tail) if hits else 0.0
    return low, scipy.special.betaincinv(hits + 1, misses, 1 - tail) if misses else 1.0
