"""The method or baseline that the rule names."""

from fdrflow.running.job import Job, run
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.stages.annotations import coverage_warnings, read_annotations_of
from fdrflow.stages.method import MethodInput, run_configured
from fdrflow.stages.results import write_results
from fdrflow.stages.settings import settings_of_method


def main(job: Job) -> None:
    method, given = CATALOGUE[job.params["method"]], MethodInput.read(job.input)
    settings, *of_annotations = map(job.settings, settings_of_method(method))
    for own in of_annotations:
        given.annotations.update(read_annotations_of(own, given.effects))
    found = run_configured(method, given, settings, job.params["options"])
    write_results(method, settings.fdr, found, given, job.output, coverage_warnings(given.annotations))


if __name__ == "__main__":
    run(main, globals())
