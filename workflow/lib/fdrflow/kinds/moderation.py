"""`moderate`: effects with moderated errors and z-scores.

The prior needs every marker's variance, so this comes after the shards, in two passes over a copy on disk.
A condition C is moderated if the kind gave `df.C`. A regression also gives `variance.C`, of its residuals,
and `response_mean.C`. Summary data give neither: there the squared error stands for the variance.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Vector
from fdrflow.compute.records import plain
from fdrflow.io.atomic import PARTIAL
from fdrflow.io.effects import Effects, read_tables, write_tables
from fdrflow.io.parquet import open_parquet
from fdrflow.kinds.contract import Account
from fdrflow.prep.moderation import VariancePrior, fit_variance_prior, rescaled_z

_WORKING_FIELDS = ("variance", "response_mean")
# In a mediation with `pairs`, several markers may have one response, whose variance must count only once.
_RESPONSES = {"alpha": "mediator", "beta": "outcome"}


def moderated(
    tables: Iterable[pa.Table], setting: bool | str, near: Path, account: Account
) -> Iterator[pa.Table]:
    """The same rows, with new `se`, `z` and `df`. The copy is made in the folder `near`."""
    with TemporaryDirectory(PARTIAL, ".", near) as scratch:
        copy = Path(scratch) / "effects.parquet"
        write_tables(copy, tables)
        columns = open_parquet(copy).schema_arrow.names
        conditions = [name.removeprefix("df.") for name in columns if name.startswith("df.")]
        priors = {name: _prior(copy, name, trend=setting != "no_trend") for name in conditions}
        _describe(priors, account)
        working = [f"{field}.{name}" for name in priors for field in _WORKING_FIELDS]
        for table in read_tables([copy]):
            changed: dict[str, Vector] = {}
            for name, prior in priors.items():
                changed |= _moderated_columns(table, name, prior)
            if "indirect_se" in columns:
                changed |= _mediation_errors(table, changed)
            yield pa.table({name: changed.get(name, table[name]) for name in columns if name not in working})


@contextmanager
def moderated_effects(effects: Effects, setting: bool | str, near: Path) -> Iterator[Effects]:
    """As `moderated`, for effects that are in files. Without moderation, these very effects."""
    if not setting:
        yield effects
        return
    with TemporaryDirectory(PARTIAL, ".", near) as scratch:
        path = Path(scratch) / "moderated.parquet"
        tables = moderated(read_tables(effects.paths), setting, Path(scratch), Account())
        write_tables(path, tables, conditions=effects.conditions, signed=True, has_se=True)
        yield Effects(path)


def _variances(table: pa.Table, condition: str) -> tuple[Vector, Vector, Vector]:
    """With their degrees of freedom, and the means that a trend follows."""
    df = table[f"df.{condition}"].to_numpy()
    if f"variance.{condition}" not in table.column_names:
        return table[f"se.{condition}"].to_numpy() ** 2, df, np.zeros(len(df))
    return table[f"variance.{condition}"].to_numpy(), df, table[f"response_mean.{condition}"].to_numpy()


def _prior(path: Path, condition: str, trend: bool) -> VariancePrior:
    file, response = open_parquet(path), _RESPONSES.get(condition)
    wanted = [response, *(f"{field}.{condition}" for field in ("df", "se", *_WORKING_FIELDS))]
    table = file.read([name for name in wanted if name in file.schema_arrow.names])
    if response in table.column_names:
        codes = table[response].combine_chunks().dictionary_encode().indices.to_numpy()
        table = table.take(np.unique(codes, return_index=True)[1])
    variance, df, mean = _variances(table, condition)
    return fit_variance_prior(variance, df, mean if trend else np.zeros(len(df)))


def _moderated_columns(table: pa.Table, condition: str, prior: VariancePrior) -> dict[str, Vector]:
    """A marker without degrees of freedom stays as it is."""
    estimate, se, z = (table[f"{field}.{condition}"].to_numpy() for field in ("estimate", "se", "z"))
    variance, df, mean = _variances(table, condition)
    rows = np.flatnonzero(np.isfinite(df) & (df > 0) & np.isfinite(z) & (variance > 0))
    posterior, total_df = prior.posterior(variance[rows], df[rows], mean[rows])
    growth = np.sqrt(posterior / variance[rows])

    new_se, new_z, new_df = se.copy(), z.copy(), df.copy()
    new_se[rows] *= growth
    new_z[rows] = rescaled_z(estimate[rows] / se[rows], z[rows], df[rows], growth, total_df)
    new_df[rows] = total_df
    return {f"se.{condition}": new_se, f"z.{condition}": new_z, f"df.{condition}": new_df}


def _mediation_errors(table: pa.Table, changed: dict[str, Vector]) -> dict[str, Vector]:
    """The indirect effect's variance has one term for each path's."""
    old = {name: table[name].to_numpy() for name in table.column_names if name.startswith(("se.", "in"))}
    alpha_growth, beta_growth = (changed.get(se, old[se]) / old[se] for se in ("se.alpha", "se.beta"))
    alpha = table["estimate.alpha"].to_numpy()
    of_alpha = np.divide(
        old["indirect"] * old["se.alpha"], alpha, out=old["indirect_se"].copy(), where=alpha != 0
    )
    of_beta = np.sqrt(np.maximum(old["indirect_se"] ** 2 - of_alpha**2, 0))
    errors = {"indirect_se": np.hypot(of_alpha * alpha_growth, of_beta * beta_growth)}
    return errors | {name: old[name] * beta_growth for name in ["interaction_se"] if name in old}


def _describe(priors: dict[str, VariancePrior], account: Account) -> None:
    account.details["moderation"] = {
        name: {"prior_df": plain(prior.df), "trend": bool(len(prior.knots))} for name, prior in priors.items()
    }
    for name, prior in priors.items():
        gain = f"which adds {prior.df:.3g} degrees of freedom to each test"
        alike = "all the way to the typical one, since they differ no more than by chance"
        account.understood.append(
            f"{name}: variances are moderated, {gain if np.isfinite(prior.df) else alike}"
        )
