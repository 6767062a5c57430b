"""Time and peak memory of one piece of work, each in a process of its own."""

import multiprocessing
import subprocess
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from fdrflow.compute import threads
from fdrflow.compute.memory import peak_mb


@dataclass(frozen=True)
class Bench:
    scratch: Path  # inputs made here are kept between runs
    threads: int
    scale: float  # 1 is the documented size; less shrinks the number of markers


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float = 0
    peak_mb: float = 0
    recorded: bool = False  # a figure quoted from elsewhere, for a peer that is not installed


@dataclass(frozen=True, kw_only=True)
class Comparison:
    work: str
    ours: Cost
    peer_name: str
    peer: Cost | None = None  # None where the peer is not installed and no figure is recorded
    most: float | None = None  # the target: our time over the peer's is at most this
    most_mb: float | None = None
    headline: bool = False  # it goes into the summary, and into no other table


def time_call(setup: Callable[..., Callable[[], object]], *arguments: Any, cores: int = 1) -> Cost:
    """Time the function that `setup(*arguments)` returns. `setup` loads the input and warms the kernels."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_time_here, setup, arguments, cores).result()


def _time_here(setup: Callable[..., Callable[[], object]], arguments: tuple[Any, ...], cores: int) -> Cost:
    threads.use(cores)
    work = setup(*arguments)
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return Cost(time.perf_counter() - wall, time.process_time() - cpu, peak_mb(psutil.Process().pid))


def time_command(command: Sequence[str | Path]) -> Cost:
    """Time a program. Its memory is the largest peak of any one process that it starts."""
    before, started, peak = psutil.Process().cpu_times(), time.perf_counter(), 0.0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                peak = max(
                    peak, *(peak_mb(each.pid) for each in (process, *process.children(recursive=True)))
                )
                process.wait(0.2)
            except (psutil.TimeoutExpired, psutil.NoSuchProcess):
                continue
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, list(map(str, command)))
    after = psutil.Process().cpu_times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(time.perf_counter() - started, cpu, peak)
