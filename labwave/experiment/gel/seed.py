"""The dark spot or strip in which a wave is born, and the first sight of that wave."""

from dataclasses import replace

import numpy as np

from labwave.arrays import Floats
from labwave.experiment.gel.state import GelState
from labwave.measure import nanstats
from labwave.measure.front_finder import FrontFinder
from labwave.measure.motion import FRAMES_PER_PASSAGE, Motion
from labwave.measure.ray_tracker import RAYS, RayTracker
from labwave.measure.resting_image import RestingImage
from labwave.rig.calibrated import MonoFrame
from labwave.shapes.launch_geometry import LaunchGeometry, Ring, rays
from labwave.waves.wave import last_crossing

# In widths round the seed, where the new wave is safe from the light that erases the last.
_MARGIN = 2.0
# A birth raises the picture by this share of the contrast, or by this much if that is not known.
# Less frees the seed sooner, and may take a bubble for a wave.
_BORN, _FAINTEST = 0.1, 0.005
# A seed whose own picture changes by this much has fired.
_FIRED = 0.02


class Seed:
    """With `last_wave`, the gel beyond a margin stays under erasing light, and is watched."""

    def __init__(
        self,
        gel: GelState,
        resting: RestingImage,
        geometry: LaunchGeometry,
        radius_mm: float,
        last_wave: Motion | None = None,
    ) -> None:
        self.resting, self.geometry, self.radius_mm = resting, geometry, radius_mm
        self.has_fired = False
        self._quiet_s: float | None = None
        self._gel, self._last_wave, self._next_frame_s = gel, last_wave, -np.inf
        self.far_mm = 0.9 * gel.field.radius_mm
        if gel.scale:
            self.far_mm = min(self.far_mm, radius_mm + _MARGIN * gel.scale.width_mm)
        projector = gel.rig.projector
        away_mm = np.abs(geometry.position(projector.points_mm))
        self.image = np.where(away_mm < radius_mm, np.uint8(0), gel.rest_image)
        if last_wave:
            last_wave.forget()
            self.image[away_mm > self.far_mm] = projector.greys(gel.rig.bench.light.erase)

    def hold(self, until_s: float, look_inside: bool = False) -> bool:
        """Whether a wave came out by this time.

        Frames look only at the lit gel round the seed, so that it stays dark. With `look_inside`,
        a few are taken under uniform light, which tell whether the seed itself `has_fired`.
        """
        rig, scale, geometry = self._gel.rig, self._gel.scale, self.geometry
        rig.show(self.image)
        began_s = looked_s = rig.now()
        rig.wait(2 * rig.calibration.latency_s)
        # Against the first frames with the seed in them, the seed's blurred edge cancels.
        resting = replace(self.resting, reference=rig.mean_frame(4, uniform=False))
        at_mm = np.linspace(1.2 * self.radius_mm + resting.mm_per_px, 0.9 * self.far_mm, 64)
        front_mm = 2 * np.pi * at_mm[0] if isinstance(geometry, Ring) else geometry.length
        independent_rays = min(front_mm / resting.mm_per_px / (4 * resting.blur_px), RAYS)
        faintest = _BORN * abs(scale.contrast) if scale else _FAINTEST
        last_height = 0.0
        while (now_s := rig.now()) < until_s:
            rig.wait(rig.step_s if scale else max(min(rig.step_s, 0.25), (now_s - began_s) / 40))
            strips = _along_rays(resting, geometry, frame := rig.grab_flashed(), at_mm)
            self._watch_last_wave(frame)
            near, far = strips[:, :32], strips[:, 48:]
            rise = nanstats.median(near) - nanstats.median_of_all(far)
            height = float(np.fmax.reduce(np.sign(scale.contrast) * rise if scale else abs(rise)))
            least = max(7 * nanstats.robust_std(far) / np.sqrt(independent_rays), faintest)
            if height > least and last_height > least:
                return True
            last_height = height
            if look_inside and now_s > looked_s + (until_s - began_s) / 8:
                looked_s = now_s
                self._look_inside()
        return False

    def finish_erasing(self, until_s: float) -> float | None:
        """When the last wave was lost from sight; None if it still travels at this time."""
        rig = self._gel.rig
        while self._last_wave and self._next_frame_s < until_s:
            rig.sleep_until(self._next_frame_s)
            self._watch_last_wave(rig.grab_flashed())
        return self._quiet_s

    def _watch_last_wave(self, frame: MonoFrame) -> None:
        motion, scale = self._last_wave, self._gel.scale
        if motion and scale and frame.time_s >= self._next_frame_s:
            self._next_frame_s = frame.time_s + scale.passage_s / FRAMES_PER_PASSAGE
            motion.see(frame.image)
            farthest_mm = np.abs(self.geometry.position(motion.excited_mm())).max(initial=0)
            if motion.has_looked and farthest_mm < 0.9 * self.far_mm:
                self._last_wave, self._quiet_s = None, frame.time_s

    def _look_inside(self) -> None:
        rig, at_mm = self._gel.rig, np.linspace(0, self.far_mm, 64)
        strips = _along_rays(self.resting, self.geometry, rig.grab_uniform(), at_mm)
        rig.show(self.image)
        rig.wait(2 * rig.calibration.latency_s)
        inside, far = strips[:, at_mm < 0.8 * self.radius_mm], strips[:, 48:]
        rise = nanstats.median_of_all(inside) - nanstats.median_of_all(far)
        self.has_fired |= abs(rise) > max(_FIRED, 2 * nanstats.robust_std(far))


def start_tracking(
    gel: GelState,
    resting: RestingImage,
    geometry: LaunchGeometry,
    frame: MonoFrame,
    clean_from_mm: float,
) -> RayTracker | None:
    """A tracker on the wave that has just passed `clean_from_mm`, if there is one."""
    span_mm = gel.field.radius_mm / 2
    span_mm = min(span_mm, 3 * gel.scale.width_mm) if gel.scale else span_mm
    at_mm = np.linspace(0, span_mm, 200) + clean_from_mm - gel.seed_mm / 2
    profile = nanstats.median(_along_rays(resting, geometry, frame, at_mm))
    if not np.isfinite(profile).any():
        return None
    profile -= nanstats.median_of_all(profile[-50:]) if np.isfinite(profile[-50:]).any() else 0.0
    peak = int(np.nanargmax(np.abs(profile)))
    below = np.append(np.flatnonzero(profile[peak:] / profile[peak] < 0.5), 0)[0]
    nearby = slice(peak, peak + below + 1)
    position_mm = last_crossing(at_mm[nearby], profile[nearby] / profile[peak], 0.5)
    if not np.isfinite(position_mm):
        return None
    scale, guess_mm = gel.scale, max(position_mm - at_mm[0], 8 * resting.mm_per_px)
    sought = (scale.contrast, scale.width_mm) if scale else (float(profile[peak]), guess_mm)
    finder = FrontFinder.suited(resting, *sought)
    finder = finder.unbiased(gel.wave) if gel.wave else finder
    return RayTracker(finder, geometry, position_mm, frame.time_s, clean_from_mm)


def _along_rays(
    resting: RestingImage, geometry: LaunchGeometry, frame: MonoFrame, at_mm: Floats
) -> Floats:
    s = rays(geometry, RAYS)
    change = resting.change(frame.image)
    return resting.strips(change, geometry.points(s, 0.0), geometry.directions(s), at_mm)
