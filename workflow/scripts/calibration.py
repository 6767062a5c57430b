"""Each method's error rate over all trials."""

from fdrflow.running.job import Job, run
from fdrflow.io.atomic import read_json, write_json
from fdrflow.stages.calibration import calibration_of


def main(job: Job) -> None:
    trials, signal_trials = (
        [trial for path in job.inputs.get(name, []) for trial in read_json(path)["trials"]]
        for name in ("trials", "signal_trials")
    )
    calibration = calibration_of(trials, job.params["fdr"], signal_trials)
    record = {"task": job.params["describes"], "calibration": calibration}
    write_json(job.output["calibration"], record)


if __name__ == "__main__":
    run(main, globals())
