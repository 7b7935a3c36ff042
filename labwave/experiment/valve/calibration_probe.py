"""Calibrates the optics through a valve, which answers to the calibration's own patterns."""

import numpy as np

from labwave.arrays import Floats, Greys, Image
from labwave.experiment.valve.switching import until_still
from labwave.rig.calibrate.probe import Probe
from labwave.rig.calibrate.procedure import first_grey
from labwave.settings import Bench

# A frame that the next one exceeds by less than this share of the step in light is fully lit.
_FULLY_LIT = 0.15


class SteadyProbe(Probe):
    """Holds the whole valve in one state, and lets it recover between brief patterns."""

    rest_grey, rest_s = 0, 0.0
    # A quick valve answers within each flash. More would overlook a camera's real, mild gamma.
    gamma_by_medium = 0.3

    def under(self, pattern: Greys | int) -> Floats:
        image = super().under(pattern)
        if self.rest_s:
            self.show(self.rest_grey)
            self.wait(self.latency_s + self.rest_s)
        return image

    def steady(self, bench: Bench) -> None:
        """Latch the valve, and take its own switching time out of the latency.

        The brighter state is taken unless it saturates: what the patterns do to it is a smaller
        share of the picture. The grey curve is not known yet, so each state rests at a guess
        that errs on its own side.
        """
        background, latency_s = bench.light.levels.background, self.latency_s
        states = (0, round(255 * background)), (255, min(first_grey(background), 200))
        whites = [self._latch(bench, *each, latency_s) for each in states]
        is_clear = [np.mean(each >= 0.97 * self.full_scale(each)) < 0.5 for each in whites]
        if not is_clear[1] or (is_clear[0] and whites[0].mean() > whites[1].mean()):
            self._latch(bench, *states[0], latency_s)

    def _latch(self, bench: Bench, grey: int, rest_grey: int, latency_s: float) -> Floats:
        """Returns a frame under white."""

        def expose(duration_s: float) -> Image:
            self.show(grey)
            self.wait(duration_s)
            self.show(rest_grey)
            self.wait(self.latency_s)
            return self.grab()

        self.rest_grey = rest_grey
        self.rest_s = until_still(expose, bench.timing, self.grab_times_s[-1] + latency_s / 4) / 2
        self.wait(2 * self.rest_s)
        lags_s = sorted(self._lag_s(latency_s) for _ in range(4))
        self.latency_s = min(1.25 * lags_s[-2], latency_s)
        return self.under(255)

    def _lag_s(self, longest_s: float) -> float:
        """From `show` to the first frame with the whole jump in light; the valve's drift aside."""
        before = float(self.grab().mean())
        self.show(255)
        shown_s, last_s, last = self.rig.now(), 0.0, 0.0
        while last_s < longest_s:
            start_s = self.rig.now() - shown_s
            rise = float(self.grab().mean()) - before
            if last > 0.05 * before and rise - last < _FULLY_LIT * last:
                break
            last_s, last = start_s, rise
            self.rig.sleep_until(shown_s + 1.1 * start_s + 0.001)
        self.show(self.rest_grey)
        self.wait(longest_s + self.rest_s)
        return last_s
