"""What the job of every method and baseline reads, and how it runs the method."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.io.atomic import read_json
from fdrflow.io.effects import Effects
from fdrflow.methods.description import Method, Options
from fdrflow.methods.running import MethodRun, ScoreSource, run_method
from fdrflow.methods.scores import Scores
from fdrflow.prep.null_model import NullModel
from fdrflow.stages.options import loaded_options
from fdrflow.stages.scores import read_by_condition, read_scores
from fdrflow.stages.settings import MethodSettings, SeededSettings


@dataclass(frozen=True)
class MethodInput:
    effects: Effects
    null: NullModel
    annotations: dict[str, Vector] = field(default_factory=dict)  # of the tested markers

    @classmethod
    def read(cls, paths: Mapping[str, Path]) -> "MethodInput":
        return cls(Effects(paths["effects"]), NullModel.from_record(read_json(paths["null"])))

    def __len__(self) -> int:
        return len(self.effects.tested)

    def scores(self, rows: Indices | None = None, *, errors: bool = True) -> Scores:
        """Of `rows`, by default all that are tested, and standardised by the null model."""
        return self._standardised(read_scores(self.effects, rows, errors=errors))

    def by_condition(self, *, errors: bool = True) -> Iterator[Scores]:
        """The same of all tested rows, read one condition at a time."""
        return map(self._standardised, read_by_condition(self.effects, errors=errors))

    def _standardised(self, scores: Scores) -> Scores:
        return replace(scores, annotations=self.annotations).standardised(self.null, overwrite=True)


def run_configured(
    method: Method, source: ScoreSource, settings: MethodSettings, options: Options
) -> MethodRun:
    """`options` are as the config gives them."""
    return run_method(
        method,
        source,
        fdr=settings.fdr,
        seed=settings.seed if isinstance(settings, SeededSettings) else None,
        dependence=settings.dependence,
        options=loaded_options(method.name, options),
    )
