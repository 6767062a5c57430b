"""What the steps that make the effects read of the config: see `compute.settings`. Paths are absolute."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from fdrflow.compute.settings import File, Files, key, unless_false
from fdrflow.locations.schemas import defaults, schema

# The config's keys that give genotypes, and so LD.
GENOTYPE_KEYS = ("genotypes", "ld_reference")
# The exact mixed model's time grows with the cube of the samples. At this size it takes a minute a trait.
MOST_EXACT_SAMPLES = 4000


def has_genotypes(config: Mapping[str, Any]) -> bool:
    return any(name in config for name in GENOTYPE_KEYS)


def fits_exactly(mixed_model: bool | str, samples: int) -> bool:
    """Whether a mixed model, given this value of its key, holds the relationship matrix whole."""
    return mixed_model == "exact" or (mixed_model in (True, "auto") and samples <= MOST_EXACT_SAMPLES)


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """What `variables` says of one column of the sample sheets. What is None is guessed."""

    type: str | None = None  # categorical, or that of an outcome model
    reference: str | None = None
    missing: Sequence[str] | None = None

    @property
    def has_levels(self) -> bool:
        return self.type in ("binary", "categorical") or self.reference is not None

    @property
    def is_number(self) -> bool:
        return self.type not in (None, "binary", "categorical")

    @staticmethod
    def example(column: str, setting: str) -> str:
        """The config's line for a message to suggest."""
        name = column if re.fullmatch(r"\w[\w .-]*", column) else json.dumps(column, ensure_ascii=False)
        return f"`variables: {{{name}: {{{setting}}}}}`"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Of the first step of any kind."""

    name: str
    kind: str
    encoding: str | None
    exclude: Sequence[str]
    annotations: Sequence[str]  # those that are columns of the input
    maf: Annotated[float | None, key("qc.maf")]
    missing: Annotated[float | None, key("qc.missing")]

    @property
    def genotype_qc(self) -> dict[str, float]:
        """The limits for genotypes, which have defaults where other markers have none."""
        given = {name: value for name in ("maf", "missing") if (value := getattr(self, name)) is not None}
        return given if len(given) == 2 else defaults(schema("shared.yaml")["$defs"]["genotype_qc"]) | given


@dataclass(frozen=True, kw_only=True)
class CohortSettings(Settings):
    """Of the kinds with individual-level data."""

    samples: Files
    sample_id: str | None
    covariates: Sequence[str]
    variables: Mapping[str, Declaration]  # by column


@dataclass(frozen=True, kw_only=True)
class GwasSettings(CohortSettings):
    genotypes: Files
    traits: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class FeatureSettings(CohortSettings):
    """Of the kinds that read a matrix of features."""

    transform: str
    moderate: bool | str  # or "no_trend"
    samples_in: str | None
    sample_columns: str | None
    cell_reference: File


@dataclass(frozen=True, kw_only=True)
class EwasSettings(FeatureSettings):
    matrix: File
    traits: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class MediationSettings(FeatureSettings):
    mediators: File
    exposure: str | None
    exposures: Files
    outcome: str | None
    outcomes: File
    pairs: File
    interaction: bool
    exposures_transform: str
    outcomes_transform: str
    contrast: Sequence[float]


@dataclass(frozen=True, kw_only=True)
class SummarySettings(Settings):
    """Of the kinds with summary data."""

    autosomes: int
    moderate: bool | str


@dataclass(frozen=True, kw_only=True)
class SumstatsSettings(SummarySettings):
    files: Mapping[str, Any]  # by trait: a path, paths, or `path` with options
    ld_reference: Files
    palindromes: str
    prune: Annotated[bool, unless_false("prune")]
    signals: Annotated[bool, unless_false("signals")]


@dataclass(frozen=True, kw_only=True)
class EffectsSettings(SummarySettings):
    estimates: File
    standard_errors: File
    pvalues: File
    conditions: Sequence[str]
    id_columns: Sequence[str]
    df: float | None


# Later steps have classes of their own, so that a change to one of their keys leaves the QC as it is.


@dataclass(frozen=True, kw_only=True)
class Pruning:
    window_kb: Annotated[float, key("prune.window_kb")]
    r2: Annotated[float, key("prune.r2")]

    @classmethod
    def default(cls) -> "Pruning":
        return cls(**defaults(schema("shared.yaml")["$defs"]["prune"]["anyOf"][0]))


@dataclass(frozen=True, kw_only=True)
class PcaSettings:
    name: str
    pcs: int
    autosomes: int


@dataclass(frozen=True, kw_only=True)
class MixedModelSettings:
    name: str
    mixed_model: bool | str
    autosomes: int


@dataclass(frozen=True, kw_only=True)
class FactorSettings:
    factors: int | str  # or "auto"


def _manifest(config: Mapping[str, Any]) -> str | None:
    """Genotypes have their own positions, so they take no manifest."""
    return None if has_genotypes(config) else config.get("annotation_file")


@dataclass(frozen=True, kw_only=True)
class CompletionSettings:
    """Of what is done to any kind's effects."""

    name: str
    moderate: bool | str | None
    annotation_file: Annotated[File, _manifest]
    genes: File
    encoding: str | None
    autosomes: int
