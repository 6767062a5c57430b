"""mash's calls, with one threshold over all shards."""

from fdrflow.io.effects import Effects
from fdrflow.running.job import Job, run
from fdrflow.stages import mash
from fdrflow.stages.null import read_null
from fdrflow.stages.results import write_results


def main(job: Job) -> None:
    effects, null = Effects(job.input["effects"]), read_null(job.input["null"])
    model, shards, fdr = mash.read_model(job.input["model"]), job.inputs["scores"], job.task["fdr"]
    write_results(job.task, mash.outcome_of(model, shards, fdr), effects, null, job.output)
    mash.write_contrasts(model, shards, effects, fdr, job.output["contrasts"])


if __name__ == "__main__":
    run(main, globals())
