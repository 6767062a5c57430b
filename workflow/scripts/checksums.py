"""The checksum of each input file of one part."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import write_json
from fdrflow.io.checksums import checksum


def main(job: Job) -> None:
    write_json(
        job.output["checksums"],
        {"inputs": [checksum(path) for path in sorted({*map(str, job.inputs["files"])})]},
    )


if __name__ == "__main__":
    run(main, globals(), arrays=False)
