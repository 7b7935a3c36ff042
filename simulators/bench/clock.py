"""Time that passes only when someone waits for it."""

import threading
import time

# After a pause, the clock makes up no more than this, so that a viewer sees no rush.
MAX_CATCH_UP_S = 0.25


class SimulatedClock:
    """It runs as fast as it is asked to, or at most `watch_speed` times faster than real time."""

    def __init__(self, watch_speed: float | None = None) -> None:
        self.watch_speed = watch_speed
        self._time_s = 0.0
        self._due_s = time.perf_counter()
        self._lock = threading.Lock()

    def now(self) -> float:
        return self._time_s

    def sleep_until(self, time_s: float) -> None:
        if speed := self.watch_speed:
            with self._lock:
                real_s = time.perf_counter()
                self._due_s = max(self._due_s, real_s - MAX_CATCH_UP_S)
                self._due_s += max(0.0, time_s - self._time_s) / speed
                wait_s = self._due_s - real_s
            time.sleep(max(0.0, wait_s))
        with self._lock:
            self._time_s = max(self._time_s, float(time_s))
