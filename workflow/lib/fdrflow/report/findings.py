"""An analysis's stored results, read a column at a time so that memory does not grow with the conditions."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fdrflow.compute.arrays import Indices, Mask, Vector
from fdrflow.io.parquet import open_parquet
from fdrflow.io.stored import Stored
from fdrflow.kinds.catalogue import Kind, kind_of
from fdrflow.report.wording import as_shown, unit_of


@dataclass(frozen=True)
class Findings:
    summary: dict[str, Any]
    null: dict[str, Any]
    fits: dict[str, dict[str, Any]]
    effects: pq.ParquetFile
    discoveries: dict[str, pq.ParquetFile]
    signals: dict[str, pq.ParquetFile]  # empty without LD
    regions: pq.ParquetFile | None  # of the method that the report leads with
    sets: pq.ParquetFile | None  # its credible sets
    prepared: Path | None = None

    @classmethod
    def of(cls, stored: Stored, prepared: Path | None = None) -> "Findings":
        signals = stored.summary.get("signals")
        return cls(
            signals={
                name: open_parquet(stored.path(name, "signals.parquet"))
                for name in (signals["methods"] if signals else ())
            },
            regions=open_parquet(stored.path(signals["leading"], "regions.parquet")) if signals else None,
            sets=open_parquet(stored.path(signals["leading"], "credible_sets.parquet")) if signals else None,
            summary=as_shown(stored.summary),
            prepared=prepared,
            null=stored.null_model(),
            fits={method: stored.fit(method) for method in stored.methods},
            effects=open_parquet(stored.folder / "effects.parquet"),
            discoveries={
                method: open_parquet(stored.path(method, "discoveries.parquet")) for method in stored.methods
            },
        )

    @property
    def conditions(self) -> list[str]:
        return self.summary["conditions"]

    @property
    def kind(self) -> Kind:
        return kind_of(self.summary)

    @property
    def unit(self) -> str:
        return unit_of(self.summary)

    @property
    def rescaled(self) -> bool:
        """Whether the methods saw other z-scores than those in effects.parquet."""
        return not (np.allclose(self.null["centre"], 0) and np.allclose(np.diag(self.null["covariance"]), 1))

    @cached_property
    def tested(self) -> Mask:
        return column(self.effects, "tested").to_numpy()

    def with_role(self, role: str) -> list[str]:
        return [name for name, method in self.summary["methods"].items() if method["role"] == role]

    def leading_method(self, *tests: str) -> str | None:
        """Of those that make one of these tests: the method with most discoveries, or else a baseline."""
        records = {name: each for name, each in self.summary["methods"].items() if each["test"] in tests}
        ranks = {
            name: (each["role"] == "method" and each["discoveries"] > 0, each["discoveries"])
            for name, each in records.items()
        }
        return max(ranks, key=ranks.__getitem__, default=None)

    def numbers(self, name: str) -> Vector:
        """A column of the effects, in single precision, which is ample for a picture."""
        with np.errstate(over="ignore"):
            return column(self.effects, name).to_numpy().astype(np.float32)

    def null_sd(self, condition: str) -> float:
        at = self.conditions.index(condition)
        return self.null["covariance"][at][at] ** 0.5

    def standardised(self, condition: str, z: Vector) -> Vector:
        """A condition's z-scores as the methods saw them."""
        return (z - self.null["centre"][self.conditions.index(condition)]) / self.null_sd(condition)

    def scores(self, condition: str) -> Vector:
        return self.standardised(condition, self.numbers(f"z.{condition}"))

    def found(self, methods: list[str], condition: str | None = None) -> Mask:
        """The markers that any of these methods discovered, in one condition or in any."""
        found = np.zeros(self.effects.metadata.num_rows, bool)
        for method in methods:
            rows = column(self.discoveries[method], "row").to_numpy()
            if condition is not None:
                codes, names = categories(self.discoveries[method], "condition")
                rows = rows[codes == names.index(condition)] if condition in names else rows[:0]
            found[rows] = True
        return found

    def leading_signals(self) -> list[dict[str, Any]]:
        """The leading method's rows, best first."""
        file = self.signals[self.summary["signals"]["leading"]]
        return file.read(
            [name for name in ("id", "gene", "row", "new") if name in file.schema_arrow.names]
        ).to_pylist()

    def busiest(self, method: str, most: int) -> list[str]:
        """Of the conditions, those in which a method found most, in their own order."""
        counts = self.summary["methods"][method]["by_condition"]
        chosen = sorted(self.conditions, key=lambda condition: -counts.get(condition, 0))[:most]
        return [condition for condition in self.conditions if condition in chosen]


def column(file: pq.ParquetFile, name: str) -> pa.ChunkedArray:
    return file.read(columns=[name], use_threads=False).column(0)


def categories(file: pq.ParquetFile, name: str) -> tuple[Indices, list[str]]:
    """A text column as codes, -1 for null, and the texts in the order in which they first appear."""
    encoded = column(file, name).cast(pa.string()).dictionary_encode().combine_chunks()
    return encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary.to_pylist()
