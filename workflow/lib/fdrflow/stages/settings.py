"""What the steps after the effects read of the config: see `compute.settings`.

Here a config also has what the input's headers told: the fields of `planning.inspection.Inspection`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from fdrflow.compute.settings import File, Files, key
from fdrflow.methods.description import Method


@dataclass(frozen=True, kw_only=True)
class NullSettings:
    kind: str
    null_model: str  # a model's name, or the absolute path of a covariance
    ld_scores: Files
    encoding: str | None


@dataclass(frozen=True, kw_only=True)
class AnnotationSettings:
    annotations: Annotated[Sequence[str], key("own_annotations")]  # of the input itself
    file_annotations: Sequence[str]
    annotation_file: File
    encoding: str | None


@dataclass(frozen=True, kw_only=True)
class MethodSettings:
    fdr: float
    dependence: str


@dataclass(frozen=True, kw_only=True)
class SeededSettings(MethodSettings):
    seed: int


def settings_of_method(method: Method) -> list[type[Any]]:
    """Only what the method uses, so that another seed or annotation does not rerun it for nothing."""
    annotations = [AnnotationSettings] * ("annotations" in method.needs)
    return [SeededSettings if method.seeded else MethodSettings, *annotations]


@dataclass(frozen=True, kw_only=True)
class ScanSettings:
    kind: str
    fdr: float
    seed: int
    window_kb: Annotated[float | None, key("signals.window_kb")]


@dataclass(frozen=True, kw_only=True)
class FineMappingSettings(MethodSettings, AnnotationSettings):
    kind: str
    coverage: Annotated[float, key("signals.coverage")]


@dataclass(frozen=True, kw_only=True)
class SignalSettings(FineMappingSettings):
    genes: File
    autosomes: int


@dataclass(frozen=True, kw_only=True)
class ReplicateSettings:
    kind: str
    seed: int
    replicates: Annotated[int, key("calibrate.replicates")]


@dataclass(frozen=True, kw_only=True)
class PlantingSettings(ReplicateSettings, SeededSettings, AnnotationSettings):
    markers: Annotated[int, key("calibrate.markers")]
    methods: Mapping[str, Any]  # the options of each that runs. The rule gives these


@dataclass(frozen=True, kw_only=True)
class TrialSettings(PlantingSettings, NullSettings):
    moderate: bool | str | None


@dataclass(frozen=True, kw_only=True)
class SignalTrialSettings(PlantingSettings, ScanSettings, FineMappingSettings):
    pass
