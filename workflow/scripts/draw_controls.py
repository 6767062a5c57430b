"""One batch of negative controls, drawn from the mixed model and fitted once for all shards."""

from fdrflow.running.job import Job, run
from fdrflow.kinds.gwas.mixed import draw_controls
from fdrflow.stages.trials import ReplicateSettings


def main(job: Job) -> None:
    fitted, settings = job.input["fitted"], job.settings(ReplicateSettings)
    controls = map(settings.control, settings.numbers(job.part("batch")))
    draw_controls(job.analysis(after=fitted), fitted, controls, job.output["controls"])


if __name__ == "__main__":
    run(main, globals())
