"""Measures speed against light with one wave, each part of which gets another level."""

from dataclasses import replace

import numpy as np

from labwave.arrays import Floats, Greys
from labwave.control.light_law import Band
from labwave.errors import NoWaveError
from labwave.experiment.gel.arena import Arena, Drift
from labwave.experiment.gel.launch import follow_to, launch
from labwave.experiment.gel.plan import slope_for
from labwave.experiment.gel.strays import check_for_strays
from labwave.measure.follower import RAYS, Follower
from labwave.measure.light_curve import LightCurve, fit_light_curve, step_lag
from labwave.measure.speeds import local_speeds
from labwave.shapes.course import Course
from labwave.waves.light_response import LightResponse

# In passages of the wave. A sudden rise of light can kill a wave that survives a gradual one.
_RAMP, _LONGEST = 0.5, 4.5
_ATTEMPTS = 4
# A change of speed between two waves that is smaller than this may be chance.
_LEAST_DRIFT = 0.005


def measure_light_response(arena: Arena, course: Course) -> None:
    """Where the gel fires or the wave dies, try again with less of that end of the range."""
    light, canvas = arena.stage.bench.light, arena.stage.canvas
    darkest, brightest = canvas.light_range
    low, high = max(light.min, darkest), min(light.max, brightest)
    for _ in range(_ATTEMPTS):
        curve, lag_s, when_s = _try_range(arena, launch(arena, course), low, high)
        if curve.low_is_sound and curve.high_is_sound:
            _learn(arena, curve, lag_s, when_s)
            return
        if not curve.low_is_sound:
            arena.stage.journal.warn(f"Waves were unsteady at light {low:.2f}. Raise light.min.")
            low += (canvas.background - low) / 4
        if not curve.high_is_sound:
            arena.stage.journal.warn(f"Waves faded at light {high:.2f}. Lower light.max.")
            high -= (high - canvas.background) / 4
    raise NoWaveError(
        f"The wave's speed could not be measured even between light {low:.2f} and {high:.2f}. "
        "Set light.min and light.max to a range in which waves travel."
    )


def lopsided(course: Course, arena: Arena, s: Floats) -> Floats:
    """From +1 on the side with the most room to -1 on the other."""
    if not course.closed:
        return np.asarray(np.cos(np.pi * np.clip(s, 0, 1)))
    width_mm, height_mm = arena.field.view_mm
    return np.asarray(np.cos(2 * np.pi * (s - (0.25 if height_mm > width_mm else 0))))


def _try_range(
    arena: Arena, follower: Follower, low: float, high: float
) -> tuple[LightCurve, float, float]:
    stage, wave, course = arena.stage, arena.known_wave, follower.course
    stage.journal.phase("light")
    side = lopsided(course, arena, follower.s)
    levels = np.interp(side, [-1, 1], np.sqrt([high, low])) ** 2
    paint = _BandPainter(arena, follower, levels)
    follow_to(arena, follower, follower.clean_from_mm + wave.width_mm)
    paint.onset_s = onset_s = stage.rig.now()
    reach_mm = arena.field.reach_mm(course, follower.s) - wave.width_mm / 3
    for tick in stage.play(paint.image, onset_s, onset_s + _LONGEST * wave.passage_s):
        if tick.look:
            check_for_strays(arena, follower, arena.see(follower, tick.look)[0])
        if np.mean(follower.expected_mm(tick.end_s) > reach_mm) > 0.25:
            break
    stage.show(arena.rest_image)
    track = follower.track.since(onset_s - 2 * stage.step_s * stage.cadence.every)
    steady_s = onset_s + 0.55 * (track.times_s[-1] - onset_s)
    speeds = local_speeds(track.since(steady_s), 0.6 * wave.passage_s)
    if speeds is None:
        raise NoWaveError(
            "The wave was lost before its answer to light could be measured. Narrow light.min "
            "to light.max, or widen the field of view."
        )
    in_view = speeds.positions_mm < reach_mm
    ratio = speeds.plane_speed(wave.alpha_mm2_per_s or 0.0) / wave.speed_mm_per_s
    free_ratio = arena.speed_map.at(speeds.points_mm)
    curve = fit_light_curve(levels, ratio, free_ratio, in_view, stage.canvas.background)
    lag_s = step_lag(track, side, steady_s) - (onset_s + _RAMP * wave.passage_s / 2)
    return curve, lag_s, float(np.mean(speeds.times_s))


