"""mash's prior: how effects are shared between conditions."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import write_json
from fdrflow.methods.mash.description import MASH
from fdrflow.methods.mash.procedure import flat_or_fitted
from fdrflow.methods.running import why_not_to_learn
from fdrflow.stages.method import MethodInput
from fdrflow.stages.options import loaded_options


def main(job: Job) -> None:
    scores, options = MethodInput.read(job.input).scores(), loaded_options(MASH.name, job.params["options"])
    fallback, arguments = (
        why_not_to_learn(MASH, scores, job.params["dependence"], options),
        MASH.arguments(scores),
    )
    del scores  # its z-scores are a third of the job's memory
    model = flat_or_fitted(**arguments, fallback=fallback, seed=job.params["seed"], **options)
    write_json(job.output["model"], model.to_record())


if __name__ == "__main__":
    run(main, globals())
