"""Put the final cohort and the markers into the one folder that the regression reads."""

from fdrflow.running.job import Job, run
from fdrflow.compute.startup import load_arrow_without_pandas
from fdrflow.io.scratch.links import link
from fdrflow.kinds.catalogue import KINDS, load_settings, save_settings


def main(job: Job) -> None:
    checked, folder = job.inputs["checked"][0], job.output["prepared"]
    if structure := job.input.get("structure"):
        load_arrow_without_pandas()
        save_settings(analysis := load_settings(checked), folder)
        KINDS[analysis.kind].module.prepare(checked, job.inputs["pruned"], structure, folder).save(folder)
    else:
        for source in (checked, *job.inputs.get("adjusted", ())):
            link(source, folder)


if __name__ == "__main__":
    run(main, globals(), arrays=False)
