"""Latent factors of a matrix of features, as covariates of its regression."""

from fdrflow.running.job import Job, run
from fdrflow.io.tsv import write_tsv
from fdrflow.kinds.catalogue import KINDS, load_settings
from fdrflow.kinds.settings import FactorSettings


def main(job: Job) -> None:
    checked, folder = job.input["checked"], job.output["adjusted"]
    analysis = load_settings(checked)
    found = KINDS[analysis.kind].module.factors(analysis, checked, job.settings(FactorSettings).factors)
    cohort = found.described()
    cohort.save(folder)
    cohort.account.save(folder)
    write_tsv(job.output["table"], found.table(), for_spreadsheets=True)


if __name__ == "__main__":
    run(main, globals())
