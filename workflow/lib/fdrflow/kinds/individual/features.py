"""From a user's matrix to the working copy that ewas and mediation regress on: QC, transform, standardise."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.io.matrices import FeatureMatrix, open_matrix
from fdrflow.io.scratch.feature_store import STORED, FeatureStore
from fdrflow.io.tables.cells import folded
from fdrflow.kinds.contract import Account, Block
from fdrflow.kinds.exclusion import is_excluded, of_totals
from fdrflow.kinds.individual.cells import Deconvolution
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.individual.missing_codes import FAR_BELOW, MISSING_CODES
from fdrflow.kinds.settings import FeatureSettings
from fdrflow.messages.errors import InputError, listing
from fdrflow.messages.progress import progress
from fdrflow.prep.design import FEWEST_DF
from fdrflow.prep.features.cell_types import MixtureSums
from fdrflow.prep.features.transforms import DOMAINS, transformed
from fdrflow.prep.reasons import CONSTANT, EXCLUDED, OFTEN_MISSING, first_reason

if TYPE_CHECKING:
    from fdrflow.prep.features.moments import Moments

TOO_FEW, COLLINEAR = "too few samples", "collinear with the rest of the model"
# What the working copy holds for its own use. `reason` is null for a feature that passed QC.
INTERNAL = ("name", "centre", "spread", "binary", "reason")
# A block of this many values stays in the processor's cache while it is regressed.
_BLOCK_CELLS = 1 << 20
_FEWEST_PER_BLOCK = 64
# A feature this closely correlated with a trait is that trait, rounded, unless the samples are very few.
_SAME, _FEWEST_SAMPLES_FOR_SAME = 0.9999, 8
_FEWEST_SAMPLES_FOR_MEAN = 20  # at which docs/calibration.md shows that npmle holds its level
# What HTSeq and STAR count beside the genes.
_UNASSIGNED_READS = (
    *("__no_feature", "__ambiguous", "__too_low_aQual", "__not_aligned", "__alignment_not_unique"),
    *("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique"),
    *("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"),
)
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


def matrix_of(analysis: FeatureSettings, path: str, known_ids: Sequence[str]) -> FeatureMatrix:
    options = {
        key: getattr(analysis, key) for key in ("samples_in", "sample_id", "sample_columns", "encoding")
    }
    return open_matrix(path, known_ids, **options)


def description(matrix: FeatureMatrix) -> str:
    about = "" if matrix.features_counted else "about "
    return "; ".join(
        [
            f"{Path(matrix.table.path).name}: {matrix.layout}, {about}{matrix.features:,} features",
            *matrix.table.notes,
        ]
    )


def check_first_rows(
    analysis: FeatureSettings, matrix: FeatureMatrix, samples: Indices, transform: str, account: Account
) -> None:
    """Report now what would stop the run at the top of the file."""
    account.warnings += matrix.warnings
    names, ids, values = matrix.first_values(samples)
    values[np.isinf(values) | np.isin(values, MISSING_CODES)] = np.nan
    values[is_excluded(analysis.exclude, pa.array(names, pa.string()))] = np.nan
    _check_domain(matrix.table.path, transform, names, ids, values)


def check_own_annotations(analysis: FeatureSettings, cohort: Cohort) -> None:
    """Annotations must tell nothing of a null feature's z-score. Its own mean and sd can."""
    asked, where = [*map(folded, analysis.annotations)], f"{analysis.name}: `annotations` has"
    if analysis.moderate and "sd" in asked:
        raise InputError(
            f"{where} sd, but with `moderate` a larger sd goes with a larger z-score even without an effect, "
            "so there would be false discoveries. Remove one of the two."
        )
    if "mean" in asked and len(cohort.ids) < _FEWEST_SAMPLES_FOR_MEAN:
        problem = (
            f"{where} mean, but among under {_FEWEST_SAMPLES_FOR_MEAN} samples a skewed feature's mean tells "
            "of its z-score even without an effect, so there can be many false discoveries. Remove it."
        )
        if analysis.moderate:
            raise InputError(problem)
        cohort.account.warn("mean_in_small_study", problem)


def _check_domain(path: str, transform: str, names: list[str], ids: list[str], values: Matrix) -> None:
    low, high = DOMAINS.get(transform, (-np.inf, np.inf))
    if len(outside := np.argwhere((values < low) | (values > high))):
        row, column = outside[0]
        raise InputError(
            f"{path}: {names[row]} is {values[row, column]:g} for sample {ids[column]}. "
            f"{_DOMAIN_REMEDIES[transform]}"
        )


