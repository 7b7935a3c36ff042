"""Steps shared between threads, each of which takes a strip of rows."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .kernel import Runs

# With fewer cells than this in a strip, waiting for the other threads costs more than it saves.
LEAST_CELLS = 100_000


def run_steps(
    steps: int, rows: Runs, threads: int, prepare: Callable[[], None], sweep: Callable[[Runs], None]
) -> None:
    """For each step call `prepare` once, then `sweep` on every strip."""
    threads = min(threads, len(rows) * int(rows[0, 2]) // LEAST_CELLS)
    if threads < 2 or steps < 4:
        for _ in range(steps):
            prepare()
            sweep(rows)
        return
    barrier = threading.Barrier(threads, action=prepare)

    def work(strip: Runs) -> None:
        try:
            for _ in range(steps):
                barrier.wait()
                sweep(strip)
        except threading.BrokenBarrierError:
            return  # another thread failed, and raises the cause
        except BaseException:
            barrier.abort()
            raise

    first, *others = np.array_split(rows, threads)
    with ThreadPoolExecutor(len(others)) as pool:
        futures = [pool.submit(work, strip) for strip in others]
        work(first)
    for future in futures:
        future.result()
