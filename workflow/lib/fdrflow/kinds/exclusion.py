"""The markers that `exclude` names. A marker may go by several names, such as its own and a unique one."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Mask
from fdrflow.io.tables.cells import spellings
from fdrflow.kinds.contract import Account
from fdrflow.messages.errors import listing
from fdrflow.messages.notices import Notice

Names: TypeAlias = pa.Array | pa.ChunkedArray

_TOTALS = ("Total", "Totals", "Grand Total", "Grand total", "Sum", "Mean", "Average", "Median")


def is_excluded(exclude: Sequence[str], *namings: Names) -> Mask:
    excluded = np.zeros(len(namings[0]), bool)
    for names in namings if exclude else ():
        excluded |= np.asarray(pc.is_in(names, pa.array(exclude, pa.string())))
    return excluded


def warn_of_unknown(exclude: Sequence[str], known: Iterable[Names], account: Account) -> None:
    """A misspelt ID would leave its marker in."""
    left = pa.array(exclude, pa.string())
    for names in known if exclude else ():
        left = left.filter(pc.invert(pc.is_in(left, names.filter(pc.is_in(names, left)))))
    if len(left):
        account.warn(
            "unknown_excluded", f"`exclude` names markers that the input does not have: {listing(left)}."
        )


def of_totals(source: str, names: Names, exclude: Sequence[str]) -> list[Notice]:
    """A warning for a spreadsheet's row of totals, which would be tested like any marker."""
    found = names.filter(is_excluded([word for word in spellings(_TOTALS) if word not in exclude], names))
    text = "has a marker called '{}'. If that sums up the others, list it under `exclude`."
    return [Notice("row_of_totals", text.format(name)).about(source) for name in found.unique().to_pylist()]
