"""Close relatives and principal components, from the pruned markers."""

from fdrflow.running.job import Job, run
from fdrflow.kinds.catalogue import load_settings
from fdrflow.kinds.gwas.structure import find_structure
from fdrflow.kinds.settings import PcaSettings


def main(job: Job) -> None:
    checked, folder = job.inputs["checked"][0], job.output["structure"]
    source = load_settings(checked).genotypes[0]
    find_structure(job.settings(PcaSettings), checked, job.inputs["pruned"], folder, source)


if __name__ == "__main__":
    run(main, globals())
