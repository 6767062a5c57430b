"""mash's prior: how effects are shared between conditions."""

from fdrflow.running.job import Job, run
from fdrflow.methods.mash import fit_model, flat_model
from fdrflow.stages.dependence import why_not_to_learn
from fdrflow.stages.method import MethodInput
from fdrflow.stages.models import write_models
from fdrflow.stages.options import MethodSettings
from fdrflow.stages.procedures import mash_arguments


def main(job: Job) -> None:
    settings, given = job.settings(MethodSettings), MethodInput.read(job.input)
    scores, options = given.scores(), settings.loaded_options()
    cause, arguments = why_not_to_learn(settings, scores), mash_arguments(scores)
    del scores  # its z-scores are a third of the job's memory
    if cause:
        model = flat_model(**arguments, cause=cause, contrasts=options.get("contrasts"))
    else:
        model = fit_model(**arguments, seed=settings.seed, **options)
    write_models(job.output["model"], {None: model})


if __name__ == "__main__":
    run(main, globals())
