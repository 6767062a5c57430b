"""A small study, where starting jobs is most of the wait, beside the first release. It needs ../shared."""

import json
import shutil
import sys
from collections.abc import Iterator

from benchmarks.mosaics import DATA
from benchmarks.release import FIRST_RELEASE, checked_out
from benchmarks.speed.measure import Bench, Comparison, Cost, time_command

REPEATS = 3


def compare(bench: Bench) -> Iterator[Comparison]:
    folder, config = DATA / "prostate_singh", bench.scratch / "small.yaml"
    files = {"matrix": folder / "expression.tsv.gz", "samples": folder / "samples.tsv.gz"}
    analyses = {"prostate": {"kind": "ewas", **files, "traits": ["group"]}}
    config.write_text(json.dumps({"results": "small", "analyses": analyses}, default=str))
    command = [sys.executable, "-m", "fdrflow", "run", str(config), "--cores", str(bench.threads)]
    release = ["env", f"PYTHONPATH={checked_out(FIRST_RELEASE, bench.scratch / 'release')['PYTHONPATH']}"]

    def fresh_and_again(start: list[str]) -> tuple[Cost, Cost]:
        shutil.rmtree(bench.scratch / "small", ignore_errors=True)
        return time_command([*start, *command]), time_command([*start, *command])

    # The quickest of a few runs, taken in turns. The first also compiles.
    runs = [(*fresh_and_again([]), *fresh_and_again(release)) for _ in range(REPEATS)]
    best = [min(costs, key=lambda cost: cost.seconds) for costs in zip(*runs, strict=True)]
    first = "6,033 genes x 102 samples, files to report with HART"
    works = (first, "A second run of the 6,033 genes, with nothing to do")
    for work, ours, peer in zip(works, best[:2], best[2:], strict=True):
        yield Comparison(
            work=work, ours=ours, peer_name="the first release", peer=peer, most=0.6, headline=work == first
        )
