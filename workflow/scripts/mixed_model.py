"""The mixed model of every trait, if the cohort needs one."""

from fdrflow.running.job import Job, run
from fdrflow.kinds.gwas.mixed import fit
from fdrflow.kinds.settings import MixedModelSettings


def main(job: Job) -> None:
    prepared, folder = job.input["prepared"], job.output["fitted"]
    fit(job.settings(MixedModelSettings), prepared, job.inputs["pruned"], folder).save(folder)


if __name__ == "__main__":
    run(main, globals())
