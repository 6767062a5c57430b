"""The law of a null marker's z-scores."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import read_json, write_json
from fdrflow.io.effects import Effects
from fdrflow.kinds.contract import Dependence
from fdrflow.stages.null import design_of, fit_null
from fdrflow.stages.scores import read_scores
from fdrflow.stages.settings import NullSettings


def main(job: Job) -> None:
    settings, effects = job.settings(NullSettings), Effects(job.input["effects"])
    study = design_of(settings, effects, Dependence(**read_json(job.input["account"])["dependence"]))
    null = fit_null(settings, read_scores(effects, errors=False), study)
    write_json(job.output["null"], null.to_record())


if __name__ == "__main__":
    run(main, globals())
