"""Measures speed against light with one wave, each part of which gets another level."""

from dataclasses import replace

import numpy as np

from labwave.arrays import Floats, Greys
from labwave.control.light_law import Band
from labwave.errors import NoWaveError
from labwave.experiment.gel.causes import deeper_cause
from labwave.experiment.gel.fences import avoid
from labwave.experiment.gel.launch import LostWaveError, follow_to, launch
from labwave.experiment.gel.measure_ageing import measure_ageing
from labwave.experiment.gel.state import Drift, GelState, WrongLevelsError
from labwave.experiment.gel.strays import StrayWatch
from labwave.measure.light_curve import LightCurve, sound_light_curve, step_lag
from labwave.measure.obstacles import ObstacleSearch
from labwave.measure.ray_tracker import RAYS, RayTracker
from labwave.measure.speeds import local_speeds
from labwave.measure.young_wave import YoungWave
from labwave.planning.controls.gel import slope_for
from labwave.settings.levels import FoundLevels, rounded
from labwave.shapes.launch_geometry import LaunchGeometry
from labwave.waves.light_response import LightResponse

# In passages of the wave. A sudden rise of light can kill a wave that survives a gradual one.
_RAMP, _LONGEST = 0.5, 4.0
# Each halves the range, if too little of a wave was left to fit. Each costs a wave.
_ATTEMPTS = 3
# A background nearer than this share of the range to its dim end, or twice this to its bright end,
# leaves the light too little to steer with on that side.
_OFF_CENTRE = 0.15
# The middle of the front keeps the background, and shows how the gel has aged: this share of the
# way to each end. More is surer, and crowds the other levels. Only the inner share of that is read.
_AT_BACKGROUND, _CLEAR_OF_LEVELS = 0.4, 0.7


def measure_light_response(gel: GelState, geometry: LaunchGeometry) -> None:
    """Where the gel fires or the wave dies, that end of the range is left out."""
    rig = gel.rig
    (darkest, brightest), levels = rig.projector.light_range, rig.bench.light.levels
    tried = low, high = max(levels.min, darkest), min(levels.max, brightest)
    background = rig.projector.background
    for _ in range(1 if deeper_cause(gel) else _ATTEMPTS):
        curve, lag_s, drift = _try_range(gel, launch(gel, geometry), low, high)
        is_cut = [end is not None for end in _cut_ends(curve, low, high)]
        # A wave that dies at one end may have spoilt all that is left on that side.
        is_spoilt = any(is_cut) and not curve.falls
        if curve.low_is_sound and curve.high_is_sound and not is_spoilt:
            break
        low, high = (
            (end + background) / 2 if cut or not any(is_cut) else end
            for end, cut in zip((low, high), is_cut, strict=True)
        )
    else:
        raise WrongLevelsError(
            f"The wave's speed could not be measured even between light {low:.2g} and {high:.2g}."
        )
    if any(ends := _cut_ends(curve, *tried)):
        _narrow(gel, *ends)
    _learn(gel, curve, lag_s, drift)


def _cut_ends(curve: LightCurve, low: float, high: float) -> tuple[float | None, float | None]:
    """Each end of the curve that falls short of this range, and None for one that does not."""
    first, last = float(curve.light[0]), float(curve.light[-1])
    return first if first > 1.02 * low else None, last if last < 0.98 * high else None


def _narrow(gel: GelState, low: float | None, high: float | None) -> None:
    light, recorder, ends = gel.rig.bench.light, gel.rig.recorder, {}
    background, old_low, old_high = light.levels
    share = (background - (low or old_low)) / ((high or old_high) - (low or old_low))
    if not gel.levels_searched and not _OFF_CENTRE < share < 1 - 2 * _OFF_CENTRE:
        raise WrongLevelsError(
            f"Waves are sound only from light {low or old_low:.2g} to {high or old_high:.2g}, and "
            "light.background lies at one end of that."
        )
    for key, level, trouble in (("min", low, "were unsteady"), ("max", high, "faded")):
        if level:
            ends[key] = rounded(level)
            if not gel.levels_searched:
                recorder.warn(
                    f"Waves {trouble} at light {getattr(light, key):g}. "
                    f"Set light.{key} to {ends[key]:g}."
                )
    gel.use(FoundLevels(light.model_copy(update=ends), gel.rig.step_s))


