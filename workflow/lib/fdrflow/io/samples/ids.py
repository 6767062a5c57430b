"""Finding one file's samples in another, by ID and never by order."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices
from fdrflow.messages.errors import InputError, listing

ABSENT = -1
_EXAMPLES = 3
# Most IDs, whose loose form differs only in letter case. A biobank has too many to rewrite each.
_UNTOUCHED = re.compile(r"[A-WYZa-wyz1-9][A-Za-z0-9_]*")


@dataclass(frozen=True)
class Match:
    rows: Indices  # for each of the data's samples, its index among the other IDs, or ABSENT
    understood: list[str]


def r_name(name: str) -> str:
    """What R's make.names, and so read.table, makes of a column's name."""
    return re.sub(r"[^\w.]", ".", name if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{name}")


def loose_ids(ids: Iterable[str]) -> set[str]:
    return {*map(loose, ids)} - {""}


def overlap(names: Iterable[str], known: set[str]) -> int:
    """How many distinct names are among the `loose_ids`, however spelt. For choosing between readings."""
    return len(known.intersection(map(loose, names)))


def match_ids(ids: Sequence[str], path: str, data_ids: Sequence[str], data_name: str) -> Match:
    """Match exactly, and then through R's rewriting of names. Near misses, or no match, are errors."""
    ours, theirs = ([unicodedata.normalize("NFC", name) for name in names] for names in (ids, data_ids))
    row_of = dict(zip(ours, range(len(ours)), strict=True))
    rows = np.array([row_of.get(name, ABSENT) for name in theirs], np.int64)
    found = rows[rows != ABSENT]
    # If the IDs are unique and one list holds the other, nothing is left to check.
    unique = len(row_of) == len(ours) and np.bincount(found).max(initial=0) == 1
    if unique and len(found) == min(len(ours), len(theirs)):
        return Match(rows, [])
    shared = {*ours} & {*theirs}
    _check_unique(theirs, shared, data_name)
    _check_unique(ours, shared, path)
    left, right = ([name for name in names if name not in shared] for names in (ours, theirs))

    rewritten = [pair for pair in _alike(left, right, r_name) if r_name(pair[0]) in pair]
    understood = []
    if rewritten:
        keys = {r_name(name) for name, _ in rewritten}
        for names, file in ((ours, path), (theirs, data_name)):
            _check_distinct_in_r(names, keys, file)
        row_of |= {other: row_of[name] for name, other in rewritten}
        understood.append(
            f"{path}: {len(rewritten):,} sample IDs match {data_name} as R rewrites names "
            f"({rewritten[0][0]} is {rewritten[0][1]})"
        )
        left = [name for name in left if r_name(name) not in keys]
        right = [name for name in right if r_name(name) not in keys]

    if near := _alike(left, right, loose):
        here, there = zip(*near[:_EXAMPLES], strict=True)
        raise InputError(
            f"{path}: {len(near):,} of its {len(ids):,} sample IDs differ from those in {data_name} only by "
            f"leading zeros, letter case or punctuation (here: {listing(here)}; there: {listing(there)}). "
            "Spell them alike in both files; in a spreadsheet, keep the IDs as text."
        )
    if not shared and not rewritten:
        raise no_overlap(ids, path, data_ids, data_name, "Use the same IDs in both files.")
    return Match(np.array([row_of.get(name, ABSENT) for name in theirs], np.int64), understood)


def no_overlap(
    ids: Sequence[str], path: str, data_ids: Sequence[str], data_name: str, remedy: str
) -> InputError:
    return InputError(
        f"{path}: none of its {len(ids):,} sample IDs is in {data_name} (here: {listing(ids[:_EXAMPLES])}; "
        f"there: {listing(data_ids[:_EXAMPLES])}). {remedy}"
    )


def loose(name: str) -> str:
    """An ID without what spreadsheets and R do to it."""
    if _UNTOUCHED.fullmatch(name):
        return name.lower()
    name = re.sub(r"^x(?=[\d\W_])|(?<=\d)\.0$", "", unicodedata.normalize("NFC", name).casefold())
    return re.sub(r"\W", ".", re.sub(r"^0+(?=\d)", "", name))


def _alike(left: list[str], right: list[str], key: Callable[[str], str]) -> list[tuple[str, str]]:
    keyed = {key(name): name for name in right} if left else {}
    return [(name, keyed[key(name)]) for name in left if key(name) in keyed] if keyed else []


def _check_unique(names: list[str], used: set[str], path: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1 and name in used]:
        raise InputError(
            f"{path}: more than one sample has the ID {listing(repeated)}. Keep one of each, or rename the "
            "others."
        )


def _check_distinct_in_r(names: list[str], keys: set[str], path: str) -> None:
    for key, count in Counter(map(r_name, names)).items():
        if count > 1 and key in keys:
            raise InputError(
                f"{path}: R rewrites each of {listing(name for name in names if r_name(name) == key)} as "
                f"{key}, so these samples cannot be told apart. Save the table again, read with check.names "
                "= FALSE."
            )
