"""mash's posteriors, for one shard."""

from fdrflow.io.effects import Effects
from fdrflow.running.job import Job, run
from fdrflow.stages import mash
from fdrflow.stages.null import read_null


def main(job: Job) -> None:
    effects, null = Effects(job.input["effects"]), read_null(job.input["null"])
    model = mash.read_model(job.input["model"])
    mash.score_shard(model, effects, null, job.part("shard"), job.output["scores"])


if __name__ == "__main__":
    run(main, globals())
