"""Every method, on one batch of negative controls and of data with planted effects."""

from fdrflow.io.atomic import write_json
from fdrflow.io.effects import Effects
from fdrflow.running.job import Job, run
from fdrflow.stages.null import read_null
from fdrflow.stages.trials import run_trials


def main(job: Job) -> None:
    effects, null = Effects(job.input["effects"]), read_null(job.input["null"])
    trials = run_trials(job.task, effects, null, job.inputs.get("permuted", []), job.part("batch"))
    write_json(job.output["trials"], {"trials": trials})


if __name__ == "__main__":
    run(main, globals())
