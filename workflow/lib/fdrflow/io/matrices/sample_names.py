"""Samples whose columns are named with more than the ID: K01.AVG_Beta, FPKM.K01 or bams/K01.sorted.bam."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from fdrflow.io.samples.ids import loose
from fdrflow.messages.errors import InputError, listing
from fdrflow.messages.notices import Notice

SAMPLE = "{sample}"  # stands for the ID in a pattern
# What array software calls the value to analyse, where it writes several columns for each sample.
_MEASURES = ("avgbeta", "betavalue", "beta", "avgsignal", "signal", "value")
_FILE_TYPES = re.compile(r".*\.(bam|sam|cram|cel|idat|chp|rcc|sf|txt|tsv|tab|counts?|results)(\.gz)?", re.I)
_WORD = re.compile(r"[^\W_]+")
# A header with no ID among this many names has none, and may have a million more.
_NAMES_TRIED = 300


@dataclass(frozen=True)
class SampleNames:
    by_column: dict[int, str]
    note: str
    warnings: list[Notice] = field(default_factory=list)


def by_pattern(columns: Sequence[str], pattern: str) -> SampleNames | None:
    """The columns that fit a pattern such as `{sample}.AVG_Beta`, in which * stands for any text."""
    parts = (re.escape(part).replace(r"\*", ".*") for part in pattern.split(SAMPLE))
    first, *others = parts
    fitting = re.compile(f"{first}(?P<id>.+?){'(?P=id)'.join(others)}", re.IGNORECASE)
    found = {index: fit["id"] for index, name in enumerate(columns) if (fit := fitting.fullmatch(name))}
    return SampleNames(found, f"samples in the columns {pattern}") if found else None


def by_search(path: str, columns: Sequence[str], known: set[str]) -> SampleNames | None:
    """The samples, if the `known` IDs stand inside the columns' names and each has one column to analyse."""
    if not any(_id_inside(name, known) for name in columns[:_NAMES_TRIED]):
        return None
    ids = {index: found for index, name in enumerate(columns) if (found := _id_inside(name, known))}
    patterns = Counter(_pattern(columns[index], found) for index, found in ids.items())
    for measure in _MEASURES:
        fitting = [each for each in patterns if _letters(each).endswith(measure)]
        if len(fitting) == 1 and (measure != "value" or _letters(fitting[0]) == measure):
            return by_pattern(columns, fitting[0])

    commonest = [pattern for pattern, _ in patterns.most_common()]
    setting = f'`sample_columns: "{commonest[0]}"`'
    of_files = all(_FILE_TYPES.fullmatch(columns[index]) for index in ids)
    # A number inside a name may be anything: a lane, a replicate or a place on the plate.
    if len({*ids.values()}) < len(ids) or (all(map(str.isdecimal, ids.values())) and not of_files):
        raise InputError(
            f"{path}: no column is named just as a sample is, but the IDs stand inside names such as "
            f"{listing(commonest, 6)}. Say which columns to analyse, as in {setting}."
        )
    index, example = next(iter(ids.items()))
    note = f"samples are told by the ID inside a column's name ({columns[index]} is {example})"
    guess = Notice("guessed_sample_columns", f"{note}. If these are the values to analyse, set {setting}.")
    warnings = [] if of_files else [guess.about(path)]
    same_pattern = by_pattern(columns, commonest[0]) if len(patterns) == 1 else None
    return SampleNames(same_pattern.by_column if same_pattern else ids, note, warnings)


def _id_inside(name: str, known: set[str]) -> str | None:
    """The longest run of whole words that is an ID."""
    words = [*_WORD.finditer(name)]
    runs = (name[first.start() : last.end()] for at, first in enumerate(words) for last in words[at:])
    return max((run for run in runs if loose(run) in known), key=len, default=None)


def _pattern(name: str, sample: str) -> str:
    return re.sub(rf"(?<![^\W_]){re.escape(sample)}(?![^\W_])", SAMPLE, name)


def _letters(pattern: str) -> str:
    return "".join(_WORD.findall(pattern.replace(SAMPLE, ""))).casefold()
