"""Put the final cohort and the markers into the one folder that the regression reads."""

from fdrflow.running.job import Job, run
from fdrflow.compute.startup import load_arrow_without_pandas
from fdrflow.io.scratch.links import link
from fdrflow.kinds import module_of


def main(job: Job) -> None:
    checked, folder = job.inputs["checked"][0], job.output["prepared"]
    if structure := job.input.get("structure"):
        load_arrow_without_pandas()
        job.analysis(after=structure, keep_in=folder)
        module_of("gwas").prepare(checked, job.inputs["pruned"], structure, folder).save(folder)
    else:
        for source in (checked, *job.inputs.get("adjusted", ())):
            link(source, folder)


if __name__ == "__main__":
    run(main, globals(), arrays=False)
