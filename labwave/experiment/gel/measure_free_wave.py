"""Lets one wave cross the field, and measures its profile, its speed and the gel's unevenness."""

from dataclasses import replace

import numpy as np

from labwave.arrays import Floats
from labwave.experiment.gel.causes import require_clear_picture
from labwave.experiment.gel.fences import avoid
from labwave.experiment.gel.launch import watch, wave_lost
from labwave.experiment.gel.state import Drift, GelState
from labwave.experiment.gel.step import step_for
from labwave.experiment.gel.strays import StrayWatch
from labwave.measure import nanstats
from labwave.measure.field import Field
from labwave.measure.front_finder import FrontFinder
from labwave.measure.motion import WaveScale
from labwave.measure.obstacles import ObstacleSearch
from labwave.measure.profile import aligned_strips, mean_profile, refined
from labwave.measure.ray_tracker import RayTracker, Track
from labwave.measure.speeds import first_alpha, local_speeds
from labwave.optics.calibration import polygon_mask
from labwave.settings import Experiment
from labwave.settings.levels import FoundLevels
from labwave.waves.wave import Wave, pulse_width

# More average away more noise, and take more memory.
_PROFILES_PER_WIDTH = 3
# In a passage: enough for `labwave measure`, and a third of the disk that every frame would take.
_FRAMES_KEPT = 10
# In widths: how far a ring is followed on an even gel, and on another, whose speed must be mapped
# wherever the later waves go. Farther costs gel. Where that is beyond the field's circle, the ring
# is followed to this multiple of it.
_FAR_IF_EVEN, _FAR, _INTO_CORNERS = 5.0, 8.0, 1.1
# In widths: so much farther at a bench that had to be searched, where obstacles are not yet known.
_NEW_BENCH = 1.5
# A ring whose radius varies by less than this share is on an even gel.
_ROUND = 0.004


def measure_free_wave(gel: GelState, tracker: RayTracker, experiment: Experiment) -> None:
    """Follow the wave as far as the target may go. Unless α is stated, a guess stands in for it."""
    rig, alpha = gel.rig, experiment.wave.diffusion_mm2_per_s
    _wait_until_formed(gel, tracker)
    finder, passage_s = tracker.finder, tracker.finder.width_mm / tracker.speed_mm_per_s
    gel.rough = WaveScale(finder.contrast, finder.width_mm, passage_s)
    gel.use(FoundLevels(rig.bench.light, step_for(rig, passage_s)), tell=False)
    rig.recorder.phase("free", frames_apart_s=passage_s / _FRAMES_KEPT)
    require_clear_picture(gel)
    strays = StrayWatch(gel, tracker)
    sharp, profiles, next_profile_mm = replace(finder.resting, blur_px=0.5), [], 0.0
    obstacles = ObstacleSearch(gel.field.view_mm, gel.rough)
    is_blocked, corners_mm = False, _INTO_CORNERS * gel.field.radius_mm
    for frame, change, found_mm in watch(gel, tracker):
        strays.see(frame)
        obstacles.see(change, frame.time_s)
        if tracker.position_mm > next_profile_mm and np.isfinite(found_mm).any():
            profiles.append(aligned_strips(tracker, sharp.change(frame.image), found_mm))
            next_profile_mm = tracker.position_mm + finder.width_mm / _PROFILES_PER_WIDTH
        if tracker.seen_fraction < 0.25:
            break
        # Later waves start beside an obstacle, and so go where this one would not have to.
        if not is_blocked and _is_far_enough(gel, tracker, experiment):
            if not (is_blocked := bool(obstacles.found(tracker.track))):
                break
        elif is_blocked and tracker.position_mm > min(_FAR * finder.width_mm, corners_mm):
            break
    if len(profiles) < 2 or not tracker.speed_mm_per_s > 0:
        raise wave_lost(tracker)
    distance, profile, spread, contrast = mean_profile(profiles, finder.width_mm)
    width_mm = pulse_width(distance, profile)
    track = tracker.track.beyond(tracker.clean_from_mm + 0.8 * finder.width_mm)
    speeds = local_speeds(track, 0.75 * finder.width_mm / tracker.speed_mm_per_s)
    if (
        speeds is None
        or not width_mm > 0
        or not (speed := nanstats.median_of_all(speeds.normal_speed)) > 0
    ):
        raise wave_lost(tracker)
    view_mm = gel.field.view_mm
    gel.wave = Wave(distance, profile, speed, 0.0, width_mm, contrast, view_mm, "pulse", spread)
    gel.free_speeds, gel.drift = speeds, Drift(float(np.mean(speeds.times_s)))
    gel.aged_by = 1.0
    guess = first_alpha(speed, width_mm)
    gel.learn_alpha(*((guess, guess) if alpha is None else (alpha, 0.0)))
    if tracker.geometry.closed:
        on_gel = ~finder.resting.holder()
        gel.field, gel.within_rim = (
            _where_waves_go(Field(each.mask & on_gel, each.mm_per_px), track, width_mm)
            for each in (gel.field, gel.within_rim)
        )
        avoid(gel, obstacles.found(tracker.track))
    gel.suit_step()


