"""From a user's matrix to the working copy that ewas and mediation regress on: QC, transform, standardise."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.arrays import Indices, Mask, Matrix, Vector
from fdrflow.errors import InputError, listing
from fdrflow.io.feature_store import STORED, FeatureStore
from fdrflow.io.matrices import FeatureMatrix, open_matrix
from fdrflow.kinds.contract import Account, Analysis, Block
from fdrflow.kinds.variables import MISSING_CODES
from fdrflow.prep.design import FEWEST_DF
from fdrflow.prep.transforms import DOMAINS, outside_domain, transformed
from fdrflow.progress import progress

EXCLUDED, CONSTANT, OFTEN_MISSING = "excluded", "constant", "too many missing values"
TOO_FEW, COLLINEAR = "too few samples", "collinear with the rest of the model"
BUILT_IN = ("mean", "sd")
# What the working copy holds for its own use. `reason` is null for a feature that passed QC.
INTERNAL = ("name", "centre", "spread", "binary", "reason")
# A block of this many values stays in the processor's cache while it is regressed.
_BLOCK_CELLS = 1 << 20
_FEWEST_PER_BLOCK = 64
_DOMAIN_REMEDIES = {
    "mvalue": "M-values are made from proportions, 0 to 1. If these are M-values already, set the transform "
    "to none; if they are percentages, divide them by 100.",
    "log": "A negative value has no logarithm. If these are logarithms already, set the transform to none.",
}
_CHANGES = {
    "infinite": "{:,} infinite values are taken as missing.",
    "coded": "{:,} values of -9, -99, -999 or -9999, far below all others, are taken as missing.",
    "moved": "{:,} values lie on a limit of the transform, and are moved half-way to the nearest value.",
}


def block_size(samples: int) -> int:
    return max(_FEWEST_PER_BLOCK, _BLOCK_CELLS // samples)


def matrix_of(analysis: Analysis, path: str, known_ids: Sequence[str]) -> FeatureMatrix:
    return open_matrix(
        path, known_ids, samples_in=analysis.get("samples_in"), encoding=analysis.get("encoding")
    )


def description(matrix: FeatureMatrix) -> str:
    about = "" if matrix.features_counted else "about "
    return "; ".join(
        [
            f"{Path(matrix.table.path).name}: {matrix.layout}, {about}{matrix.features:,} features",
            *matrix.table.notes,
        ]
    )


def store_matrix(
    analysis: Analysis,
    matrix: FeatureMatrix,
    samples: Indices,
    transform: str,
    store: FeatureStore,
    account: Account,
) -> None:
    """Read the matrix once. `samples` are the analysed ones' places in it."""
    path, ids = matrix.table.path, [matrix.samples[index] for index in samples]
    most_missing, changes = analysis["qc"].get("missing", 1), Counter[str]()

    def work(labels: pa.Table, values: Matrix) -> tuple[pa.Table, Matrix, dict[str, int]]:
        values, changed = _without_codes(values)
        if transform in DOMAINS and (outside := outside_domain(values, transform)).any():
            row, column = np.argwhere(outside)[0]
            raise InputError(
                f"{path}: {labels['name'][row]} is {values[row, column]:g} for sample {ids[column]}. "
                f"{_DOMAIN_REMEDIES[transform]}"
            )
        analysed, changed["moved"] = transformed(values, transform)
        labels, standard = standardised(labels, analysed, most_missing)
        mean, sd = (labels["centre"], labels["spread"]) if analysed is values else _moments(values)[1:3]
        return (
            labels.append_column("mean", pa.array(mean)).append_column("sd", pa.array(sd)),
            standard,
            changed,
        )

    def blocks() -> Iterator[tuple[pa.Table, Matrix]]:
        read = matrix.blocks(work, samples, analysis["annotations"], store.folder)
        for labels, values, changed in progress(read, f"Reading {Path(path).name}"):
            changes.update(changed)
            yield labels, values

    store.folder.mkdir(parents=True, exist_ok=True)
    store.write(blocks())
    account.warnings += [
        f"{path}: {_CHANGES[what].format(count)}" for what, count in changes.items() if count
    ]
    labels = store.labels()
    if len(renamed := labels["id"].filter(pc.not_equal(labels["id"], labels["name"]))):
        account.warnings.append(
            f"{path}: {len(renamed):,} features have a repeated name or none. Each is kept, with its place "
            f"in the matrix added to its ID ({listing(renamed[:3])})."
        )
    if not labels["reason"].null_count:
        raise InputError(
            f"{path}: no feature is left to test ({listing(pc.unique(labels['reason']))}) among the "
            f"{len(samples):,} analysed samples. Check its values, and qc."
        )


