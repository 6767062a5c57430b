"""Summary statistics, read and aligned to their LD reference."""

from fdrflow.running.job import Job, run
from fdrflow.kinds import sumstats
from fdrflow.kinds.contract import Account
from fdrflow.kinds.settings import SumstatsSettings
from fdrflow.stages.effects import save_blocks


def main(job: Job) -> None:
    analysis, account, panel = job.settings(SumstatsSettings), Account(), job.output["panel"]
    overview = sumstats.overview_of(analysis)
    blocks = sumstats.read(analysis, panel, account, job.inputs["decoded"])
    save_blocks(blocks, job.output, signed=overview.signed, has_se=overview.has_se)
    account.save(panel)


if __name__ == "__main__":
    run(main, globals())
