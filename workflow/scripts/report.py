"""An analysis's report, and its figures as files."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import read_json
from fdrflow.io.stored import Stored
from fdrflow.report import write_report


def main(job: Job) -> None:
    summary = job.input["summary"]
    write_report(
        Stored(summary.parent, read_json(summary)),
        job.output["page"],
        job.output["figures"],
        job.input.get("prepared"),
    )


if __name__ == "__main__":
    run(main, globals())
