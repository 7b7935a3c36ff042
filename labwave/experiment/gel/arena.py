"""The gel as far as it is known, and the light that it rests under."""

from dataclasses import dataclass, replace

import numpy as np

from labwave.arrays import Floats, Greys
from labwave.experiment.stage import Look, Stage
from labwave.measure.field import Field
from labwave.measure.follower import Follower
from labwave.measure.front_finder import FrontFinder, Scene
from labwave.measure.speed_map import EVEN, SpeedMap
from labwave.shapes.course import Course
from labwave.waves.wave import Wave

# Of the field's radius: small enough to leave room, large enough to outlast blur and diffusion.
_SEED_SHARE = 0.06


@dataclass(frozen=True)
class Drift:
    """The free speed over the measured one, as a straight line in the clock's time."""

    time_s: float = 0.0
    ratio: float = 1.0
    per_s: float = 0.0

    def at(self, time_s: float) -> float:
        return float(np.clip(self.ratio + self.per_s * (time_s - self.time_s), 0.7, 1.3))


class Arena:
    """`scene` is set while the gel rests or carries one wave of ours; else it must be erased."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        lit = Field(stage.calibration.lit, stage.canvas.mm_per_px)
        # The projector's edge is soft, so the light there is not what was asked for.
        self.field = lit if lit.mask.mean() > 0.99 else lit.inset(0.03 * lit.radius_mm)
        self.seed_mm = _SEED_SHARE * self.field.radius_mm
        self.wave: Wave | None = None
        self.speed_map: SpeedMap = EVEN
        self.drift = Drift()
        self.rest_image: Greys = stage.background
        self.fence_mm = 0.0
        self.used = False

    @property
    def known_wave(self) -> Wave:
        assert self.wave is not None, "the free wave is measured first"
        return self.wave

    def learn(self, wave: Wave) -> None:
        self.wave = wave
        self.stage.journal.wave(wave)

    def course(self, closed: bool) -> Course:
        return self.field.course(closed, self.seed_mm)

    def scene(self, reference: Floats) -> Scene:
        dark_counts = self.stage.calibration.dark_counts
        return Scene(reference, self.field.mask, dark_counts, self.field.mm_per_px)

    def finder(self, scene: Scene, contrast: float, width_mm: float) -> FrontFinder:
        blur_px = max(0.7, width_mm / scene.mm_per_px / 30)
        return FrontFinder(replace(scene, blur_px=blur_px), contrast, width_mm)

    def see(self, follower: Follower, look: Look) -> tuple[Floats, Floats]:
        """The frame's change from rest, and the front's position on each ray."""
        change = follower.finder.scene.change(look.image)
        found_mm = follower.see(change, look.time_s)
        self.stage.journal.observer.front(follower.course.points(follower.s, found_mm), None)
        return change, found_mm