def store_matrix(
    analysis: FeatureSettings,
    matrix: FeatureMatrix,
    samples: Indices,
    transform: str,
    store: FeatureStore,
    cohort: Cohort,
    cells: Deconvolution | None = None,
) -> Cohort:
    """Read the matrix once. `samples` are the indices in it of the cohort's samples.

    Returns the cohort, with any proportions of `cells` among its covariates.
    """
    path, account, exclude = matrix.table.path, cohort.account, analysis.exclude
    traits = ((cohort.traits - cohort.traits.mean(axis=0)) / cohort.traits.std(axis=0, ddof=1)).astype(STORED)
    most_missing, changes = 1 if analysis.missing is None else analysis.missing, Counter[str]()
    copies: list[str] = []
    mixture: list[MixtureSums] = []  # the sums so far

    def work(labels: pa.Table, values: Matrix) -> tuple[pa.Table, Matrix, dict[str, int], list[MixtureSums]]:
        values[is_excluded(exclude, labels["name"])] = np.nan
        values, raw, changed = _without_codes(values)
        low, high = DOMAINS.get(transform, (-np.inf, np.inf))
        if ((raw.low < low) | (raw.high > high)).any():
            ids = [matrix.samples[sample] for sample in samples]
            _check_domain(path, transform, labels["name"].to_pylist(), ids, values)
        sums = [cells.sums(labels["name"], values)] if cells else []
        values, changed["moved"] = transformed(values, transform, (raw.low == low) | (raw.high == high))
        labels, standard = standardised(labels, values, most_missing, cohort.fewest_df)
        labels = labels.append_column("mean", pa.array(raw.mean)).append_column("sd", pa.array(raw.sd))
        return labels, standard, changed, sums

    def blocks() -> Iterator[tuple[pa.Table, Matrix]]:
        read = matrix.blocks(work, samples, analysis.annotations, store.folder)
        for labels, values, changed, sums in progress(read, f"Reading {Path(path).name}"):
            changes.update(changed)
            mixture[:] = [mixture[0] + sums[0]] if mixture else sums
            for row, trait in np.argwhere(np.abs(values @ traits) > _SAME * (len(samples) - 1)):
                copies.append(f"{labels['name'][row]} ({cohort.trait_names[trait]})")
            yield labels, values

    store.folder.mkdir(parents=True, exist_ok=True)
    store.write(blocks())
    for what, count in (+changes).items():
        account.warn(f"{what}_values", f"{path}: {_CHANGES[what].format(count)}")
    if copies and len(samples) >= _FEWEST_SAMPLES_FOR_SAME:
        account.warn(
            "feature_is_trait",
            f"{path}: some features are all but the same as a column of the sheets: {listing(copies)}. "
            "If they are that column, exclude them.",
        )
    _check_stored(path, store, exclude, account)
    return cells.adjusted(cohort, mixture[0], store.labels()["name"], store.folder) if cells else cohort


def _check_stored(path: str, store: FeatureStore, exclude: Sequence[str], account: Account) -> None:
    labels = store.labels()
    if len(renamed := labels["id"].filter(pc.not_equal(labels["id"], labels["name"]))):
        account.warn(
            "repeated_ids",
            f"{path}: {len(renamed):,} features have a repeated name or none. Each is kept, with its "
            f"position in the matrix added to its ID ({listing(renamed[:3])}).",
        )
    account.warnings += of_totals(path, labels["name"], exclude)
    if not (reasons := reasons_of(labels, exclude)).null_count:
        raise InputError(
            f"{path}: no feature is left to test ({listing(pc.unique(reasons))}) among the "
            f"{store.samples:,} analysed samples. Check its values, and qc."
        )


def standardised(
    labels: pa.Table, values: Matrix, most_missing: float, fewest_df: int = FEWEST_DF
) -> tuple[pa.Table, Matrix]:
    """The labels with `centre`, `spread`, `binary` and `reason`, and the standardised values."""
    from fdrflow.prep.features.moments import Moments

    moments, samples = Moments.of(values), values.shape[1]
    reasons = {
        "a count of unassigned reads": is_excluded(_UNASSIGNED_READS, labels["name"]),
        OFTEN_MISSING: (samples - moments.n) / samples > most_missing,
        TOO_FEW: moments.n < fewest_df + 2,
        CONSTANT: moments.low == moments.high,
    }
    columns = {
        "centre": pa.array(moments.mean),
        "spread": pa.array(np.where(moments.sd > 0, moments.sd, np.nan)),
        "binary": pa.array(moments.binary(values)),
        "reason": first_reason(reasons),
    }
    for name, column in columns.items():
        labels = labels.append_column(name, column)
    return labels, moments.standardise(values)


def _without_codes(values: Matrix) -> tuple[Matrix, "Moments", dict[str, int]]:
    """NaN for infinite values, and for a code such as -9 that stands far below the rest of its feature."""
    from fdrflow.prep.features.moments import Moments

    raw = Moments.of(values)
    rows = np.flatnonzero(np.isinf(raw.low) | np.isinf(raw.high) | np.isin(raw.low, MISSING_CODES))
    if not len(rows):
        return values, raw, {}
    infinite = np.isinf(values[rows])
    finite = np.where(infinite, np.nan, values[rows])
    low = np.fmin.reduce(finite, axis=1, keepdims=True)
    coded = (finite == low) & np.isin(low, MISSING_CODES)
    coded &= np.fmin.reduce(np.where(coded, 0, finite), axis=1, keepdims=True) > low * FAR_BELOW
    values[rows] = np.where(coded, np.nan, finite)
    return values, Moments.of(values), {"infinite": int(infinite.sum()), "coded": int(coded.sum())}


def reasons_of(labels: pa.Table, exclude: Sequence[str]) -> pa.ChunkedArray:
    """Why each feature is not to be tested; null if it is."""
    if not exclude:
        return labels["reason"]
    return pc.if_else(is_excluded(exclude, labels["id"], labels["name"]), EXCLUDED, labels["reason"])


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
