"""A map over a job's threads for work that holds the GIL, as drawing does. It runs in forked processes."""

import multiprocessing
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TypeVar

from fdrflow.compute import threads

Item = TypeVar("Item")
Value = TypeVar("Value")


def map_forked(work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """`work` must be safe to repeat: what a helper process does not deliver is done here, and fails here."""
    helpers = min(threads.count(), len(items)) - 1
    if helpers < 1 or sys.platform != "linux":
        return [*map(work, items)]
    context = multiprocessing.get_context("fork")
    taken = context.Value("i", 0)

    def share() -> dict[int, Value]:
        done: dict[int, Value] = {}
        while True:
            with taken.get_lock():
                at, taken.value = taken.value, taken.value + 1
            if at >= len(items):
                return done
            done[at] = work(items[at])

    def help_out(receiver: Connection, sender: Connection) -> None:
        receiver.close()  # so that this process ends, and does not wait, if the job has been killed
        sender.send(share())

    receivers = []
    for _ in range(helpers):
        receiver, sender = context.Pipe(duplex=False)
        context.Process(target=help_out, args=(receiver, sender), daemon=True).start()
        sender.close()
        receivers.append(receiver)
    done = share()
    for receiver in receivers:
        with receiver, suppress(EOFError):
            done |= receiver.recv()
    return [done[at] if at in done else work(item) for at, item in enumerate(items)]
