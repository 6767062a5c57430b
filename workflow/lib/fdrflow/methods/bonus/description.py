"""BONuS, for the rest of the workflow."""

from fdrflow.compute.costs import Cost, bytes_per_cell, marker_table, seconds_per_cell
from fdrflow.methods.description import Method

BONUS = Method(
    name="bonus",
    title="BONuS",
    test="joint",
    baseline="chi_square",
    needs={"conditions", "signs"},
    function="fdrflow.methods.bonus.procedure:bonus",
    arguments=lambda scores: {"z": scores.z, "null_cov": scores.correlation},
    seeded=True,
    columns=("statistic",),
    model="fdrflow.methods.bonus.model:BonusModel",
    signals={"patterns", "annotations"},
    cost=Cost(seconds=seconds_per_cell(2e-6), memory=(marker_table, bytes_per_cell(40))),
    purpose="Tests all conditions at once, with a statistic that it learns from the data. A discovery does "
    "not say which condition has the effect.",
    sentence="""
    Markers were tested for an effect in any condition with BONuS {{ cite("bonus") }}{{ changed }}, in its
    {{ "Storey" if fit.variant == "storey" else "Benjamini–Hochberg" }} variant with
    {{ fit.controls | number }} synthetic controls;
    {{ "Double BONuS chose" if fit.candidates else "it used" }}
    {{ {
      "learned rank": "the likelihood ratio of a Gaussian model with "
        ~ fit.directions | length | counted("learned direction")
        if fit.directions else "the chi-square statistic, as no direction stood out",
      "chi-square": "the chi-square statistic",
      "ensemble": "the minimum-p ensemble of its candidate statistics",
      "own": "a statistic that we supplied",
    }.get(fit.chosen, "a learned statistic of " ~ fit.chosen) }}.""",
    options_in_words={"variant", "controls", "double"},
    references={
        "bonus": "Yang C-Y, Lei L, Ho N, Fithian W (2021). BONuS: Multiple multivariate testing with a "
        "data-adaptive test statistic. arXiv:2106.15743."
    },
    figures="fdrflow.report.figures.bonus:draw",
)
