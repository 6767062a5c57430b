"""Summary data without an LD reference, as an effects table."""

from pathlib import Path
from tempfile import TemporaryDirectory

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import PARTIAL
from fdrflow.kinds import module_of
from fdrflow.kinds.completion import Completion
from fdrflow.kinds.contract import Account
from fdrflow.stages.effects import write_effects


def main(job: Job) -> None:
    analysis, account = job.analysis(), Account()
    kind = module_of(analysis.kind)
    overview = kind.inspect(analysis)
    # Scratch files go beside the results, since a node's own temporary disk is often small.
    with TemporaryDirectory(PARTIAL, ".", job.output["account"].parent) as scratch:
        blocks = kind.read(analysis, Path(scratch), account)
        write_effects(
            analysis.name,
            blocks,
            account,
            job.output,
            job.settings(Completion),
            signed=overview.signed,
            has_se=overview.has_se,
        )


if __name__ == "__main__":
    run(main, globals())
