"""The regression's shards, as one effects table."""

from fdrflow.running.job import Job, run
from fdrflow.stages.effects import prepared_account, shard_blocks, write_effects


def main(job: Job) -> None:
    blocks = shard_blocks(job.inputs["effects"], job.inputs["dropped"])
    write_effects(job.task, blocks, prepared_account(job.input["prepared"]), job.output)


if __name__ == "__main__":
    run(main, globals())
