"""How a light valve answers to its write light."""

from dataclasses import dataclass

import numpy as np

from labwave.errors import InputError


@dataclass(frozen=True)
class ValveResponse:
    """The valve is u_t = D Δu + R(u) + g (I − background), where g is `gain_per_s`.

    u is 1 in the state that bright light writes and 0 in the other, so g is always positive.
    `speed_mm_per_s` is the plane front's speed at each level of `light`. `delay_s` is how late it
    answers a change of light, and `switch_s` how long full light or darkness takes to switch it.
    """

    light: tuple[float, ...]
    speed_mm_per_s: tuple[float, ...]
    background: float
    gain_per_s: float
    delay_s: float
    switch_s: float

    def __post_init__(self) -> None:
        if len(set(self.light)) < 2 or len(self.light) != len(self.speed_mm_per_s):
            raise InputError("Speed against light needs one speed for each of 2 or more levels.")
        if not (min(self.gain_per_s, self.switch_s, self.speed_per_light) > 0 <= self.delay_s):
            raise InputError(
                "A valve's speed must rise with light, its gain_per_s and switch_s must be above "
                "0, and its delay_s at least 0. Measure it again."
            )

    @property
    def speed_per_light(self) -> float:
        """dc/dI, in mm/s for full light."""
        return float(np.polyfit(self.light, self.speed_mm_per_s, 1)[0])
