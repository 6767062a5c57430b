"""LD pruning of one part's chromosomes."""

from dataclasses import replace

from fdrflow.running.job import Job, run
from fdrflow.io.genotypes import Genotypes
from fdrflow.io.parquet import write_parquet
from fdrflow.kinds.catalogue import kind_of
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.pruning import prune, read_candidates, rows_of_part
from fdrflow.kinds.settings import Pruning


def main(job: Job) -> None:
    folder = job.input["candidates"]
    candidates, samples = read_candidates(folder), None
    if kind_of(job.params).individual:
        samples = Cohort.load(folder).indices
    else:  # one job has chosen the candidates of all parts
        candidates = candidates.take(rows_of_part(candidates["chrom"], job.part("part")))
    # Another workflow may give this rule only one of the limits.
    limits = {name: job.params[name] for name in vars(Pruning.default()) if job.params[name]}
    pruning = replace(Pruning.default(), **limits) if job.params["r2"] else None
    write_parquet(job.output["pruned"], prune(candidates, Genotypes(folder, samples), pruning))


if __name__ == "__main__":
    run(main, globals())
