"""HART: in each condition, markers with an effect, given their standard errors."""

from fdrflow.running.job import Job, run
from fdrflow.methods.hart import hart
from fdrflow.stages.method import MethodInput
from fdrflow.stages.options import MethodSettings
from fdrflow.stages.procedures import for_each_condition, hart_arguments
from fdrflow.stages.results import write_results


def main(job: Job) -> None:
    settings, given = job.settings(MethodSettings), MethodInput.read(job.input)
    options = {"fdr": settings.fdr, **settings.loaded_options()}
    outcome = for_each_condition(
        settings,
        given.by_condition(),
        len(given.effects.tested),
        lambda scores: hart(**hart_arguments(scores), **options),
    )
    write_results(settings, outcome, given, job.output)


if __name__ == "__main__":
    run(main, globals())
