"""Match the samples, and find which markers pass QC. A matrix of features gets its working copy."""

from fdrflow.running.job import Job, run
from fdrflow.kinds.catalogue import kind_of, save_settings


def main(job: Job) -> None:
    kind, folder = kind_of(job.params), job.output["checked"]
    save_settings(analysis := job.settings(kind.settings), folder)
    if kind.values == "genotypes":
        kind.module.check_markers(analysis, job.inputs["decoded"], job.part("part"), folder)
    else:
        kind.module.prepare(analysis, folder).save(folder)


if __name__ == "__main__":
    run(main, globals())