def _is_far_enough(gel: GelState, tracker: RayTracker, experiment: Experiment) -> bool:
    """A flower stays near its ring, which therefore need not reach the field's corners."""
    target, width_mm = experiment.target, tracker.finder.width_mm
    if not (tracker.geometry.closed and target.closed and target.is_ripple):
        return False
    front_mm = tracker.expected_mm(gel.rig.now())
    is_even = nanstats.robust_std(front_mm) < _ROUND * tracker.position_mm
    needed_mm = (_FAR_IF_EVEN + _NEW_BENCH * gel.levels_searched if is_even else _FAR) * width_mm
    if target.duration_s != "auto":
        way_mm = target.duration_s * (target.speed_mm_per_s or tracker.speed_mm_per_s)
        needed_mm = max(needed_mm, 2 * width_mm + way_mm + (target.amplitude_mm or 0.0))
    usable_mm = gel.field.radius_mm * (1 if is_even else _INTO_CORNERS)
    return tracker.position_mm > min(needed_mm, usable_mm)


def _wait_until_formed(gel: GelState, tracker: RayTracker) -> None:
    """Learn the wave's width and contrast, until a whole pulse is clear of the seed."""
    times_settled = 0
    for _, change, found_mm in watch(gel, tracker):
        if np.isfinite(found_mm).any():
            finder, settled = refined(tracker.finder, aligned_strips(tracker, change, found_mm))
            tracker.finder = FrontFinder.suited(finder.resting, finder.contrast, finder.width_mm)
            times_settled = settled * (times_settled + 1)
            if times_settled >= 2 and tracker.speed_mm_per_s > 0:
                return
    raise wave_lost(tracker)


def _where_waves_go(field: Field, track: Track, width_mm: float) -> Field:
    """The field, less what lies beyond the gel's rim."""
    seen = np.isfinite(track.positions_mm)
    if not seen.any(axis=0).all():
        return field
    last_mm: Floats = np.fmax.reduce(track.positions_mm, axis=0)
    # Bubbles hide a few rays; a rim ends many.
    last_mm = np.max([np.roll(last_mm, shift) for shift in range(-4, 5)], axis=0)
    reach_mm = field.reach_mm(track.geometry, track.s)
    went_on = (
        last_mm > nanstats.median_of_all(np.sort(last_mm)[-len(last_mm) // 8 :]) - width_mm / 2
    )
    at_rim = (last_mm < reach_mm - width_mm / 2) & ~(went_on & (seen[-1].mean() > 0.15))
    if not at_rim.any():
        return field
    edge_mm = np.where(at_rim, last_mm + width_mm / 5, reach_mm + width_mm)
    outline_px = track.geometry.points(track.s, edge_mm) / field.mm_per_px
    return Field(field.mask & polygon_mask(outline_px, field.mask.shape), field.mm_per_px)
