"""npmle, for the rest of the workflow."""

from fdrflow.methods.description import Method

NPMLE = Method(
    name="npmle",
    title="npmle",
    test="condition",
    baseline="bh",
    needs={"annotations"},
    function="fdrflow.methods.npmle.procedure:npmle",
    arguments=lambda scores: {
        "z": scores.z[:, 0],
        "covariates": scores.annotation_matrix(),
        "names": [*scores.annotations],
        "signed": scores.signed,
    },
    seeded=True,
    # A small cluster of correlated features has like annotations, so it can be given a prior near 1.
    needs_confirming=lambda options: options.get("guards") is not False,
    columns=("lfdr", "prior"),
    model="fdrflow.methods.npmle.fitted:NpmleModel",
    signals={"annotations"},
    purpose="Learns how the chance of an effect varies with the annotations. Its level applies within each "
    "condition.",
    sentence="""
    A two-groups model with covariates {{ cite("npmle") }}{{ changed }} was fitted{{ within }}, in which the
    prior probability of an effect depends on {{ config.annotations | joined }} through a {{ options.link }}
    link{{ "; the fit was penalised, and used only where a test showed the covariates to matter"
      if options.guards }}.""",
    options_in_words={"link"},
    references={
        "npmle": "Deb N, Saha S, Guntuboyina A, Sen B (2018). Two-component mixture model in the presence "
        "of covariates. arXiv:1810.07897."
    },
    figures="fdrflow.report.figures.npmle:draw",
)
