"""A free wave as a camera measured it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from labwave.arrays import Floats
from labwave.waves.light_response import LightResponse
from labwave.waves.valve_response import ValveResponse


@dataclass(frozen=True, eq=False)
class Wave:
    """`profile` is 0 at rest and 1 at the peak, for dark waves too.

    `distance_mm` rises in the direction of travel and is 0 at the leading edge's half height.
    `contrast` is the peak's brightness over the resting brightness, less 1: negative if dark.
    `view_mm` is the width and height of the field in which the wave was seen.
    """

    distance_mm: Floats
    profile: Floats
    speed_mm_per_s: float
    speed_uncertainty_mm_per_s: float
    width_mm: float
    contrast: float
    view_mm: tuple[float, float]
    kind: Literal["pulse", "front"] = "pulse"
    profile_spread: Floats | None = None
    alpha_mm2_per_s: float | None = None
    response: LightResponse | None = None
    valve: ValveResponse | None = None

    @property
    def passage_s(self) -> float:
        """How long the wave takes to pass one place: the medium's own unit of time."""
        return self.width_mm / abs(self.speed_mm_per_s)


def last_crossing(distance: Floats, profile: Floats, level: float) -> float:
    """Where the profile last falls through `level`; NaN if it never does."""
    falls = np.flatnonzero((profile[:-1] >= level) & (profile[1:] < level))
    if not len(falls):
        return float("nan")
    i = falls[-1]
    return float(np.interp(-level, -profile[i : i + 2], distance[i : i + 2]))


def pulse_width(distance: Floats, profile: Floats) -> float:
    """Full width at half height about the peak; NaN if either side is cut off."""
    peak = int(np.nanargmax(profile))
    half = profile[peak] / 2
    ahead = last_crossing(distance[peak:][::-1], -profile[peak:][::-1], -half)
    return ahead - last_crossing(distance[: peak + 1], -profile[: peak + 1], -half)


def front_width(distance: Floats, profile: Floats) -> float:
    """The 10-90 % rise of a front that goes from 1 behind to 0 ahead."""
    return last_crossing(distance, profile, 0.1) - last_crossing(distance, profile, 0.9)
