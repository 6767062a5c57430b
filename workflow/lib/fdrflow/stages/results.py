"""A method's four files: results.parquet, discoveries.parquet, discoveries.tsv and fit.json."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.records import plain
from fdrflow.io.atomic import write_json
from fdrflow.io.effects import Effects, write_tables
from fdrflow.io.parquet import ROWS_PER_GROUP, write_parquet
from fdrflow.io.tsv import write_tsv
from fdrflow.messages.notices import Fallback, Notice, notice_from_record
from fdrflow.methods.description import Method
from fdrflow.methods.running import MethodRun, Part
from fdrflow.stages.discoveries import discoveries_table
from fdrflow.stages.method import MethodInput

CURVE_LEVELS = (0.001, 0.002, 0.005, *(step / 100 for step in range(1, 21)))


class _Tally:
    """What is kept of each part once its rows are written."""

    def __init__(self, effects: Effects, fdr: float) -> None:
        self.effects = effects
        self.ids = effects.table(["id"], effects.tested)["id"]
        self.levels = np.unique([*CURVE_LEVELS, fdr])
        self.curve = np.zeros(len(self.levels), int)
        self.tests = 0
        self.found: list[pa.Table] = []
        self.counts: dict[str, int] = {}
        self.fits: dict[str, dict[str, Any]] = {}

    def tables(self, run: MethodRun) -> Iterator[pa.Table]:
        # A loop's variable would keep one part in memory while the next is made.
        return chain.from_iterable(map(self._tables, run.parts))

    def _tables(self, part: Part) -> Iterator[pa.Table]:
        """The rows that were tested, in pieces that stay in the processor's cache."""
        self._count(part)
        columns = {"qvalue": part.columns["qvalue"], **part.columns}
        condition = pa.repeat(pa.scalar(part.condition, pa.string()), min(len(self.ids), ROWS_PER_GROUP))
        for start in range(0, max(len(self.ids), 1), ROWS_PER_GROUP):
            rows = slice(start, start + ROWS_PER_GROUP)
            own = {name: values[rows] for name, values in columns.items()}
            table, tested = pa.table({"id": self.ids[rows], **own}), ~np.isnan(own["qvalue"])
            table = table if tested.all() else table.filter(tested)
            self.tests += len(table)
            yield table.add_column(1, "condition", condition[: len(table)])

    def _count(self, part: Part) -> None:
        qvalue, called = part.columns["qvalue"], np.flatnonzero(part.columns["discovery"])
        found = {name: values[called] for name, values in part.columns.items() if name != "discovery"}
        condition = pa.repeat(pa.scalar(part.condition, pa.string()), len(called))
        self.found.append(
            pa.table(
                {
                    "condition": condition,
                    "qvalue": qvalue[called],
                    **found,
                    "row": self.effects.tested[called],
                }
            )
        )
        self.curve += np.searchsorted(np.sort(qvalue[qvalue <= self.levels[-1]]), self.levels, side="right")
        if part.condition is not None:
            self.counts[part.condition] = len(called)
            if part.fit is not None:
                self.fits[part.condition] = part.fit


def write_results(
    method: Method,
    fdr: float,
    run: MethodRun,
    given: MethodInput,
    paths: Mapping[str, Path],
    warnings: Sequence[Notice] = (),
) -> None:
    """`paths` has `results`, `discoveries`, `spreadsheet` and `fit`."""
    name = method.name
    tally = _Tally(given.effects, fdr)
    write_tables(paths["results"], tally.tables(run), read_soon=False, method=name, fdr=fdr)

    found = discoveries_table(pa.concat_tables(tally.found), method, given.effects, given.null)
    write_parquet(paths["discoveries"], found, method=name, fdr=fdr)
    write_tsv(paths["spreadsheet"], found.drop_columns("row"), for_spreadsheets=True)

    counts = {
        "tests": tally.tests,
        "discoveries": len(found),
        "markers": pc.count_distinct(found["row"]).as_py(),
        "loci": pc.count_distinct(found["locus"]).as_py() if "locus" in found.column_names else None,
        "by_condition": tally.counts or None,
        "curve": {"levels": tally.levels.tolist(), "discoveries": tally.curve.tolist()},
    }
    fit = _pooled(tally.fits) if tally.fits else run.fit
    said = {"warnings": [*warnings, *fit["warnings"]], "notices": [*plain(warnings), *fit["notices"]]}
    write_json(paths["fit"], {"method": name, "fdr": fdr, **fit, **said, "counts": counts})


def _pooled(fits: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """One record for the conditions' own. A notice that only some of them have says which."""
    conditions_of = defaultdict(list)
    for condition, fit in fits.items():
        for record in fit["notices"]:
            conditions_of[notice_from_record(record)].append(condition)
    notices = [
        each if len(which) == len(fits) else each.only_for(which) for each, which in conditions_of.items()
    ]
    return {
        "converged": all(fit["converged"] for fit in fits.values()),
        "fallback": " ".join(each for each in notices if isinstance(each, Fallback)) or None,
        "warnings": [each for each in notices if not isinstance(each, Fallback)],
        "notices": plain(notices),
        "by_condition": fits,
    }
