"""MLFDR, for the rest of the workflow."""

from typing import TYPE_CHECKING, Any

from fdrflow.methods.description import Method

if TYPE_CHECKING:
    from fdrflow.methods.scores import Scores


def _arguments(scores: "Scores") -> dict[str, Any]:
    """The prior is fitted to effects in standard deviations, so that mediators of any spread share it."""
    arguments: dict[str, Any] = {}
    for at, path in enumerate(("alpha", "beta")):
        se = scores.errors(at) / (1 if scores.scale is None else scores.scale[:, at])
        arguments |= {path: scores.z[:, at] * se, f"{path}_se": se}
    return arguments


MLFDR = Method(
    name="mlfdr",
    title="MLFDR",
    test="mediation",
    baseline="max_p",
    needs={"signs"},
    function="fdrflow.methods.mlfdr.procedure:mlfdr",
    arguments=_arguments,
    reads_se=True,
    columns=("lfdr",),
    model="fdrflow.methods.mlfdr.fitted:MlfdrModel",
    purpose="Finds markers with an effect on both paths. That they mediate also takes a design without "
    "unmeasured confounding.",
    sentence="""
    Mediators were selected by the local FDR of the composite null with
    MLFDR {{ cite("mlfdr") }}{{ changed }},
    with {{ fit.components.alpha | length | counted("normal component") }} for alpha and
    {{ fit.components.beta | length }} for beta, fitted by the
    {{ "two-step" if fit.em == "two_step" else "bivariate" }} EM algorithm.""",
    references={
        "mlfdr": "Roy A, Zhang X (2024). Powerful large-scale inference in high dimensional mediation "
        "analysis. arXiv:2402.13933."
    },
    figures="fdrflow.report.figures.mlfdr:draw",
)
