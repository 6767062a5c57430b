"""mash's prior."""

from fdrflow.io.effects import Effects
from fdrflow.running.job import Job, run
from fdrflow.stages import mash
from fdrflow.stages.null import read_null


def main(job: Job) -> None:
    effects, null = Effects(job.input["effects"]), read_null(job.input["null"])
    mash.fit(job.task, effects, null, job.output["model"])


if __name__ == "__main__":
    run(main, globals())
