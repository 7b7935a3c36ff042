"""Moves a gel's wave through the control images, for the gels that a measurement allows."""

from functools import lru_cache

import numpy as np

from labwave.arrays import Floats
from labwave.control.feasibility import speed_margin
from labwave.planning.controls.gel import LightControl
from labwave.planning.medium import MeasuredMedium
from labwave.planning.plan import Plan
from labwave.planning.rehearsal.prediction import MEDIA, MOMENTS, Prediction, paired_errors, sampled
from labwave.settings.shapes import Ripple
from labwave.shapes.curve import Curve
from labwave.shapes.target import Target
from labwave.waves.eikonal import Rays
from labwave.waves.wave import Wave

# A wave cannot follow detail that is far finer than itself. Fewer rays allow longer steps.
_RAYS_PER_WIDTH = 30
# One standard deviation of what a wave file gives no uncertainty for. The first two are in widths
# of the wave, the last two are shares of α and of the unevenness that was seen.
_DELAY, _START, _ALPHA, _UNSEEN_UNEVENNESS = 0.01, 0.02, 0.25, 0.5


def predict_on_gel(plan: Plan, medium: MeasuredMedium, drift_per_s: float) -> Prediction:
    """`medium` has linear light."""
    plan = plan.changed(spread_mm2=0.0)  # it cancels a diffusion that the rays leave out
    control, wave, geometry = LightControl(plan, medium), medium.wave, plan.geometry
    target, response = control.target, wave.gel_response
    every = _thinning(target, plan, wave)
    gels = GelEnsemble(control, drift_per_s, every)
    gone_s = float(np.hypot(*wave.view_mm)) / wave.speed_mm_per_s
    times_s = np.linspace(0, min(target.duration, 2 * gone_s), MOMENTS)
    curves = [target.curve(time_s) for time_s in times_s]
    points = np.array([each.points[::every] for each in curves])
    normals = np.array([each.normals[::every] for each in curves])
    directions = geometry.directions(target.parameter[::every])
    curvature = 1 / plan.start_mm if geometry.closed else 0.0
    spacing_mm = every * float(np.mean(curves[0].spacing))
    rays = Rays(points[0], directions, curvature, spacing_mm, geometry.closed)
    wanted = np.sum((points - points[0]) * directions, axis=-1)
    start_mm = wanted[0] + gels.start_offset_mm
    moved = rays.advance(start_mm, gels.alpha, gels.speed, times_s, response.slope_s / 2)
    facing = np.abs(np.sum(normals * directions, axis=-1))
    front_mm = rays.points(moved[:, 0])
    light = [gels.light(front_mm[[k]], normals[k], time_s)[0] for k, time_s in enumerate(times_s)]
    asked = np.array([control.asked(time_s)[::every] for time_s in times_s])
    distances_mm = (moved - wanted[:, None]) * facing[:, None]
    clipped = speed_margin(asked, response.speed_range) <= 1e-9
    final = Curve(points[-1], target.closed), control.uncontrolled_offsets(times_s[-1])[::every]
    return Prediction(times_s, points, front_mm, distances_mm, np.array(light), clipped, *final)


def _thinning(target: Target, plan: Plan, wave: Wave) -> int:
    """Every how many points of the target to follow."""
    length_mm, shape = float(target.curve(0).spacing.sum()), plan.target.as_shape
    ripples = shape.periods(length_mm) if isinstance(shape, Ripple) else 0
    wanted = min(max(160, 24 * ripples), _RAYS_PER_WIDTH * length_mm / wave.width_mm)
    strides = range(max(int(target.samples / wanted), 1), 0, -1)
    return next(n for n in strides if not (target.closed and target.samples % n))


class GelEnsemble:
    """Gel 0 is as it was measured. Fronts have each `every`-th point of the target."""

    def __init__(self, control: LightControl, drift_per_s: float, every: int) -> None:
        medium = control.medium
        wave, projector, speed_map = medium.wave, medium.projector, medium.speed_map
        self._control, self._projector, self._speed_map = control, projector, speed_map
        self._response = response = wave.gel_response
        self._random, self._rest = np.random.default_rng(0), medium.rest_image
        self.alpha = np.maximum((wave.alpha) * (1 + self._errors(_ALPHA)), 0)
        self.start_offset_mm = self._errors(_START * wave.width_mm)
        self._delay_s = self._errors(_DELAY * wave.passage_s)
        doubt = float(np.nan_to_num(wave.speed_uncertainty_mm_per_s))
        self._ratio = 1 + self._errors(min(doubt / wave.speed_mm_per_s, 0.2))
        self._ratio_per_s = self._errors(abs(drift_per_s))
        doubt = float(np.mean(response.speed_uncertainty_mm_per_s or 0.0))
        self._gain = 1 + self._errors(min(2 * doubt / (response.fastest - response.slowest), 0.3))
        self._free_speed = float(response.speed_at(projector.background))
        self._unseen = self._errors(_UNSEEN_UNEVENNESS * np.sqrt(2) * float(speed_map.ratio.std()))
        angle, self._phase = self._random.uniform(0, 2 * np.pi, (2, MEDIA, 1))
        wavelength_mm = wave.width_mm * self._random.uniform(2, 6, (MEDIA, 1))
        self._wave_vector = 2 * np.pi / wavelength_mm * np.array([np.cos(angle), np.sin(angle)])
        self._every = every
        self._asked_at = lru_cache(maxsize=None)(self._asked)
        self._interval_s = wave.passage_s / 8

    def light(self, points_mm: Floats, normals: Floats, time_s: float) -> Floats:
        """The light that was at points [gel, ray, (x, y)] one delay ago, for the first gels."""
        response, projector = self._response, self._projector
        lit_s = time_s - response.delay_s
        image = self._control.image(lit_s) if lit_s >= -self._control.lead_s else self._rest
        asked = self._asked_at(round(time_s / self._interval_s))
        # The pattern travels with the target, so a longer delay is the same as a place further on.
        longer_s = response.delay_for(asked) - response.delay_s + self._delay_s[: len(points_mm)]
        places_px = projector.pixels(points_mm + (longer_s * asked)[..., None] * normals)
        return sampled(image.astype(np.float32), places_px, float(self._rest[0, 0])) / 255

    def speed(self, points_mm: Floats, normals: Floats, time_s: float) -> Floats:
        """c(I), with each place's share of the light, and each gel's errors."""
        response = self._response
        light = self.light(points_mm, normals, time_s)
        speed = response.speed_at(light * response.gain(self._speed_map.at(points_mm)))
        x, y = self._wave_vector
        patches = self._unseen * np.sin(x * points_mm[..., 0] + y * points_mm[..., 1] + self._phase)
        ratio = np.clip(self._ratio + self._ratio_per_s * time_s + patches, 0.5, 1.5)
        return np.asarray(ratio * (self._free_speed + self._gain * (speed - self._free_speed)))

    def _asked(self, index: int) -> Floats:
        return self._control.asked(index * self._interval_s)[:: self._every]

    def _errors(self, deviation: float) -> Floats:
        return paired_errors(self._random, deviation)
