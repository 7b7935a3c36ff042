"""How a wave's speed answers to light."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import PchipInterpolator

from labwave.arrays import Floats
from labwave.errors import InputError


@dataclass(frozen=True)
class LightResponse:
    """c(I), the plane wave's speed at a few levels of light, and the delay τ.

    `delay_s` is how long before the camera sees its edge that the wave feels the light.
    `delays_s` has it at each level, where that was measured. `slope_s` is the width w of the
    pinning slope that goes with these delays.
    """

    light: tuple[float, ...]
    speed_mm_per_s: tuple[float, ...]
    background: float
    delay_s: float
    slope_s: float
    speed_uncertainty_mm_per_s: tuple[float, ...] = ()
    delays_s: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if len(self.light) < 2 or len(self.light) != len(self.speed_mm_per_s):
            raise InputError("Speed against light needs one speed for each of 2 or more levels.")
        if np.any(np.diff(self.light) <= 0) or np.any(np.diff(self.speed_mm_per_s) >= 0):
            raise InputError("List the light levels in rising order; the speed must fall.")
        if len(self.delays_s) not in (0, len(self.light)) or not self.slope_s > 0:
            raise InputError("Give one delay for each level of light, and a slope_s above 0.")
        if not self.light[0] <= self.background <= self.light[-1]:
            raise InputError("The background must lie between the lowest and highest light.")

    @property
    def fastest(self) -> float:
        return self.speed_mm_per_s[0]

    @property
    def slowest(self) -> float:
        return self.speed_mm_per_s[-1]

    @property
    def speed_range(self) -> tuple[float, float]:
        return self.slowest, self.fastest

    def speed_at(self, light: Floats | float) -> Floats:
        """c(I), held at its ends outside the measured range."""
        return np.asarray(np.interp(light, *self._table))

    def light_for(self, speed_mm_per_s: Floats | float) -> Floats:
        """c⁻¹, held at its ends outside the measured range."""
        light, speed = self._table
        return np.asarray(np.interp(speed_mm_per_s, speed[::-1], light[::-1]))

    def delay_for(self, speed_mm_per_s: Floats) -> Floats:
        """τ for a wave that is carried at this speed."""
        delays = self.delays_s or (self.delay_s,) * len(self.light)
        return np.asarray(np.interp(speed_mm_per_s, self.speed_mm_per_s[::-1], delays[::-1]))

    def gain(self, speed_ratio: Floats) -> Floats:
        """How much more light a place gets, if its free wave has this ratio to the usual speed."""
        light = self.light_for(speed_ratio * self.speed_at(self.background))
        return light / self.background

    def aged(self, speed_ratio: float) -> "LightResponse":
        """The response of a gel whose free wave has changed by this ratio, as if by more light."""
        root, old = np.sqrt(self.light), np.array(self.speed_mm_per_s)
        trend = Polynomial.fit(root, old, min(2, len(root) - 1))
        felt = root * np.sqrt(self.gain(np.array(speed_ratio)))
        new = np.minimum.accumulate(old + trend(felt) - trend(root)) - 1e-12 * np.arange(len(old))
        return replace(self, speed_mm_per_s=tuple(new.tolist()))

    def slowed(self, speed_ratio: float) -> "LightResponse":
        """The response of a gel in which everything runs at this ratio to its earlier pace.

        :meta private:
        """
        return replace(
            self,
            speed_mm_per_s=tuple(speed_ratio * each for each in self.speed_mm_per_s),
            delay_s=self.delay_s / speed_ratio,
            delays_s=tuple(each / speed_ratio for each in self.delays_s),
        )

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        # Speed falls fastest in dim light, so the curve is straighter against √I.
        root = np.sqrt(self.light)
        fine = np.linspace(root[0], root[-1], 256)
        return fine**2, PchipInterpolator(root, self.speed_mm_per_s)(fine)
