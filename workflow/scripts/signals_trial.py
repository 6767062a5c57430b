"""Every method's signals, on one batch of genomes with planted causal variants."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import write_json
from fdrflow.stages.method import MethodInput
from fdrflow.stages.settings import SignalTrialSettings
from fdrflow.stages.signals.genome import StoredGenome
from fdrflow.stages.signals.trials import run_trials


def main(job: Job) -> None:
    settings = job.settings(SignalTrialSettings)
    stored = StoredGenome(settings.kind, MethodInput.read(job.input), job.input["ld"], settings)
    write_json(job.output["trials"], {"trials": run_trials(settings, stored, job.part("batch"))})


if __name__ == "__main__":
    run(main, globals())
