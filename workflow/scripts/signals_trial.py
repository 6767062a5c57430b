"""Every method's signals, on one batch of genomes with planted causal variants."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import write_json
from fdrflow.stages.method import MethodInput
from fdrflow.stages.settings import SignalTrialSettings
from fdrflow.stages.signals.genome import Genome
from fdrflow.stages.signals.trials import run_trials


def main(job: Job) -> None:
    settings = job.settings(SignalTrialSettings)
    genome = Genome(settings, MethodInput.read(job.input), job.input["ld"], [*settings.methods])
    write_json(job.output["trials"], {"trials": run_trials(settings, genome, job.part("batch"))})


if __name__ == "__main__":
    run(main, globals())
