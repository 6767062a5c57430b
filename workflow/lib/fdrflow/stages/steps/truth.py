"""The discoveries of simulated data, scored against its true effects."""

from fdrflow.stages.steps.description import Step

TRUTH = Step(
    name="truth",
    applies=lambda config: "truth" in config,
    summarise="fdrflow.stages.accuracy:summarise",
    sections={"trust": "steps/truth.html"},
)