def standardised(labels: pa.Table, values: Matrix, most_missing: float) -> tuple[pa.Table, Matrix]:
    """The values with mean 0 and variance 1, and the labels with `centre`, `spread`, `binary` and `reason`."""
    n, centre, spread, deviations = _moments(values)
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    binary = np.isin(low, (0, 1)) & (high == low + 1)
    binary[binary] = ~np.any(values[binary] % 1 > 0, axis=1)
    reasons = {
        OFTEN_MISSING: (values.shape[1] - n) / values.shape[1] > most_missing,
        TOO_FEW: n < FEWEST_DF + 2,
        CONSTANT: low == high,
    }
    first = np.select([*reasons.values()], range(len(reasons)), len(reasons))
    columns = {"centre": centre, "spread": np.where(spread > 0, spread, np.nan), "binary": binary}
    for name, column in columns.items():
        labels = labels.append_column(name, pa.array(column))
    standard = np.empty(values.shape, STORED)
    np.divide(deviations, np.where(spread > 0, spread, 1)[:, None], out=standard, casting="same_kind")
    return labels.append_column("reason", pa.array([*reasons, None]).take(first)), standard


def _moments(values: Matrix) -> tuple[Indices, Vector, Vector, Matrix]:
    """The count, mean and standard deviation of each row, and the deviations from the mean."""
    n, total = np.full(len(values), values.shape[1]), values.sum(axis=1)
    gappy = np.flatnonzero(np.isnan(total))
    seen = ~np.isnan(values[gappy])
    n[gappy], total[gappy] = seen.sum(axis=1), np.where(seen, values[gappy], 0).sum(axis=1)
    mean = total / np.where(n > 0, n, np.nan)
    deviations = values - mean[:, None]
    squares, filled = np.vecdot(deviations, deviations), np.where(seen, deviations[gappy], 0)
    squares[gappy] = np.vecdot(filled, filled)
    return n, mean, np.sqrt(squares / np.where(n > 1, n - 1, np.nan)), deviations


def _without_codes(values: Matrix) -> tuple[Matrix, dict[str, int]]:
    """NaN for infinite values, and for a code such as -9 that stands far below the rest of its feature."""
    infinite = np.isinf(values)
    if infinite.any():
        values = np.where(infinite, np.nan, values)
    low = np.fmin.reduce(values, axis=1)
    rows = np.flatnonzero(np.isin(low, MISSING_CODES))
    coded = values[rows] == low[rows, None]
    coded &= np.fmin.reduce(np.where(coded, 0, values[rows]), axis=1)[:, None] > low[rows, None] * 2 / 3
    if coded.any():
        values = values.copy()
        values[rows] = np.where(coded, np.nan, values[rows])
    return values, {"infinite": int(np.count_nonzero(infinite)), "coded": int(coded.sum())}


def reasons_of(labels: pa.Table, exclude: pa.Array) -> pa.ChunkedArray:
    """Why each feature is not to be tested; null if it is."""
    if not len(exclude):
        return labels["reason"]
    listed = pc.or_(pc.is_in(labels["id"], exclude), pc.is_in(labels["name"], exclude))
    return pc.if_else(listed, EXCLUDED, labels["reason"])


def warn_of_unknown(exclude: Sequence[str], known: Sequence[pa.ChunkedArray], account: Account) -> None:
    left = pa.array(exclude, pa.string())
    for names in known if exclude else ():
        left = left.filter(pc.invert(pc.is_in(left, names.filter(pc.is_in(names, left)))))
    if len(left):
        account.warnings.append(f"exclude names markers that the input does not have: {listing(left)}.")


def block_of(
    labels: pa.Table, reasons: pa.ChunkedArray, columns: dict[str, Vector], fitted: Mask, few: Mask
) -> Block:
    """Split consecutive markers into effects and dropped. `few` tells why a marker was not `fitted`."""
    if not fitted.all():
        reasons = pc.coalesce(reasons, pa.array(np.where(few, TOO_FEW, COLLINEAR), pa.string(), mask=fitted))
    shown = {name: labels[name] for name in labels.column_names if name not in INTERNAL}
    effects = pa.table({**shown, "tested": np.ones(len(labels), bool), **columns})
    dropped = pa.table({"id": labels["id"], "reason": reasons})
    if reasons.null_count == len(labels):
        return Block(effects, dropped.schema.empty_table())
    return Block(effects.filter(reasons.is_null()), dropped.filter(reasons.is_valid()))
