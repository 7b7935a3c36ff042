"""The gel as far as it is known, and the light that it rests under."""

from dataclasses import dataclass, replace

import numpy as np

from labwave.arrays import Floats, Greys, Mask
from labwave.errors import NoWaveError
from labwave.experiment.gel.step import step_for
from labwave.measure.field import Field
from labwave.measure.motion import CameraTraits, Motion, WaveScale
from labwave.measure.ray_tracker import RayTracker
from labwave.measure.resting_image import RestingImage
from labwave.measure.speed_map import EVEN, SpeedMap, fit_speed_map
from labwave.measure.speeds import LocalSpeeds, mean_speed
from labwave.measure.young_wave import YoungWave
from labwave.planning.medium import MeasuredMedium
from labwave.planning.planner import Planner
from labwave.planning.ring_launch import ample_seed_mm, first_seed_mm
from labwave.rig.calibrated import CalibratedRig, MonoFrame
from labwave.settings.levels import FoundLevels
from labwave.shapes.launch_geometry import LaunchGeometry
from labwave.waves.light_response import LightResponse
from labwave.waves.wave import Wave

# Of a width that is only roughly known. A larger seed fires more surely, and leaves less room.
_SEED_OF_ROUGH = 0.65
# In passages, until it is known. Longer is surer to be enough, and delays the next wave.
_USUAL_ERASE = 2.0
# In passages: erasing goes on for this long after the last sight of a wave, which may only be too
# weak to see. Each survivor adds as much. Longer leaves fewer survivors, and costs gel.
_UNSEEN_ERASE = 1.0
# Over `max`: light that leaves no survivors. More erases again in vain before a source is fenced.
_SURE_ERASE = 2.0
# Averaged for the resting gel's picture: more have less noise, and leave the fences off longer.
_REFERENCE_FRAMES = 8
# A check for waves averages frames, up to so many, until a pixel's noise is this share of the
# contrast. Less notices fainter waves, and takes longer.
_CLEAR, _MOST_AVERAGED = 0.25, 8


class WrongLevelsError(NoWaveError):
    """The gel does not behave under the bench's light levels as they promise."""


@dataclass(frozen=True)
class Drift:
    """The free speed over the measured one, which changes by the share `per_s` in each second."""

    time_s: float = 0.0
    ratio: float = 1.0
    per_s: float = 0.0

    def at(self, time_s: float) -> float:
        return float(np.clip(self.ratio * np.exp(self.per_s * (time_s - self.time_s)), 0.7, 1.3))


