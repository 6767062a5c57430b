"""All methods' peaks, real and null, on one part's chromosomes."""

from fdrflow.running.job import Job, run
from fdrflow.io.scratch.npz import save_npz
from fdrflow.stages.method import MethodInput
from fdrflow.stages.settings import GenomeSettings
from fdrflow.stages.signals.genome import Genome
from fdrflow.stages.signals.scanning import scan_part


def main(job: Job) -> None:
    settings, models = job.settings(GenomeSettings), {path.stem: path for path in job.inputs["models"]}
    genome = Genome(settings, MethodInput.read(job.input), job.input["ld"], [*models])
    save_npz(job.output["scanned"], scan_part(settings, genome, models, job.part("part")))


if __name__ == "__main__":
    run(main, globals())
