"""The config and what its files' headers tell. It is plain JSON, so a cluster's jobs load it at once."""

import json
import os
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from fdrflow.compute.records import plain, restored
from fdrflow.config import Config
from fdrflow.config.values import files_named
from fdrflow.io.atomic import write_text
from fdrflow.io.digests import digest
from fdrflow.locations.results import DEMO_DATA, OUTDATED, PLANS, WORK
from fdrflow.messages.errors import InputError
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.planning.inspection import Inspection, expect_analysis

_PLAIN_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
_WRITTEN = {WORK, OUTDATED, "logs", "figures", "effects.parquet", "dropped.tsv.gz", *CATALOGUE}


@dataclass(frozen=True, kw_only=True)
class RunPlan:
    """Analyses are known by `folder_of` their names."""

    source: str
    results: str
    calibrate: bool
    analyses: dict[str, dict[str, Any]]
    files: dict[str, dict[str, list[str]]]  # of each analysis, the paths that each key names
    inspections: dict[str, dict[str, Any]] = field(default_factory=dict)  # those made so far

    @classmethod
    def of(cls, config: Config, *, calibrate: bool = False) -> "RunPlan":
        analyses = {folder_of(name): analysis for name, analysis in config.analyses.items()}
        files = {
            folder: {key: paths for key, value in analysis.items() if (paths := files_named(value))}
            for folder, analysis in analyses.items()
        }
        plan = cls(
            source=config.source,
            results=str(config.results),
            calibrate=calibrate,
            analyses=json.loads(json.dumps(analyses)),
            files=files,
        )
        plan._protect_inputs()
        return plan

    def paths(self, folder: str) -> list[str]:
        return [path for paths in self.files[folder].values() for path in paths]

    def inspect(self, folder: str, *, waiting: bool = False) -> None:
        """`waiting` says that another workflow's rule makes an input. The demo's may be yet to come, too."""
        analysis, demo = self.analyses[folder], Path(self.results, DEMO_DATA)
        if waiting or any(
            Path(path).parent == demo and not os.path.exists(path) for path in self.paths(folder)
        ):
            found = expect_analysis(analysis, self.source)
        else:
            from fdrflow.planning.headers import inspect_analysis

            found = inspect_analysis(analysis, self.files[folder], self.source)
        self.inspections[folder] = plain(found)

    def inspection(self, folder: str) -> Inspection:
        return restored(Inspection, self.inspections[folder])

    def inspect_all(self) -> "RunPlan":
        for folder in self.analyses:
            self.inspect(folder)
        return self

    def save(self) -> Path:
        """Under a name of its own, so that a run keeps its plan when the config changes."""
        path = Path(self.results, PLANS, f"{digest(asdict(self))}.json")
        write_text(path, json.dumps(asdict(self)))
        return path

    @classmethod
    def load(cls, path: str | Path) -> "RunPlan":
        return cls(**json.loads(Path(path).read_bytes()))

    def make_links(self) -> None:
        """From each stand-in folder to the folder with the analysis's own name."""
        for folder, analysis in self.analyses.items():
            link = Path(self.results, folder)
            if folder != analysis["name"]:
                link.with_name(analysis["name"]).mkdir(parents=True, exist_ok=True)
                if not link.is_symlink():
                    link.symlink_to(analysis["name"], target_is_directory=True)

    def _protect_inputs(self) -> None:
        """A run replaces files in its analyses' folders, so no input may be one of those."""
        names = (analysis["name"] for analysis in self.analyses.values())
        writer_of = {Path(self.results, name).resolve(): name for name in names}
        for path in dict.fromkeys(path for folder in self.analyses for path in self.paths(folder)):
            real = Path(path).resolve()
            for own in (real, *real.parents):
                if own.name in _WRITTEN and own.parent in writer_of:
                    raise InputError(
                        f"{path}: is an input, and lies where the analysis '{writer_of[own.parent]}' writes. "
                        "Copy it elsewhere, or change `results`."
                    )


def folder_of(name: str) -> str:
    """Snakemake and SLURM put wildcards into shell commands, so any but a plain name gets a stand-in."""
    return name if _PLAIN_NAME.fullmatch(name) else f".analysis-{digest(name)}"
