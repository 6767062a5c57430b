"""Summary data, as an effects table."""

from fdrflow.kinds.contract import Account
from fdrflow.running.job import Job, run
from fdrflow.stages.effects import summary_blocks, write_effects


def main(job: Job) -> None:
    account = Account()
    blocks = summary_blocks(job.task, account, job.output["account"].parent)
    write_effects(job.task, blocks, account, job.output)


if __name__ == "__main__":
    run(main, globals())
