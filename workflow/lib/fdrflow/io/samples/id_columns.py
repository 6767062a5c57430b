"""Which column has the sample IDs when the first holds numbers, and so may only count the rows."""

from collections.abc import Collection, Mapping, Sequence

from fdrflow.io.samples.ids import loose
from fdrflow.io.tables import Table
from fdrflow.io.tables.cells import are_row_numbers, is_id_name
from fdrflow.messages.errors import InputError

# A column may hold IDs if this share of its cells is distinct: less is asked of one that is named like an ID.
_DISTINCT_IF_NAMED, _DISTINCT = 0.5, 0.9


def rival_columns(table: Table, among: Collection[int]) -> list[int]:
    """The second column and those named like an ID, if the first holds numbers."""
    if table.holds_words(0):
        return []
    return [
        index
        for index in among
        if index == 1 or (index and is_id_name(table.columns[index]))
        if _could_be_ids(table.columns[index], table.head_cells(index))
    ]


def id_column(table: Table, cells: Mapping[int, Sequence[str]], known: set[str]) -> int:
    """Of the first column and its rivals, the one that fits the `known` IDs. They must not disagree."""
    pairings = {
        index: {(row, name) for row, name in enumerate(map(loose, column)) if name in known}
        for index, column in cells.items()
    }
    named = any(pairs and is_id_name(table.columns[index]) for index, pairs in pairings.items() if index)
    written_by_r = not table.columns[0] and are_row_numbers(cells[0])
    if named and (written_by_r or len({*cells[0]}) <= _DISTINCT_IF_NAMED * len(cells[0])):
        del pairings[0]
    best = max(pairings, key=lambda index: len(pairings[index]))
    for other, pairs in pairings.items():
        if not pairs <= pairings[best]:
            one, two = (
                f"{table.columns[index] or 'the unnamed one'} ({', '.join(cells[index][:3])})"
                for index in sorted((best, other))
            )
            raise InputError(
                f"{table.path}: two columns fit the other file's sample IDs, but name the rows differently: "
                f"{one} and {two}. Set sample_id to the name of the right one, or remove the other."
            )
    return best


def _could_be_ids(name: str, cells: list[str]) -> bool:
    given = [cell for cell in cells if cell]
    return len({*given}) > len(given) * (_DISTINCT_IF_NAMED if is_id_name(name) else _DISTINCT)
