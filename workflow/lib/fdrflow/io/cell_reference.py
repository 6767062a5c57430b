"""A reference of cell types: the typical value of each feature in each."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Matrix
from fdrflow.io.tables import Table, open_table
from fdrflow.io.tables.cells import are_row_numbers
from fdrflow.markers.ids import hashed, repeated
from fdrflow.messages.errors import InputError, listing

# More columns than this are samples of sorted cells, or the table is the other way round.
MOST_CELL_TYPES = 50


@dataclass(frozen=True)
class CellReference:
    features: pa.Array
    cell_types: list[str]
    profiles: Matrix  # features x cell types


def read_cell_reference(path: str, encoding: str | None = None) -> CellReference:
    """Features are rows, named in the first column of words. Those with a missing value are left out."""
    table = open_table(path, encoding=encoding)
    key, columns = _columns(table)
    cell_types = [table.columns[column] for column in columns]
    if not 2 <= len(columns) <= MOST_CELL_TYPES or len({*cell_types} - {""}) < len(columns):
        raise InputError(
            f"{path}: has {len(columns):,} columns of numbers ({listing(cell_types, 4)}). Give a row for "
            f"each feature, its ID first, and a named column for each of 2 to {MOST_CELL_TYPES} cell types."
        )
    cells = table.read(text=[key], numbers=columns)
    profiles = np.column_stack([column.to_numpy() for column in cells.columns[1:]])
    complete = np.isfinite(profiles).all(axis=1)
    features = cells.column(0).combine_chunks().filter(complete)
    if (twice := repeated(hashed(features))).any():
        raise InputError(
            f"{path}: lists {listing(features.filter(twice).unique(), 3)} more than once. Keep one row for "
            "each feature."
        )
    return CellReference(features, cell_types, profiles[complete])


def _columns(table: Table) -> tuple[int, list[int]]:
    """That of the features' IDs, and those of the cell types."""
    words = [column for column in range(len(table.columns)) if table.holds_words(column)]
    key = words[0] if words else 0
    numbered = are_row_numbers(table.head_cells(0))
    return key, [column for column in range(numbered, len(table.columns)) if column not in (key, *words)]
