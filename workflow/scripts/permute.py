"""One shard of the regression, under each permutation of one batch."""

from fdrflow.running.job import Job, run
from fdrflow.stages.trials import permute


def main(job: Job) -> None:
    permute(job.task, job.input["prepared"], job.part("shard"), job.part("batch"), job.output["permuted"])


if __name__ == "__main__":
    run(main, globals())
