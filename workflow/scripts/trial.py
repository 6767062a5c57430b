"""Every method, on one batch of negative controls and of data with planted effects."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import write_json
from fdrflow.stages.method import MethodInput
from fdrflow.stages.settings import TrialSettings
from fdrflow.stages.trials import run_trials


def main(job: Job) -> None:
    settings, given = job.settings(TrialSettings), MethodInput.read(job.input)
    trials = run_trials(
        settings, given.effects, given.null, job.inputs.get("permuted", []), job.part("batch")
    )
    write_json(job.output["trials"], {"trials": trials})


if __name__ == "__main__":
    run(main, globals())
