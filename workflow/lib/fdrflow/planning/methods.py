"""Which methods and baselines an analysis runs."""

from typing import Any

from fdrflow.kinds.catalogue import kind_of
from fdrflow.kinds.contract import Overview
from fdrflow.messages.errors import InputError
from fdrflow.methods.catalogue import CATALOGUE


def chosen_methods(analysis: dict[str, Any], overview: Overview, where: str) -> list[str]:
    """In the catalogue's order: those asked for, or else all that fit; then the baselines."""
    fitting = [name for name in CATALOGUE if not _reason_against(name, analysis, overview)]
    asked = analysis.get("methods")
    for name in asked or ():
        if name not in fitting:
            raise InputError(f"{where}.methods: {name} {_reason_against(name, analysis, overview)}")

    kind = kind_of(analysis)
    is_mediation = bool(kind.paths)
    if asked is None:
        asked = [name for name in fitting if (CATALOGUE[name].test == "mediation") == is_mediation]
    # Which sorts of question are asked: of mediation, of single effects, or both.
    questions = {is_mediation, *(CATALOGUE[name].test == "mediation" for name in asked)}
    if kind.bare_pvalues_may_be_paths and not overview.signed:
        questions.add(True)
    return [
        name
        for name in fitting
        if name in asked
        or (not CATALOGUE[name].baseline and (CATALOGUE[name].test == "mediation") in questions)
    ]


def _reason_against(name: str, analysis: dict[str, Any], overview: Overview) -> str | None:
    method, kind, conditions = CATALOGUE[name], kind_of(analysis), len(overview.conditions)
    if method.test == "mediation" and (conditions != 2 or (kind.individual and not kind.paths)):
        return "needs a `mediation` analysis, or summary data with two conditions: alpha, then beta."
    if "conditions" in method.needs and conditions < 2:
        return "needs two or more conditions. Add one, or leave the method out."
    if "signs" in method.needs and not overview.signed:
        return "needs the effects' signs, which bare p-values lack. Give estimates, or leave the method out."
    if "se" in method.needs and not overview.has_se:
        return "needs standard errors in every condition. Give them, or leave the method out."
    if "annotations" in method.needs and not analysis["annotations"]:
        return "needs `annotations`, such as [maf]. Give some, or leave the method out."
    return None
