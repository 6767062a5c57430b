"""One method's independent signals, with their credible sets."""

from fdrflow.running.job import Job, run
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.stages.method import MethodInput
from fdrflow.stages.settings import SignalSettings
from fdrflow.stages.signals.genome import StoredGenome
from fdrflow.stages.signals.scanning import Scanned
from fdrflow.stages.signals.table import write_signals


def main(job: Job) -> None:
    settings, method = job.settings(SignalSettings), CATALOGUE[job.wildcards["method"]]
    stored = StoredGenome(settings.kind, MethodInput.read(job.input), job.input["ld"], settings)
    write_signals(settings, method, Scanned.load(job.inputs["scanned"]), stored, job.output)


if __name__ == "__main__":
    run(main, globals())
