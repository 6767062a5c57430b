"""Each sample's cell proportions, as a table among the results."""

from fdrflow.running.job import Job, run
from fdrflow.io.scratch.feature_store import read_labels
from fdrflow.io.tsv import write_tsv
from fdrflow.kinds.individual.cells import PROPORTIONS_FILE


def main(job: Job) -> None:
    write_tsv(job.output["proportions"], read_labels(job.input["checked"] / PROPORTIONS_FILE))


if __name__ == "__main__":
    run(main, globals())
