"""The method or baseline that the task names."""

from fdrflow.io.effects import Effects
from fdrflow.running.job import Job, run
from fdrflow.stages.method import outcome_of
from fdrflow.stages.null import read_null
from fdrflow.stages.results import write_results


def main(job: Job) -> None:
    effects, null = Effects(job.input["effects"]), read_null(job.input["null"])
    write_results(job.task, outcome_of(job.task, effects, null), effects, null, job.output)


if __name__ == "__main__":
    run(main, globals())
