"""npmle: in each condition, markers with an effect, given their annotations."""

from dataclasses import replace

from fdrflow.running.job import Job, run
from fdrflow.methods.npmle import npmle
from fdrflow.stages.annotations import AnnotationSettings, coverage_warnings, read_annotations_of
from fdrflow.stages.method import MethodInput
from fdrflow.stages.options import MethodSettings
from fdrflow.stages.procedures import for_each_condition, npmle_arguments
from fdrflow.stages.results import write_results


def main(job: Job) -> None:
    settings, given = job.settings(MethodSettings), MethodInput.read(job.input)
    annotations = read_annotations_of(job.settings(AnnotationSettings), given.effects)
    options = {"fdr": settings.fdr, "seed": settings.seed, **settings.loaded_options()}
    outcome = for_each_condition(
        settings,
        (replace(scores, annotations=annotations) for scores in given.by_condition(errors=False)),
        len(given.effects.tested),
        lambda scores: npmle(**npmle_arguments(scores), **options),
    )
    write_results(
        settings, replace(outcome, fit={"warnings": coverage_warnings(annotations)}), given, job.output
    )


if __name__ == "__main__":
    run(main, globals())
