"""Close relatives and principal components, from the pruned markers."""

from fdrflow.running.job import Job, run
from fdrflow.kinds.gwas.structure import find_structure


def main(job: Job) -> None:
    checked, folder = job.inputs["checked"][0], job.output["structure"]
    find_structure(job.analysis(after=checked, keep_in=folder), checked, job.inputs["pruned"], folder)


if __name__ == "__main__":
    run(main, globals())
