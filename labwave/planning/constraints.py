"""What a medium allows a target to do."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from labwave.arrays import Floats, Mask
from labwave.control.feasibility import required_speed, speed_margin
from labwave.measure.field import Field
from labwave.planning.plan import Plan
from labwave.settings.experiment import KineticsSettings
from labwave.settings.target import TargetSettings
from labwave.shapes.edges import EdgeTarget
from labwave.shapes.launch_geometry import LaunchGeometry
from labwave.shapes.target import Target
from labwave.waves.wave import Wave

# Of τ: how long the light's effect lasts and diffuses. For the rest of τ, the visible edge only
# trails the hidden one. More sharpens the images, and may overshoot.
_MEMORY = 0.5


@dataclass(frozen=True)
class Constraints:
    """What a target must fit, under one law.

    `speed_range` bounds c_n + α κ. A plan must leave `least_margin` of that range, and advice
    must leave `advised_margin`, since the next run measures the medium anew. `width_mm` is the
    front's width as the law takes it. A wave that cannot turn back comes along `geometry`, and
    can be controlled from the position `earliest_mm` on. `launch` is wave.launch, and
    `induction_s` the time from darkness to a wave's birth, as far as it is known.
    """

    wave: Wave
    field: Field
    law: str
    speed_range: tuple[float, float]
    least_margin: float
    advised_margin: float
    width_mm: float
    least_radius_mm: float
    can_turn_back: bool
    geometry: LaunchGeometry
    earliest_mm: float = 0.0
    loop_delay_s: float = 0.0
    dead_band_mm: float = 0.0
    distorted_mm: float = 0.0
    kinetics: KineticsSettings | None = None
    launch: str | None = None
    induction_s: float = 0.0

    def margin(self, speed: Floats) -> Floats:
        return speed_margin(speed, self.speed_range)

    def infeasible(self, target: Target, time_s: float) -> Mask:
        """Which of the curve's points ask for more than light can deliver."""
        if isinstance(target, EdgeTarget):  # its corners are rounded to what light can deliver
            return np.zeros(target.samples, bool)
        return self.margin(required_speed(target, time_s, self.wave.alpha)) < self.least_margin

    def plan(self, settings: TargetSettings, start_mm: float, **keys: Any) -> Plan:
        response = self.wave.response if self.law == "pinned" else None
        return Plan(
            medium="valve" if self.can_turn_back else "gel",
            target=settings,
            start_mm=start_mm,
            law=self.law,
            kinetics=self.kinetics,
            loop_delay_s=self.loop_delay_s,
            dead_band_mm=self.dead_band_mm,
            distorted_mm=self.distorted_mm,
            spread_mm2=self.wave.alpha * _MEMORY * response.delay_s if response else 0.0,
            **{"geometry": self.geometry, **keys},
        )
