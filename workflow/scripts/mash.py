"""mash: the sign of each effect in each condition, with one threshold over all shards."""

from fdrflow.running.job import Job, run
from fdrflow.methods.mash.conclusion import conclude
from fdrflow.methods.mash.description import MASH
from fdrflow.stages.mash import read_lfsr, read_model, run_of, write_contrasts
from fdrflow.stages.method import MethodInput
from fdrflow.stages.results import write_results


def main(job: Job) -> None:
    fdr, given = job.params["fdr"], MethodInput.read(job.input)
    model, shards = read_model(job.input["model"]), job.inputs["scores"]
    found = conclude(model, *read_lfsr(model, shards), fdr=fdr)
    write_results(MASH, fdr, run_of(model, found, shards), given, job.output)
    write_contrasts(model, shards, given.effects, fdr, job.output["contrasts"])


if __name__ == "__main__":
    run(main, globals())
