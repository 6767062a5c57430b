"""python -m benchmarks.signals [--only PATTERN] [--replicates N]: measure, and renew the tables.

Each scenario's counts are saved as they come, so a run can be stopped and taken up again.
"""

import argparse
import json
import re
import sys
import time

from benchmarks.signals import results
from benchmarks.signals.cohort import prepared
from benchmarks.signals.measure import measure, same_between_seeds
from benchmarks.signals.scenarios import SCENARIOS, replicates
from fdrflow.compute import threads

# Every so many replicates are analysed again with another seed.
SEED_CHECK_STEP = 10


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a pattern for the scenarios' names")
    parser.add_argument("--replicates", type=int, help="by default, each scenario's own number")
    parser.add_argument("--resume", action="store_true", help="keep the replicates that are saved")
    options = parser.parse_args()
    threads.use(1)
    for scenario in (each for each in SCENARIOS if re.search(options.only, each.name)):
        path, started = results.saved_path(scenario), time.process_time()
        records = results.saved(scenario) if options.resume else []
        path.parent.mkdir(parents=True, exist_ok=True)
        if len(records) >= (runs := options.replicates or scenario.runs):
            continue
        cohort = prepared(scenario.source, scenario.stretch_kb, scenario.haplotypes)
        for replicate in replicates(scenario, cohort, range(len(records), runs)):
            record, signals = measure(scenario, cohort, replicate)
            checked = scenario.causal and replicate.seed % SEED_CHECK_STEP == 0
            same = (
                same_between_seeds(scenario, cohort, replicate, replicate.seed + 10**6, signals)
                if checked
                else {}
            )
            records.append(record | {"same": same})
            path.write_text(json.dumps(records))
        print(f"{scenario.name}: {time.process_time() - started:.0f} CPU seconds", flush=True)
    return int(not results.publish())


if __name__ == "__main__":
    sys.exit(main())
