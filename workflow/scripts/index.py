"""The page that lists all analyses."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import read_json, write_text
from fdrflow.report import write_index


def main(job: Job) -> None:
    write_index(job.output["page"], [read_json(path) for path in job.inputs["summaries"]], {})
    write_text(job.output["indexed"], "")


if __name__ == "__main__":
    run(main, globals(), arrays=False)
