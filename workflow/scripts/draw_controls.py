"""One batch of negative controls, drawn from the mixed model and fitted once for all shards."""

from fdrflow.running.job import Job, run
from fdrflow.kinds.catalogue import load_settings
from fdrflow.kinds.gwas.mixed import draw_controls
from fdrflow.stages.replicates import control_of, replicates_in
from fdrflow.stages.settings import ReplicateSettings


def main(job: Job) -> None:
    fitted, settings = job.input["fitted"], job.settings(ReplicateSettings)
    controls = (control_of(settings, replicate) for replicate in replicates_in(settings, job.part("batch")))
    draw_controls(load_settings(fitted), fitted, controls, job.output["controls"])


if __name__ == "__main__":
    run(main, globals())
