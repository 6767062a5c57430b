"""The peaks, real and null, on one part's chromosomes."""

from fdrflow.running.job import Job, run
from fdrflow.io.scratch.npz import save_npz
from fdrflow.stages.method import MethodInput
from fdrflow.stages.settings import ScanSettings
from fdrflow.stages.signals.genome import StoredGenome
from fdrflow.stages.signals.scanning import scan_part


def main(job: Job) -> None:
    settings = job.settings(ScanSettings)
    stored = StoredGenome(settings.kind, MethodInput.read(job.input), job.input["ld"])
    save_npz(job.output["scanned"], scan_part(settings, stored.genome, job.part("part")))


if __name__ == "__main__":
    run(main, globals())
