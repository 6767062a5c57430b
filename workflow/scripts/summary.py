"""An analysis's counts, warnings and provenance."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import write_json
from fdrflow.messages.notices import notice_from_record
from fdrflow.stages.finished import Finished
from fdrflow.stages.method import MethodInput
from fdrflow.stages.summary import summarise


def main(job: Job) -> None:
    given = MethodInput.read(job.input)
    fits, discoveries = (
        {path.parent.name: path for path in job.inputs[name]} for name in ("fits", "discoveries")
    )
    summary = summarise(
        Finished(job.params["config"], given.effects, given.null, discoveries),
        version=job.params["version"],
        config_warnings=[*map(notice_from_record, job.params["warnings"])],
        account=job.input["account"],
        checksums=job.inputs["checksums"],
        fits=fits,
        steps={name: job.inputs[f"of_{name}"] for name in job.params["steps"]},
    )
    write_json(job.output["summary"], summary)


if __name__ == "__main__":
    run(main, globals())
