"""HART, for the rest of the workflow."""

from fdrflow.methods.description import Method

HART = Method(
    name="hart",
    title="HART",
    test="condition",
    baseline="bh",
    needs={"signs", "se"},
    function="fdrflow.methods.hart.procedure:hart",
    arguments=lambda scores: {"estimate": scores.z[:, 0] * scores.errors(0), "se": scores.errors(0)},
    reads_se=True,
    columns=("lfdr",),
    model="fdrflow.methods.hart.model:HartModel",
    signals={"errors", "annotations"},
    purpose="Ranks markers by their estimate and its standard error together. Its level applies within each "
    "condition.",
    sentence="""
    HART {{ cite("hart") }}{{ changed }} ranked markers{{ within }} by their estimate and its standard error,
    with {{ [
      "a normal mixture for the effects" if options.density == "mixture"
        else "a kernel estimate of the non-null density",
      "a non-null share that may vary with the error" if options.share == "local" else "",
      "a tail-area check of the q-values" if options.tail_check else "",
    ] | select | list | joined }}.""",
    options_in_words={"density"},
    references={
        "hart": "Fu L, Gang B, James GM, Sun W (2019). Information loss and power distortion from "
        "standardizing in multiple hypothesis testing. arXiv:1910.08107."
    },
    figures="fdrflow.report.figures.hart:draw",
)
