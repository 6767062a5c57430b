"""Which methods fit summary data that another rule has made."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import write_json
from fdrflow.planning.headers import inspect_analysis


def main(job: Job) -> None:
    found = inspect_analysis(job.params["config"], job.params["files"], "config")
    write_json(job.output["methods"], {"methods": found.methods})


if __name__ == "__main__":
    run(main, globals())
