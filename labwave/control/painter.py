"""Turns the light law into one image for each step, touching only the pixels in the band."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labwave.arrays import Floats, Greys
from labwave.compiled import compiled
from labwave.control.light_law import LEAST_STRENGTH, LightLaw

_LEVELS = 2**16 - 1
_BINS_SHIFT = 10
_BINS = 2 ** (16 - _BINS_SHIFT)
_SPEEDS = 2048


class Painter:
    """`maps` are, for each pixel, T − τ, the demand c_n + α κ, and the index of the curve's point.

    `greys_for` gives the grey level for a speed in the law's range; `rest` is the image outside
    the band.
    """

    def __init__(
        self,
        law: LightLaw,
        maps: Floats,
        greys_for: Callable[[Floats], Greys],
        rest: Greys,
    ) -> None:
        self._law, self._rest, speed_range = law, rest, law.speed_range
        self._slowest, self._per_speed = speed_range[0], (_SPEEDS - 1) / np.ptp(speed_range)
        self._greys = greys_for(np.linspace(*speed_range, _SPEEDS))
        when, demand, point = maps.reshape(3, -1)
        pixels = np.flatnonzero(np.isfinite(when)).astype(np.uint32)
        first_s, last_s = (when[pixels].min(), when[pixels].max()) if len(pixels) else (0, 1)
        self._times_s = np.linspace(float(first_s), float(last_s) + 1e-6, _LEVELS + 1)
        level = ((when[pixels] - first_s) * (_LEVELS / np.ptp(self._times_s))).astype(np.uint16)
        # Coarse bins of time, each still in the image's order, are kind to the cache.
        bins = (level >> _BINS_SHIFT).astype(np.uint8)
        order = np.argsort(bins, kind="stable")
        self._starts = np.searchsorted(bins[order], np.arange(_BINS + 1))
        self._pixels, self._level = pixels[order], level[order]
        self._demand = self._as_index(demand[self._pixels])
        self._point = point[self._pixels].astype(np.uint16)
        self._no_correction = np.zeros(int(self._point.max(initial=0)) + 1, np.float32)
        self.image(float(last_s))  # so that nothing compiles inside the timed loop

    def image(self, time_s: float, correction: Floats | None = None) -> Greys:
        """`correction` is a speed to add at each point of the curve."""
        low, high = np.searchsorted(self._times_s, np.add(self._law.band.extent_s, time_s))
        first, last = low >> _BINS_SHIFT, min((high >> _BINS_SHIFT) + 1, _BINS)
        lead_s = self._times_s[first << _BINS_SHIFT : last << _BINS_SHIFT] - time_s
        lead_s = lead_s.astype(np.float32)
        # All that depends on time alone goes into two short tables.
        weight: Floats = self._law.band.weight(lead_s).astype(np.float32)
        slope: Floats = np.tanh(lead_s / np.float32(self._law.slope_s))
        free = self._as_index(np.array(self._law.free_speed))[()]
        pinning = np.float32(self._law.pinning * self._per_speed)
        extra: Floats = self._no_correction if correction is None else correction * self._per_speed
        part = slice(self._starts[first], self._starts[last])
        image = self._rest.copy()
        band = (self._pixels[part], self._level[part], self._demand[part], self._point[part])
        tables = (weight, slope, extra.astype(np.float32), self._greys)
        _paint(
            image.reshape(-1),
            *band,
            np.uint16(first << _BINS_SHIFT & _LEVELS),
            *tables,
            free,
            pinning,
        )
        return image

    def _as_index(self, speed: Floats) -> Floats:
        return np.asarray((speed - self._slowest) * self._per_speed, dtype=np.float32)


@compiled
def _paint(
    image: Greys,
    pixels: NDArray[np.uint32],
    level: NDArray[np.uint16],
    demand: Floats,
    point: NDArray[np.uint16],
    first_level: Any,
    weight: Floats,
    slope: Floats,
    extra: Floats,
    greys: Greys,
    free: Any,
    pinning: Any,
) -> None:
    """`LightLaw.speed`, in units of the table of greys."""
    top, least = np.float32(len(greys) - 1), np.float32(LEAST_STRENGTH) * pinning
    for i in range(len(pixels)):
        at = np.uint16(level[i] - first_level)
        if weight[at] > 0:
            wanted = demand[i] + extra[point[i]]
            strength = min(max(min(wanted, top - wanted), least), pinning)
            speed = free + weight[at] * (wanted - strength * slope[at] - free) + np.float32(0.5)
            image[pixels[i]] = greys[np.uint16(min(max(speed, np.float32(0)), top))]
