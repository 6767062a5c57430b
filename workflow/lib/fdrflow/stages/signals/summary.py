"""What summary.json says of signals."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fdrflow.io.parquet import open_parquet, record_of
from fdrflow.messages.notices import Notice, notice_from_record
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.stages.finished import Finished
from fdrflow.stages.steps.signals import SIGNALS

_SHARED = ("people", "warnings", "notices")  # the same in every method's counts


def summarise(finished: Finished, outputs: Sequence[Path]) -> tuple[dict[str, Any], list[Notice]]:
    tables = (path for path in outputs if path.name == SIGNALS.findings)
    counts = {path.parent.name: record_of(open_parquet(path))["counts"] for path in tables}
    # The catalogue's order is fixed, since the level would not hold for the longest list picked afterwards.
    leading = next(method for method in CATALOGUE if method in counts)
    first = counts[leading]
    record = {
        "leading": leading,
        "genome_wide": first["genome_wide"],
        "people": first["people"],
        "methods": {
            method: {key: value for key, value in own.items() if key not in _SHARED}
            for method, own in counts.items()
        },
    }
    warnings = [*map(notice_from_record, first["notices"])]
    if first["hits_left_out"]:
        text = (
            f"{first['hits_left_out']:,} marker(s) with a p-value under 5e-8 belong to none of "
            f"{CATALOGUE[leading].title}'s signals. Under the null model, and among this many tests, they do "
            "not meet the level. They are in effects.parquet."
        )
        warnings.append(Notice("hits_left_out", text))
    return record, warnings
