"""Match the samples, and find which markers pass QC. A matrix of features gets its working copy."""

from fdrflow.running.job import Job, run
from fdrflow.kinds import module_of


def main(job: Job) -> None:
    folder = job.output["checked"]
    analysis = job.analysis(keep_in=folder)
    kind = module_of(analysis.kind)
    if analysis.kind == "gwas":
        kind.check_markers(analysis, job.inputs["decoded"], job.part("part"), folder)
    else:
        kind.prepare(analysis, folder).save(folder)


if __name__ == "__main__":
    run(main, globals())
