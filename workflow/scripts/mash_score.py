"""mash's posteriors, for one shard."""

from fdrflow.running.job import Job, run
from fdrflow.methods.mash.description import MASH
from fdrflow.methods.mash.scoring import score
from fdrflow.stages.mash import read_model, rows_of_shard, write_posteriors
from fdrflow.stages.method import MethodInput


def main(job: Job) -> None:
    given = MethodInput.read(job.input)
    arguments = MASH.arguments(given.scores(rows_of_shard(given.effects, job.part("shard"))))
    posteriors = score(read_model(job.input["model"]), arguments.pop("estimate"), arguments.pop("se"))
    write_posteriors(posteriors, job.output["scores"])


if __name__ == "__main__":
    run(main, globals())
