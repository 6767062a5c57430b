"""The shards of a regression, or harmonised summary statistics and their pruning, as one effects table."""

from fdrflow.running.job import Job, run
from fdrflow.io.effects import Effects
from fdrflow.kinds.contract import Account
from fdrflow.kinds.settings import CompletionSettings
from fdrflow.stages.effects import saved_blocks, write_effects


def main(job: Job) -> None:
    effects = Effects(*job.inputs["effects"])
    blocks = saved_blocks(job.inputs["effects"], job.inputs["dropped"])
    if pruned := job.inputs.get("pruned"):
        from fdrflow.kinds.pruning import read_pruned, with_proxies

        blocks = with_proxies(blocks, effects.table(["id"])["id"], read_pruned(pruned))
    account = Account.load(job.input["source"])
    write_effects(
        job.settings(CompletionSettings),
        blocks,
        account,
        job.output,
        signed=effects.signed,
        has_se=effects.has_se,
    )


if __name__ == "__main__":
    run(main, globals())
