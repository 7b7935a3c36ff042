"""Steps shared between threads.

Each thread copies a strip of rows and a margin, and steps them alone. The margin wears away by a
row in each step, so the threads need to meet only when it is used up.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

import numpy as np

from labwave.arrays import Floats

from .kernel import Runs
from .walls import Rows

MARGIN_ROWS = 40
# With less to do than this, sharing costs more than it saves.
LEAST_ROWS, LEAST_CELLS, LEAST_STEPS = 2 * MARGIN_ROWS, 50_000, 8

# From one buffer into another, on these rows; the last names the rows that it reads, if not all.
Step = Callable[[Floats, Floats, Runs, Rows | None], None]


class Strip:
    """Its buffers have the whole grid's shape, so rows keep their numbers."""

    def __init__(
        self, own: range, rows: Runs, wraps: bool, new_buffer: Callable[[], Floats]
    ) -> None:
        self._own = slice(own.start + 1, own.stop + 1)
        self._buffers = new_buffer(), new_buffer()
        self._with_margin = []
        for margin in range(MARGIN_ROWS + 1):
            wanted = np.arange(own.start - margin, own.stop + margin)
            self._with_margin.append(
                rows[np.unique(wanted % len(rows) if wraps else wanted.clip(0, len(rows) - 1))]
            )
        self._read = self._with_margin[-1][:, 0].astype(np.intp)
        widest = self._read + 1
        parts = np.split(widest, np.flatnonzero(np.diff(widest) > 1) + 1)
        self._copied = [slice(part[0], part[-1] + 1) for part in parts]

    def advance(self, step: Step, steps: int, source: Floats, target: Floats) -> None:
        old, new = self._buffers
        for rows in self._copied:
            old[:, rows] = source[:, rows]
        for margin in reversed(range(steps)):
            step(old, new, self._with_margin[margin], self._read)
            old, new = new, old
        target[:, self._own] = old[:, self._own]


def cut_into_strips(
    rows: Runs, threads: int, wraps: bool, new_buffer: Callable[[], Floats]
) -> list[Strip]:
    """None at all where one thread would be as fast."""
    count = min(threads, len(rows) // LEAST_ROWS, len(rows) * int(rows[0, 2]) // LEAST_CELLS)
    if count < 2:
        return []
    edges = [len(rows) * index // count for index in range(count + 1)]
    return [Strip(own, rows, wraps, new_buffer) for own in map(range, edges, edges[1:])]


def run_steps(
    step: Step, steps: int, rows: Runs, strips: Sequence[Strip], old: Floats, new: Floats
) -> Floats:
    """Start from `old`, and return whichever of the two buffers holds the result."""
    if not strips or steps < LEAST_STEPS:
        for _ in range(steps):
            step(old, new, rows, None)
            old, new = new, old
        return old
    with ThreadPoolExecutor(len(strips)) as pool:
        for done in range(0, steps, MARGIN_ROWS):
            work = (step, min(MARGIN_ROWS, steps - done), old, new)
            list(pool.map(Strip.advance, strips, *map(repeat, work)))
            old, new = new, old
    return old
