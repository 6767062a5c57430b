"""Unread columns whose names suggest a statistic: one of them may be the result that is wanted."""

import re
from collections.abc import Collection
from fnmatch import fnmatchcase

from fdrflow.io.sumstats.layouts import Layout, known_names
from fdrflow.io.tables import Table
from fdrflow.io.tables.cells import folded, is_number, is_word
from fdrflow.messages.errors import listing
from fdrflow.messages.notices import Notice

# The words of a name: logFC is log and FC, and BETA_c is BETA and c.
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def numeric_columns(table: Table) -> list[str]:
    return [
        name
        for name, cells in zip(table.columns, zip(*table.head, strict=True), strict=False)
        if name and any(map(is_number, cells)) and not any(map(is_word, cells))
    ]


def unread_warnings(table: Table, layout: Layout, settled: Collection[str], *, chosen: bool) -> list[Notice]:
    """`settled` columns are read or ignored. Once the user has `chosen` the statistics, only df matters."""
    words = known_names("degrees_of_freedom") + ([] if chosen else known_names("statistics"))
    patterns = [folded(name) for name in (*layout.also, *layout.ignores)]
    suspects = [name for name in numeric_columns(table) if _suggests(name, words)]
    suspects += [name for name in table.columns if folded(name) in map(folded, known_names("effect_allele"))]
    unread = [
        name
        for name in suspects
        if name not in settled and not any(fnmatchcase(folded(name), pattern) for pattern in patterns)
    ]
    if not unread:
        return []
    text = (
        f"is read as {layout.title}, without its column{'s' * (len(unread) > 1)} {listing(unread)}. If that "
        "leaves out the results to test or their degrees of freedom, name them under `columns`; if not, "
        "list them under `ignore`."
    )
    return [Notice("unread_columns", text)]


def _suggests(name: str, words: list[str]) -> bool:
    own = {*map(str.lower, _WORD.findall(name)), *re.split(r"[\W_]+", name.lower())}
    return not own.isdisjoint(words) and own.isdisjoint(known_names("harmless"))
