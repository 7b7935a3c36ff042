"""What follows from a bench's settings and its calibration, with no device open."""

import math
from dataclasses import dataclass

from labwave.measure.field import Field
from labwave.optics.calibration import Calibration
from labwave.optics.projector_map import ProjectorMap
from labwave.settings.bench import Bench

# Frames are thinned out until their uniform light takes no more than this share of the time.
# More gives more frames, and leaves less of the light's range for control.
_MOST_IMAGING_DUTY = 0.25
# Of the lit field's radius: the projector's edge is soft, so the light there is not as asked.
_SOFT_EDGE = 0.03


@dataclass(frozen=True)
class FrameTiming:
    """A frame takes `flash_s` of uniform light, and is taken at every `every`-th step.

    If the frame is lit by light.flash, the first `dark_s` of that time are dark, so that the mean
    is the background.
    """

    step_s: float
    flash_s: float
    every: int
    duty: float
    show_s: float = 0.0
    dark_s: float = 0.0

    def slots(self, with_frame: bool) -> int:
        """How many steps of the clock one image takes, if it is to be lit for a while."""
        return math.ceil((with_frame * self.flash_s + self.show_s) / self.step_s + 0.1)

    @property
    def cycle_s(self) -> float:
        """From one frame to the next."""
        return self.step_s * (self.every + self.slots(True) - 1)


def frame_timing(bench: Bench, calibration: Calibration) -> FrameTiming:
    step_s = bench.timing.first_step_s
    if bench.light.imaging == "lamp":
        return FrameTiming(step_s, calibration.grab_s, 1, 0.0)
    lit_s = calibration.show_s + calibration.latency_s + calibration.grab_s
    background = _delivered(calibration, bench.light.levels.background)
    flash = _delivered(calibration, bench.light.flash or background)
    dark_s = lit_s * (flash - background) / max(background - _delivered(calibration, 0.0), 1e-3)
    flash_s = dark_s + lit_s
    slots = FrameTiming(step_s, flash_s, 1, 0.0, calibration.show_s).slots(with_frame=True)
    cycle = max(slots, math.ceil(flash_s / (_MOST_IMAGING_DUTY * step_s)))
    duty = flash_s / (cycle * step_s)
    return FrameTiming(step_s, flash_s, cycle - slots + 1, duty, calibration.show_s, dark_s)


def projector_map(bench: Bench, calibration: Calibration) -> ProjectorMap:
    return ProjectorMap(
        calibration.projector_shape,
        calibration.geometry,
        calibration.grey,
        bench.optics.mm_per_px,
        _delivered(calibration, bench.light.levels.background),
        frame_timing(bench, calibration).duty,
    )


def _delivered(calibration: Calibration, light: float) -> float:
    """The light of the nearest grey level."""
    return float(calibration.grey.light_of_grey[calibration.grey.greys_for(light)])


def lit_field(calibration: Calibration, mm_per_px: float) -> Field:
    """The part of the camera's view that the projector lights as asked."""
    lit = Field(calibration.lit, mm_per_px)
    return lit if lit.mask.mean() > 0.99 else lit.inset(_SOFT_EDGE * lit.radius_mm)
