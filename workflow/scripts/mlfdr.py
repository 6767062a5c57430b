"""MLFDR: mediators with an effect on both paths."""

from fdrflow.running.job import Job, run
from fdrflow.methods.mlfdr import mlfdr
from fdrflow.stages.method import MethodInput
from fdrflow.stages.options import MethodSettings
from fdrflow.stages.procedures import for_all_conditions, mlfdr_arguments
from fdrflow.stages.results import write_results


def main(job: Job) -> None:
    settings, given = job.settings(MethodSettings), MethodInput.read(job.input)
    scores = given.scores()
    outcome = for_all_conditions(
        settings,
        scores,
        lambda: mlfdr(**mlfdr_arguments(scores), fdr=settings.fdr, **settings.loaded_options()),
    )
    write_results(settings, outcome, given, job.output)


if __name__ == "__main__":
    run(main, globals())
