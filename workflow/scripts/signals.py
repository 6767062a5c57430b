"""One method's independent signals."""

from fdrflow.running.job import Job, run
from fdrflow.stages.method import MethodInput
from fdrflow.stages.settings import SignalSettings
from fdrflow.stages.signals.scanned import Scanned
from fdrflow.stages.signals.table import write_signals


def main(job: Job) -> None:
    method = job.wildcards["method"]
    scanned = Scanned.load(job.inputs["scanned"], method)
    write_signals(job.settings(SignalSettings), method, scanned, MethodInput.read(job.input), job.output)


if __name__ == "__main__":
    run(main, globals())