class GelState:
    """`used` says that a wave may be about, which must be erased before the next.
    `lit_by_user` says the same of waves that the user's next law may still want.

    `rough` is what is known of the wave before `wave` is measured. `last_seed` is the geometry of
    the last wave and the time at which its seed went dark, until the gel has come to rest.
    """

    def __init__(self, rig: CalibratedRig) -> None:
        self.rig = rig
        self.field = self.within_rim = rig.lit_field()
        self.rough: WaveScale | None = None
        self.wave: Wave | None = None
        self.speed_map: SpeedMap = EVEN
        self.drift = Drift()
        self.aged_by = 1.0  # the known speed over that of `free_speeds`
        self.alpha_uncertainty = 0.0
        self.free_speeds: LocalSpeeds | None = None
        self.young_wave: YoungWave | None = None
        self.rest_image: Greys = rig.background
        self.last_launch = (np.inf, np.inf)  # the seed in mm, and how long it took in s
        self.last_seed: tuple[LaunchGeometry, float] | None = None
        self.resting: RestingImage | None = None
        self._erase_s = 0.0
        self.used = self.lit_by_user = self.levels_searched = False
        self.by_hand = rig.bench.medium.start_by_hand
        self.fences = self.survivors = self.spoilt_waves = 0
        self.light_erases = True
        self._fence: Mask | None = None
        self._erasing: tuple[Floats, float, float] = np.zeros(()), 0.0, -np.inf
        self.just_measured = False  # so that the next wave's speed need not be checked

    @property
    def known_wave(self) -> Wave:
        assert self.wave is not None, "the free wave is measured first"
        return self.wave

    @property
    def response(self) -> LightResponse:
        return self.known_wave.gel_response

    @property
    def seed_mm(self) -> float:
        """The radius of the dark spot, or half the breadth of the dark strip, to try first."""
        if self.wave is None:
            return _SEED_OF_ROUGH * self.rough.width_mm if self.rough else first_seed_mm(self.field)
        ample_mm, (last_mm, took_s) = ample_seed_mm(self.wave), self.last_launch
        return min(ample_mm, last_mm) if took_s < 1.5 * self.wave.passage_s else ample_mm

    @property
    def scale(self) -> WaveScale | None:
        wave = self.wave
        return WaveScale(wave.contrast, wave.width_mm, wave.passage_s) if wave else self.rough

    @property
    def frames_per_look(self) -> int:
        noise = self.resting.noise / self.scale.contrast if self.resting and self.scale else 0.0
        return int(np.clip(np.ceil((noise / _CLEAR) ** 2), 1, _MOST_AVERAGED))

    @property
    def erase_s(self) -> float:
        """The time that the last wave took to die under erasing light, or else the usual time."""
        return self._erase_s or (_USUAL_ERASE * self.scale.passage_s if self.scale else 0.0)

    def may_have_survived(self, times: int = 1) -> bool:
        """Whether a stray is put down to erasing: so many are, if that is not far above `max`."""
        light = self.rig.bench.light
        return self.survivors < times and light.erase < _SURE_ERASE * light.levels.max

    @property
    def unseen_erase_s(self) -> float:
        """How long erasing goes on after the camera has lost sight of the wave."""
        return _UNSEEN_ERASE * (1 + self.survivors) * self.scale.passage_s if self.scale else 0.0

    def erased_in(self, duration_s: float) -> None:
        self._erase_s = duration_s

    def medium(self) -> MeasuredMedium:
        return MeasuredMedium(self.known_wave, self.rig.projector, self.speed_map, self.rest_image)

    def planner(self) -> Planner:
        timing, latency_s = self.rig.frame_timing, self.rig.calibration.latency_s
        return Planner(self.medium(), self.field, timing, self.seed_mm, latency_s, self.drift.per_s)

    def learn(self, wave: Wave) -> None:
        self.wave = wave
        self.rig.recorder.wave(wave)

    def learn_alpha(self, alpha: float, uncertainty: float) -> None:
        """Every speed that was corrected for curvature changes with α."""
        wave, speeds, self.alpha_uncertainty = self.known_wave, self.free_speeds, uncertainty
        if speeds is None:  # the free wave is an earlier run's
            self.learn(replace(wave, alpha_mm2_per_s=alpha))
            return
        speed, doubt = mean_speed(speeds, alpha, uncertainty)
        # The gel aged while the wave crossed it, which is no unevenness.
        since_s = speeds.times_s[:, None] - speeds.times_s.mean()
        ratio = speeds.plane_speed(alpha) / speed / (1 + self.drift.per_s * since_s)
        self.speed_map = fit_speed_map(speeds.points_mm, ratio, wave.view_mm, 0.4 * wave.width_mm)
        speed *= self.aged_by
        if response := wave.response:
            shifted = np.add(response.speed_mm_per_s, speed - wave.speed_mm_per_s)
            response = replace(response, speed_mm_per_s=tuple(shifted.tolist()))
        wave = replace(wave, speed_mm_per_s=speed, speed_uncertainty_mm_per_s=doubt)
        self.learn(replace(wave, alpha_mm2_per_s=alpha, response=response))
        self.rig.recorder.speed_map(self.speed_map)

    def age_to(self, time_s: float, by_light: bool = False) -> None:
        """Make the known wave the one that the gel will carry at this time.

        A gel that uses up its reagents slows throughout. `by_light` blames the lamp instead.
        """
        wave, ratio = self.known_wave, self.drift.at(time_s)
        self.drift = Drift(time_s, 1.0, self.drift.per_s)
        if ratio != 1:
            self.aged_by *= ratio
            if response := wave.response:
                response = response.aged(ratio) if by_light else response.slowed(ratio)
            self.learn(replace(wave, speed_mm_per_s=ratio * wave.speed_mm_per_s, response=response))

    def forget_wave(self) -> None:
        self.wave = self.rough = self.last_seed = self.young_wave = None
        self.speed_map, self.drift, self.free_speeds = EVEN, Drift(), None

    def use(self, found: FoundLevels, tell: bool = True) -> None:
        """Go on with other levels or another step."""
        self.rig.use(found, tell)
        self.rest_image = self.fenced(self.rig.background)

    def suit_step(self) -> None:
        """Find the step for the measured wave, if none is given or that is too long."""
        step_s = step_for(self.rig, self.known_wave.passage_s, is_measured=True)
        self.use(FoundLevels(self.rig.bench.light, step_s), tell=step_s != self.rig.given_step_s)

    def add_fence(self, lit: Mask, usable: Mask) -> None:
        """Keep erasing light on the projector's pixels `lit`, and see only `usable`."""
        self._fence = lit if self._fence is None else lit | self._fence
        self.field = Field(self.field.mask & usable, self.field.mm_per_px)
        self.fences, self.used, self.last_seed = self.fences + 1, True, None
        self.survivors = 0  # the source explains them
        self.rest_image = self.fenced(self.rig.background)

    def fenced(self, image: Greys) -> Greys:
        """The image, with erasing light wherever stray waves start."""
        if self._fence is None:
            return image
        return np.where(self._fence, self.rig.projector.greys(self.rig.bench.light.erase), image)

    def keep_erasing(self, geometry: LaunchGeometry, beyond_mm: float, until_s: float) -> None:
        """Until this time, `guarded` erases beyond a position that recedes with a new wave."""
        away_mm = np.abs(geometry.position(self.rig.projector.points_mm)) - beyond_mm
        self._erasing = away_mm, self.rig.now(), until_s

    @property
    def erasing_until_s(self) -> float:
        return self._erasing[2]

    def guarded(self, image: Greys) -> Greys:
        """The image with its fences, and with whatever erasing of the last wave still goes on."""
        away_mm, since_s, until_s = self._erasing
        if self.scale and (now_s := self.rig.now()) < until_s:
            gone_mm = (now_s - since_s) / self.scale.passage_s * self.scale.width_mm
            erase = self.rig.projector.greys(self.rig.bench.light.erase)
            image = np.where(away_mm > gone_mm, erase, image)
        return image if image is self.rest_image else self.fenced(image)

    def motion(self, brighter_by: float = 1.0, averaged: int = 1) -> Motion:
        """For frames under light this many times the imaging light, each a mean of so many."""
        noise = self.resting.noise / brighter_by / np.sqrt(averaged) if self.resting else 0.0
        known = self.rig.calibration
        camera = CameraTraits(known.dark_counts, known.bands, known.camera_gamma)
        return Motion(self.field, self.scale, camera, noise)

    def launch_geometry(self, closed: bool) -> LaunchGeometry:
        return self.field.launch_geometry(closed, self.seed_mm)

    def resting_image(self) -> RestingImage:
        """The gel as it is now, to compare later frames with."""
        self.resting = self.rig.resting_image(self._reference(), self.field).without_glare()
        return self.resting

    def resting_image_behind_wave(self) -> RestingImage:
        """The gel as it is now, but as it was before wherever the last wave still shows."""
        assert self.resting is not None and self.scale is not None
        frame = self._reference()
        self.resting = self.resting.renewed(frame, self.scale.contrast, self.scale.width_mm)
        return self.resting

    def _reference(self) -> Floats:
        return self.rig.mean_frame(_REFERENCE_FRAMES + 2 * (self.frames_per_look - 1))

    def see(self, tracker: RayTracker, frame: MonoFrame) -> tuple[Floats, Floats]:
        """The frame's change from rest, and the front's position on each ray."""
        change = tracker.finder.resting.change(frame.image)
        found_mm = tracker.see(change, frame.time_s)
        self.rig.recorder.observer.front(tracker.geometry.points(tracker.s, found_mm), None)
        return change, found_mm
