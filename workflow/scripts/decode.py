"""Index some genotype files, and copy those that cannot seek into a form that can."""

from fdrflow.running.job import Job, run
from fdrflow.io.genotypes import decode, read_header


def main(job: Job) -> None:
    decode(read_header(job.inputs["genotypes"], job.params["encoding"]), job.output["decoded"])


if __name__ == "__main__":
    run(main, globals())
