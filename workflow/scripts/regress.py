"""One shard of the regression."""

from fdrflow.running.job import Job, run
from fdrflow.stages.effects import regress


def main(job: Job) -> None:
    regress(job.task, job.input["prepared"], job.part("shard"), job.output["effects"], job.output["dropped"])


if __name__ == "__main__":
    run(main, globals())
