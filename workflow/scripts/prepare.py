"""All that needs every marker, or the user's files, before the regression."""

from fdrflow.running.job import Job, run
from fdrflow.stages.effects import prepare


def main(job: Job) -> None:
    prepare(job.task, job.output["prepared"])


if __name__ == "__main__":
    run(main, globals())
