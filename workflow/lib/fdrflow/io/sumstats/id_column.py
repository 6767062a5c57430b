"""The column that names the markers, where no layout does."""

from collections.abc import Iterable

from fdrflow.io.tables import Table
from fdrflow.io.tables.cells import are_row_numbers, are_whole, is_id_name, is_word


def fallback_id(table: Table, taken: Iterable[str], *, of_genes: bool) -> str | None:
    """R's unnamed column, or else the first. If that only counts the rows, a later column of IDs wins."""
    names = table.columns
    free = [index for index, name in enumerate(names) if name not in taken]
    named = [index for index in free if is_id_name(names[index])]
    first = names.index("") if "" in names else 0
    cells = table.head_cells(first)
    if first in free and (first in named or any(map(is_word, cells))):
        return names[first]
    # A column of statistics, such as baseMean, has fractions.
    if first not in free or not (names[first] == "" or (of_genes and are_whole(cells))):
        return names[named[0]] if named else None
    if counts_rows(table, first):
        named += [index for index in free if index == first + 1 and table.holds_words(index)]
    return names[named[0] if named else first]


def counts_rows(table: Table, column: int | str) -> bool:
    return len(table.head) > 2 and are_row_numbers(table.head_cells(column))
