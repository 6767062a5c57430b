"""One shard of the regression."""

from fdrflow.running.job import Job, run
from fdrflow.kinds import module_of
from fdrflow.stages.effects import save_blocks


def main(job: Job) -> None:
    analysis = job.analysis(after=job.input["prepared"])
    save_blocks(
        module_of(analysis.kind).estimate(analysis, job.input["prepared"], job.part("shard")), job.output
    )


if __name__ == "__main__":
    run(main, globals())
