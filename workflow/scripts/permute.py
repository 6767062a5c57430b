"""One shard of the regression, under each permutation of one batch."""

from fdrflow.running.job import Job, run
from fdrflow.stages.replicates import permute
from fdrflow.stages.settings import ReplicateSettings


def main(job: Job) -> None:
    settings, folder = job.settings(ReplicateSettings), job.output["permuted"]
    permute(settings, job.input["prepared"], job.part("shard"), job.part("batch"), folder)


if __name__ == "__main__":
    run(main, globals())