def _learn(arena: Arena, curve: LightCurve, lag_s: float, when_s: float) -> None:
    stage = arena.stage
    falls = -np.diff(curve.ratio)
    if falls.min() <= 0 or falls.sum() < max(0.02, 6 * float(np.mean(curve.uncertainty))):
        raise NoWaveError(
            f"The wave's speed does not fall with light: it is {curve.ratio[0]:.2f} times the free "
            f"speed at {curve.light[0]:.2f} and {curve.ratio[-1]:.2f} at {curve.light[-1]:.2f}. "
            "Check that the projector's colour is one that the catalyst absorbs, and its power."
        )
    change = curve.drift_ratio - 1
    change *= max(0.0, 1 - (_LEAST_DRIFT / change) ** 2) if change else 0.0
    arena.drift = Drift(when_s, 1 + change, change / (when_s - arena.drift.time_s))
    arena.age_to(when_s)
    arena.learn_alpha(arena.known_wave.alpha_mm2_per_s or 0.0, arena.alpha_uncertainty)
    wave = arena.known_wave
    # The lag after a step runs low, and is only where the search for the delay starts.
    delay_s = float(np.clip(np.nan_to_num(1.25 * lag_s), wave.passage_s / 20, 2 * wave.passage_s))
    response = LightResponse(
        light=tuple(curve.light.tolist()),
        speed_mm_per_s=tuple((curve.ratio * wave.speed_mm_per_s).tolist()),
        background=stage.canvas.background,
        delay_s=delay_s,
        slope_s=slope_for(delay_s, stage.step_s),
        speed_uncertainty_mm_per_s=tuple((curve.uncertainty * wave.speed_mm_per_s).tolist()),
    )
    arena.learn(replace(wave, response=response))


class _BandPainter:
    """Test levels go only in a band round the wave: dim light over the whole field fires it."""

    def __init__(self, arena: Arena, follower: Follower, levels: Floats) -> None:
        self.onset_s = 0.0
        self._arena, self._follower, self._levels = arena, follower, levels
        points_mm, course = arena.stage.canvas.points_mm, follower.course
        self._position_mm = course.position(points_mm).reshape(-1)
        ray = np.round(course.parameter(points_mm) * (RAYS - (not course.closed))).astype(int)
        self._ray = (ray % RAYS if course.closed else np.clip(ray, 0, RAYS - 1)).reshape(-1)
        passage_s = arena.known_wave.passage_s
        self._band = Band(ahead_s=1.1 * passage_s, behind_s=passage_s, edge_s=0.4 * passage_s)

    def image(self, time_s: float) -> Greys:
        wave, canvas = self._arena.known_wave, self._arena.stage.canvas
        front_mm = self._follower.expected_mm(time_s).astype(np.float32)
        lead_s = (self._position_mm - front_mm[self._ray]) / wave.speed_mm_per_s
        first_s, last_s = self._band.extent_s
        band = np.flatnonzero((lead_s > first_s) & (lead_s < last_s))
        ramp = np.clip((time_s - self.onset_s) / (_RAMP * wave.passage_s), 0, 1)
        change = ramp * (self._levels - canvas.background)[self._ray[band]]
        image = self._arena.rest_image.copy()
        image.reshape(-1)[band] = canvas.greys(
            canvas.background + self._band.weight(lead_s[band]) * change
        )
        return image
