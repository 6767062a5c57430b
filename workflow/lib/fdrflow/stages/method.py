"""What the job of every method and baseline reads."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from fdrflow.compute.arrays import Indices
from fdrflow.io.atomic import read_json
from fdrflow.io.effects import Effects
from fdrflow.prep.null_model import NullModel
from fdrflow.stages.scores import Scores, read_by_condition, read_scores


@dataclass(frozen=True)
class MethodInput:
    effects: Effects
    null: NullModel

    @classmethod
    def read(cls, paths: Mapping[str, Path]) -> "MethodInput":
        return cls(Effects(paths["effects"]), NullModel.from_record(read_json(paths["null"])))

    def scores(self, rows: Indices | None = None, *, errors: bool = True) -> Scores:
        """Of `rows`, by default all that are tested, and standardised by the null model."""
        return read_scores(self.effects, rows, errors=errors).standardised(self.null, overwrite=True)

    def by_condition(self, *, errors: bool = True) -> Iterator[Scores]:
        """The same of all tested rows, read one condition at a time."""
        return (
            own.standardised(self.null, overwrite=True)
            for own in read_by_condition(self.effects, errors=errors)
        )
