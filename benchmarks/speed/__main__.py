"""python -m benchmarks.speed [PART ...]: run us and each peer side by side, and print the ratios."""

import argparse
import json
import pkgutil
import tempfile
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from benchmarks.speed.measure import Bench, Comparison

HERE = Path(__file__).parent
SAVED = HERE.parent / ".out" / "speed"
PARTS = [part.name for part in pkgutil.iter_modules([str(HERE / "parts")])]


def line(row: Comparison) -> str:
    ours = f"{row.work}: {row.ours.seconds:.2f} s (CPU {row.ours.cpu_seconds:.2f}), {row.ours.peak_mb:.0f} MB"
    if row.peer is None:
        return ours
    peer = f"{row.peer_name}: {row.peer.seconds:.2f} s (CPU {row.peer.cpu_seconds:.2f})"
    return f"{ours}; {peer}; ratio {row.ours.seconds / row.peer.seconds:.3g}, target {row.most}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--scratch", type=Path, default=Path(tempfile.gettempdir()) / "fdrflow-speed")
    options = parser.parse_args()

    SAVED.mkdir(parents=True, exist_ok=True)
    options.scratch.mkdir(parents=True, exist_ok=True)
    bench = Bench(options.scratch, options.threads, options.scale)
    for part in options.parts:
        rows = []
        for row in import_module(f"benchmarks.speed.parts.{part}").compare(bench):
            print(line(row), flush=True)
            rows.append(asdict(row))
        if options.scale == 1:
            (SAVED / f"{part}.json").write_text(json.dumps(rows))


if __name__ == "__main__":
    main()
