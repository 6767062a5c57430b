"""Summary data without an LD reference, as an effects table."""

from pathlib import Path
from tempfile import TemporaryDirectory

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import PARTIAL
from fdrflow.kinds.catalogue import kind_of
from fdrflow.kinds.contract import Account
from fdrflow.kinds.settings import CompletionSettings
from fdrflow.stages.effects import write_effects


def main(job: Job) -> None:
    kind, account = kind_of(job.params), Account()
    analysis = job.settings(kind.settings)
    overview = kind.module.overview_of(analysis)
    # Scratch files go beside the results, since a node's own temporary disk is often small.
    with TemporaryDirectory(PARTIAL, ".", job.output["account"].parent) as scratch:
        blocks = kind.module.read(analysis, Path(scratch), account)
        write_effects(
            job.settings(CompletionSettings),
            blocks,
            account,
            job.output,
            signed=overview.signed,
            has_se=overview.has_se,
        )


if __name__ == "__main__":
    run(main, globals())
