"""BONuS: markers with an effect in any condition."""

from fdrflow.running.job import Job, run
from fdrflow.methods.bonus import bonus
from fdrflow.stages.method import MethodInput
from fdrflow.stages.options import MethodSettings
from fdrflow.stages.procedures import for_all_conditions
from fdrflow.stages.results import write_results


def main(job: Job) -> None:
    settings, given = job.settings(MethodSettings), MethodInput.read(job.input)
    scores = given.scores(errors=False)
    options = {"fdr": settings.fdr, "seed": settings.seed, **settings.loaded_options()}
    outcome = for_all_conditions(
        settings, scores, lambda: bonus(scores.z, null_cov=scores.correlation, **options)
    )
    write_results(settings, outcome, given, job.output)


if __name__ == "__main__":
    run(main, globals())
