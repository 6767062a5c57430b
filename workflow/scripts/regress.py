"""One shard of the regression."""

from fdrflow.running.job import Job, run
from fdrflow.kinds.catalogue import KINDS, load_settings
from fdrflow.stages.effects import save_blocks


def main(job: Job) -> None:
    analysis = load_settings(prepared := job.input["prepared"])
    save_blocks(KINDS[analysis.kind].module.estimate(analysis, prepared, job.part("shard")), job.output)


if __name__ == "__main__":
    run(main, globals())
