"""An analysis's counts, warnings and provenance."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import write_json
from fdrflow.stages.method import MethodInput
from fdrflow.stages.summary import SummarySettings, summarise


def main(job: Job) -> None:
    given = MethodInput.read(job.input)
    summary = summarise(
        job.settings(SummarySettings),
        given.effects,
        given.null,
        account=job.input["account"],
        checksums=job.inputs["checksums"],
        fits={path.parent.name: path for path in job.inputs["fits"]},
        discoveries={path.parent.name: path for path in job.inputs["discoveries"]},
        signals={path.parent.name: path for path in job.inputs.get("signals", [])},
        calibration=job.input.get("calibration"),
    )
    write_json(job.output["summary"], summary)


if __name__ == "__main__":
    run(main, globals())
