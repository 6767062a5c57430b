"""Every kind of input. All that lies outside a kind's module goes by its description. This loads none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from fdrflow.compute.records import plain, restored
from fdrflow.io.atomic import read_json, write_json
from fdrflow.kinds import settings

_SETTINGS_FILE = "settings.json"


@dataclass(frozen=True, kw_only=True)
class Kind:
    """Named after it are its module in this package, its schema, its config template and any paragraph."""

    name: str
    title: str
    values: Literal["genotypes", "features", "statistics"]  # of the input. Its rules follow from this
    settings: type[settings.Settings]
    annotations: Sequence[str] = ()  # that its effects have, asked for or not
    usually_variants: bool = False
    paths: Sequence[Literal["alpha", "beta"]] = ()  # the conditions, if they are a mediation's two paths
    bare_pvalues_may_be_paths: bool = False

    @property
    def individual(self) -> bool:
        return self.values != "statistics"

    @property
    def controls(self) -> Sequence[Literal["alpha", "beta"] | None]:
        """What each negative control breaks: a path, or all. Summary data have no samples to permute."""
        return self.paths or [None] * self.individual

    @property
    def module_name(self) -> str:
        return f"fdrflow.kinds.{self.name}"

    @property
    def module(self) -> ModuleType:
        return import_module(self.module_name)


_KINDS = [
    Kind(
        name="gwas",
        title="Genome-wide association study",
        values="genotypes",
        settings=settings.GwasSettings,
        annotations=("maf", "eaf"),
        usually_variants=True,
    ),
    Kind(
        name="ewas",
        title="Association study of features",
        values="features",
        settings=settings.EwasSettings,
        annotations=("mean", "sd"),
    ),
    Kind(
        name="mediation",
        title="Mediation analysis",
        values="features",
        settings=settings.MediationSettings,
        annotations=("mean", "sd"),
        paths=("alpha", "beta"),
    ),
    Kind(
        name="sumstats",
        title="Summary statistics",
        values="statistics",
        settings=settings.SumstatsSettings,
        usually_variants=True,
    ),
    Kind(
        name="effects",
        title="Table of effects",
        values="statistics",
        settings=settings.EffectsSettings,
        bare_pvalues_may_be_paths=True,
    ),
]
KINDS = {kind.name: kind for kind in _KINDS}


def kind_of(config: Mapping[str, Any]) -> Kind:
    return KINDS[config["kind"]]


def save_settings(analysis: settings.Settings, folder: Path) -> None:
    """For the later steps, which must go by what the QC was given."""
    write_json(folder / _SETTINGS_FILE, plain(analysis))


def load_settings(folder: Path) -> Any:
    record = read_json(folder / _SETTINGS_FILE)
    return restored(kind_of(record).settings, record)
