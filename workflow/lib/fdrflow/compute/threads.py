"""A job's threads.

Work is cut into blocks whose size never depends on the thread count, and each block runs on
single-threaded BLAS or a kernel that releases the GIL. Results are then the same, to the last bit,
on any number of threads.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

LIBRARY_POOLS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS")
_count = 1
_worker = threading.local()


def use(threads: int) -> None:
    """Give this process `threads` threads for blocks and for Arrow, and one for each BLAS call."""
    global _count
    _count = max(1, threads)
    os.environ.update(dict.fromkeys((*LIBRARY_POOLS, "NUMBA_NUM_THREADS"), "1"))
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
    import pyarrow

    pyarrow.set_cpu_count(_count)
    pyarrow.set_io_thread_count(_count)


def count() -> int:
    """Threads free for the caller: one inside a block, so that nested maps do not multiply."""
    return 1 if getattr(_worker, "busy", False) else _count


def map_blocks(
    work: Callable[[Item], Value], blocks: Iterable[Item], most_threads: int | None = None
) -> Iterator[Value]:
    """`map` over the job's threads, in order, with at most one block more than threads in flight."""
    threads = min(count(), most_threads or _count)
    if threads == 1:
        yield from map(work, blocks)
        return
    with ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "busy", True)) as pool:
        pending: deque[Future[Value]] = deque()
        for block in blocks:
            pending.append(pool.submit(work, block))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
