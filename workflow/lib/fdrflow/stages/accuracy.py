"""A method's discoveries against a known truth."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Mask, Matrix
from fdrflow.io.parquet import open_parquet
from fdrflow.io.side_tables import read_truth
from fdrflow.messages.notices import Notice
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.methods.description import Test
from fdrflow.simulate.study import fdp_and_power
from fdrflow.stages.finished import Finished


@dataclass(frozen=True)
class Accuracy:
    discoveries: int
    false: int
    fdp: float  # where each condition has its own list, the mean over the lists
    power: float


def accuracy(test: Test, calls: np.ndarray, effects: Matrix, observed: Mask) -> Accuracy:
    """`calls` has a column per condition, or one for a test of all; it is 0, or else 1 or the sign called."""
    signs = np.where(observed, np.sign(effects), 0)
    if test == "sign":
        truth = signs
    elif test == "condition":
        truth = signs != 0
    else:
        truth = (np.any if test == "joint" else np.all)(signs != 0, axis=1, keepdims=True)
    fdp, power = fdp_and_power(calls, truth)
    if test == "condition":
        fdp = float(
            np.mean([fdp_and_power(own, true)[0] for own, true in zip(calls.T, truth.T, strict=True)])
        )
    false = np.count_nonzero((calls != 0) & (calls != truth))
    return Accuracy(int(np.count_nonzero(calls)), int(false), float(fdp), float(power))


def summarise(finished: Finished, outputs: Sequence[Path]) -> tuple[dict[str, Any], list[Notice]]:
    """Each method's accuracy against the config's `truth`."""
    config, effects = finished.config, finished.effects
    ids = effects.table(["id"], effects.tested)["id"]
    truth = read_truth(config["truth"], effects.conditions, ids, config.get("encoding"))
    observed = ~np.isnan(effects.matrix("z", effects.tested))
    scored = {}
    for name, path in finished.discoveries.items():
        found, method = open_parquet(path).read(), CATALOGUE[name]
        calls = np.zeros(truth.shape if method.per_condition else (len(truth), 1))
        condition = pc.index_in(found["condition"], pa.array(effects.conditions)).fill_null(0).to_numpy()
        sign = np.sign(found["posterior_mean"].to_numpy()) if method.test == "sign" else 1
        calls[np.searchsorted(effects.tested, found["row"].to_numpy()), condition] = sign
        scored[name] = asdict(accuracy(method.test, calls, truth, observed))
    return scored, []
