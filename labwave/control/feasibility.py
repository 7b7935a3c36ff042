"""Whether light can deliver a target: c_n + α κ must stay inside the range of c(I)."""

from dataclasses import dataclass

import numpy as np

from labwave.arrays import Floats
from labwave.shapes.target import Target
from labwave.waves.light_response import LightResponse


def demand(target: Target, time_s: float, alpha: float) -> Floats:
    """c_n + α κ along the curve: the speed that a plane wave must have there."""
    curve, normal_speed = target.moving_curve(time_s)
    return normal_speed + alpha * curve.curvature


def reserve(speed: Floats, response: LightResponse) -> Floats:
    """The share of the range left on the nearer side of each speed; below 0 if outside it."""
    nearer = np.minimum(response.fastest - speed, speed - response.slowest)
    return np.asarray(nearer / (response.fastest - response.slowest))


@dataclass(frozen=True)
class HardestMoment:
    reserve: float
    speed_mm_per_s: float
    time_s: float
    place_mm: tuple[float, float]


def hardest_moment(target: Target, response: LightResponse, alpha: float) -> HardestMoment:
    times_s = np.linspace(0.01, 0.999, 12) * target.duration
    speeds = np.array([demand(target, time_s, alpha) for time_s in times_s])
    left = np.nan_to_num(reserve(speeds, response), nan=-np.inf)
    when, where = np.unravel_index(np.argmin(left), left.shape)
    x, y = target.curve(times_s[when]).points[where]
    return HardestMoment(
        float(left[when, where]), float(speeds[when, where]), float(times_s[when]), (x, y)
    )
