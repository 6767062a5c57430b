"""Latent factors of a matrix of features, as covariates of its regression."""

from fdrflow.running.job import Job, run
from fdrflow.io.tsv import write_tsv
from fdrflow.kinds import module_of


def main(job: Job) -> None:
    checked, folder = job.input["checked"], job.output["adjusted"]
    analysis = job.analysis(after=checked, keep_in=folder)
    found = module_of(analysis.kind).factors(analysis, checked)
    cohort = found.described()
    cohort.save(folder)
    cohort.account.save(folder)
    write_tsv(job.output["table"], found.table(), for_spreadsheets=True)


if __name__ == "__main__":
    run(main, globals())
