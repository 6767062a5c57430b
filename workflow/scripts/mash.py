"""mash: the sign of each effect in each condition, with one threshold over all shards."""

from fdrflow.running.job import Job, run
from fdrflow.methods.mash import conclude
from fdrflow.stages.mash import outcome_of, read_lfsr, read_model, write_contrasts
from fdrflow.stages.method import MethodInput
from fdrflow.stages.options import MethodSettings
from fdrflow.stages.results import write_results


def main(job: Job) -> None:
    settings, given = job.settings(MethodSettings), MethodInput.read(job.input)
    model, shards = read_model(job.input["model"]), job.inputs["scores"]
    found = conclude(model, *read_lfsr(model, shards), fdr=settings.fdr)
    write_results(settings, outcome_of(model, found, shards), given, job.output)
    write_contrasts(model, shards, given.effects, settings.fdr, job.output["contrasts"])


if __name__ == "__main__":
    run(main, globals())
