"""Forked helper processes, for work that holds the GIL, as drawing and importing do.

The work must be safe to repeat: what a helper does not deliver is done here, and fails here.
"""

import multiprocessing
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from fdrflow.compute import threads

Item = TypeVar("Item")
Value = TypeVar("Value")


def in_background(work: Callable[[], Value]) -> Callable[[], Value]:
    """Starts `work` in a helper. The function returned waits for its result."""
    if sys.platform != "linux":
        return work
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def help_out() -> None:
        receiver.close()  # so that the helper ends, and does not wait, if this process has been killed
        with suppress(Exception, KeyboardInterrupt):
            sender.send(work())

    def result() -> Value:
        with receiver, suppress(EOFError, OSError):
            return receiver.recv()
        return work()

    multiprocessing.get_context("fork").Process(target=help_out, daemon=True).start()
    sender.close()
    return result


def map_forked(work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """`map` in as many processes as the job has threads. Each takes the next item when it is free."""
    helpers = min(threads.count(), len(items)) - 1
    if helpers < 1 or sys.platform != "linux":
        return [*map(work, items)]
    taken = multiprocessing.get_context("fork").Value("i", 0)

    def share() -> dict[int, Value]:
        done: dict[int, Value] = {}
        while True:
            with taken.get_lock():
                at, taken.value = taken.value, taken.value + 1
            if at >= len(items):
                return done
            done[at] = work(items[at])

    results = [in_background(share) for _ in range(helpers)]
    done = share()
    for result in results:
        done |= result()
    return [done[at] if at in done else work(item) for at, item in enumerate(items)]
