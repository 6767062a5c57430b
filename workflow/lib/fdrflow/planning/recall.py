"""Sparing a second run the reading of headers, which for a biobank's sheets and .bim files takes a while."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from fdrflow.compute.code import code_digest
from fdrflow.compute.startup import load_arrow_without_pandas
from fdrflow.io.digests import digest
from fdrflow.kinds.catalogue import kind_of
from fdrflow.locations.results import PLANS
from fdrflow.messages.errors import InputError
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.planning.files import UserFiles
from fdrflow.planning.plan import RunPlan


def inspect_what_changed(plan: RunPlan) -> RunPlan:
    """As `inspect_all`, but the last run's inspection is kept if its config, files and code are the same."""
    earlier: dict[str | None, dict[str, Any]] = {}
    for path in Path(plan.results, PLANS).glob("*.json"):
        with suppress(OSError, ValueError, TypeError):  # it may be cut short, or of another release
            earlier |= {each.get("basis"): each for each in RunPlan.load(path).inspections.values()}
    for folder in plan.analyses:
        basis = _basis(plan, folder)
        if basis and basis in earlier:
            plan.inspections[folder] = earlier[basis]
        else:
            load_arrow_without_pandas()
            plan.inspect(folder)
            plan.inspections[folder]["basis"] = basis
    return plan


def inspection_code(analysis: dict[str, Any]) -> list[str]:
    checks = (method.check_options for method in CATALOGUE.values() if method.check_options)
    return ["fdrflow.planning.headers", kind_of(analysis).module_name, *checks]


def _basis(plan: RunPlan, folder: str) -> str | None:
    """None if a file cannot be read. The inspection then says why."""
    analysis = plan.analyses[folder]
    try:
        files = UserFiles(plan, is_output=lambda _: False)
        versions = files.fingerprints(
            [file for key in plan.files[folder] for file in files.of_key(folder, key)]
        )
    except InputError:
        return None
    return digest(analysis, versions, code_digest(*inspection_code(analysis)))