def _try_range(
    gel: GelState, tracker: RayTracker, low: float, high: float
) -> tuple[LightCurve, float, Drift]:
    rig, wave, geometry = gel.rig, gel.known_wave, tracker.geometry
    rig.recorder.phase("light")
    side = np.cos(np.pi * np.clip(tracker.s, 0, 1))
    if geometry.closed:
        side = np.cos(2 * np.pi * (tracker.s - gel.field.longest_way_turn(geometry)))
    background = rig.projector.background
    steps = [-1, -_AT_BACKGROUND, _AT_BACKGROUND, 1], np.sqrt([high, background, background, low])
    levels = np.interp(side, *steps) ** 2
    paint, strays = _BandPainter(gel, tracker, levels), StrayWatch(gel, tracker)
    follow_to(gel, tracker, tracker.clean_from_mm + wave.width_mm)
    paint.onset_s = onset_s = rig.now()
    reach_mm = gel.field.reach_mm(geometry, tracker.s) - wave.width_mm / 3
    assert gel.scale is not None
    obstacles = ObstacleSearch(gel.field.view_mm, gel.scale)
    for step in rig.play(paint.image, onset_s, onset_s + _LONGEST * wave.passage_s):
        if step.frame:
            obstacles.see(gel.see(tracker, step.frame)[0], step.frame.time_s)
            strays.see(step.frame)
        if np.mean(tracker.expected_mm(step.end_s) > reach_mm) > 0.25:
            break
    rig.show(gel.rest_image)
    track = tracker.track.since(onset_s - 2 * rig.step_s * rig.frame_timing.every)
    steady_s = onset_s + 0.55 * (track.times_s[-1] - onset_s)
    speeds = local_speeds(track.since(steady_s), 0.6 * wave.passage_s)
    if speeds is None:
        raise LostWaveError(
            "The wave left the field or died before its answer to light could be measured. See at "
            f"least {12 * wave.width_mm:.0f} mm of the gel, which is 12 widths of its wave."
        )
    in_view = speeds.positions_mm < reach_mm
    ratio = speeds.plane_speed(wave.alpha) / wave.speed_mm_per_s
    free_ratio = gel.speed_map.at(speeds.points_mm)
    curve = sound_light_curve(levels, ratio, free_ratio, in_view, background)
    lag_s = step_lag(track, -np.sqrt(levels), steady_s) - (onset_s + _RAMP * wave.passage_s / 2)
    unchanged = np.abs(side) < _AT_BACKGROUND * _CLEAR_OF_LEVELS
    if geometry.closed:
        avoid(
            gel, [each for each in obstacles.found(tracker.track) if _is_new_ground(gel, each[0])]
        )
    drift = measure_ageing(gel, track, unchanged, reach_mm)
    drift = drift or Drift(float(np.mean(speeds.times_s)), curve.drift_ratio)
    born_speed = wave.speed_mm_per_s * drift.at(onset_s)
    gel.young_wave = YoungWave.of(tracker, born_speed, wave.width_mm)
    return curve, lag_s, drift


def _is_new_ground(gel: GelState, point_mm: Floats) -> bool:
    """Whether waves now start elsewhere than the free ring, and that did not get past this point.

    Otherwise the free ring has decided, for it shows a dent more plainly than a tilted front.
    """
    if (free := gel.free_speeds) is None:
        return False
    centre_mm, width_mm = free.points_mm[0].mean(axis=0), gel.known_wave.width_mm
    moved_mm, away_mm = np.hypot(*([gel.launch_geometry(True).origin, point_mm] - centre_mm).T)
    return bool(moved_mm > width_mm and away_mm > np.median(free.positions_mm[-1]) - width_mm)


def _learn(gel: GelState, curve: LightCurve, lag_s: float, drift: Drift) -> None:
    rig = gel.rig
    if not curve.falls:
        raise NoWaveError(
            f"The wave's speed does not fall with light: it is {curve.ratio[0]:.2f} times the free "
            f"speed at {curve.light[0]:.2f} and {curve.ratio[-1]:.2f} at {curve.light[-1]:.2f}. "
            "Check that the projector's colour is one that the catalyst absorbs, and its power."
        )
    gel.drift = drift
    gel.age_to(drift.time_s)
    gel.learn_alpha(gel.known_wave.alpha, gel.alpha_uncertainty)
    wave = gel.known_wave
    # The lag after a step runs low, and is only where the search for the delay starts.
    delay_s = float(np.clip(np.nan_to_num(1.25 * lag_s), wave.passage_s / 20, 2 * wave.passage_s))
    response = LightResponse(
        light=tuple(curve.light.tolist()),
        speed_mm_per_s=tuple((curve.ratio * wave.speed_mm_per_s).tolist()),
        background=rig.projector.background,
        delay_s=delay_s,
        slope_s=slope_for(delay_s, rig.step_s),
        speed_uncertainty_mm_per_s=tuple((curve.uncertainty * wave.speed_mm_per_s).tolist()),
    )
    gel.learn(replace(wave, response=response))


class _BandPainter:
    """Test levels go only in a band round the wave: dim light over the whole field fires it."""

    def __init__(self, gel: GelState, tracker: RayTracker, levels: Floats) -> None:
        self.onset_s = 0.0
        self._gel, self._tracker, self._levels = gel, tracker, levels
        points_mm, geometry = gel.rig.projector.points_mm, tracker.geometry
        self._position_mm = geometry.position(points_mm).reshape(-1)
        ray = np.round(geometry.parameter(points_mm) * (RAYS - (not geometry.closed))).astype(int)
        self._ray = (ray % RAYS if geometry.closed else np.clip(ray, 0, RAYS - 1)).reshape(-1)
        passage_s = gel.known_wave.passage_s
        self._band = Band(ahead_s=1.1 * passage_s, behind_s=passage_s, edge_s=0.4 * passage_s)

    def image(self, time_s: float) -> Greys:
        wave, projector = self._gel.known_wave, self._gel.rig.projector
        front_mm = self._tracker.expected_mm(time_s).astype(np.float32)
        lead_s = (self._position_mm - front_mm[self._ray]) / wave.speed_mm_per_s
        first_s, last_s = self._band.extent_s
        band = np.flatnonzero((lead_s > first_s) & (lead_s < last_s))
        ramp = np.clip((time_s - self.onset_s) / (_RAMP * wave.passage_s), 0, 1)
        change = ramp * (self._levels - projector.background)[self._ray[band]]
        image = self._gel.rest_image.copy()
        image.reshape(-1)[band] = projector.greys(
            projector.background + self._band.weight(lead_s[band]) * change
        )
        return self._gel.guarded(image)
