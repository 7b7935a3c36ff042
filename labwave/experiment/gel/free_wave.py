"""Lets one wave cross the field, and measures its profile, its speed and the gel's unevenness."""

from dataclasses import replace

import numpy as np

from labwave.arrays import Floats
from labwave.experiment.gel.arena import Arena, Drift
from labwave.experiment.gel.launch import died, watch
from labwave.measure import gaps
from labwave.measure.field import Field
from labwave.measure.follower import Follower, Track
from labwave.measure.profile import aligned_strips, mean_profile, refined
from labwave.measure.speed_map import fit_speed_map
from labwave.measure.speeds import (
    USUAL_ALPHA_MM2_PER_S,
    local_speeds,
    mean_speed,
    ring_alpha,
)
from labwave.optics.calibration import polygon_mask
from labwave.waves.wave import Wave, pulse_width

_PROFILES_PER_WIDTH = 3


def measure_free_wave(
    arena: Arena, follower: Follower, alpha: float | None, widths: float = np.inf
) -> None:
    """Follow the wave for this many widths, or across the field. A ring gives α if it is None."""
    arena.stage.journal.phase("free")
    formed_s = _wait_until_formed(arena, follower)
    finder = follower.finder
    sharp, profiles = replace(finder.scene, blur_px=0.5), []
    next_profile_mm, end_mm = 0.0, follower.position_mm + widths * finder.width_mm
    for look, _, found_mm in watch(arena, follower):
        if follower.position_mm > next_profile_mm and np.isfinite(found_mm).any():
            profiles.append(aligned_strips(follower, sharp.change(look.image), found_mm))
            next_profile_mm = follower.position_mm + finder.width_mm / _PROFILES_PER_WIDTH
        if follower.seen_fraction < 0.25 or follower.position_mm > end_mm:
            break
    track = follower.track.since(formed_s)
    speeds = local_speeds(track, 0.75 * finder.width_mm / max(follower.speed_mm_per_s, 1e-12))
    if speeds is None or len(profiles) < 2:
        raise died(follower)
    alpha_uncertainty = 0.0
    if alpha is None:
        usual = (USUAL_ALPHA_MM2_PER_S,) * 2
        alpha, alpha_uncertainty = ring_alpha(speeds) if follower.course.closed else usual
    speed, uncertainty = mean_speed(speeds, alpha, alpha_uncertainty)
    distance, profile, spread, contrast = mean_profile(profiles, finder.width_mm)
    width_mm = pulse_width(distance, profile)
    if not (speed > 0 and width_mm > 0):
        raise died(follower)
    view_mm = arena.field.view_mm
    arena.learn(
        Wave(
            distance,
            profile,
            speed,
            uncertainty,
            width_mm,
            contrast,
            view_mm,
            "pulse",
            spread,
            alpha,
        )
    )
    ratio = speeds.plane_speed(alpha) / speed
    arena.speed_map = fit_speed_map(speeds.points_mm, ratio, view_mm, 0.4 * width_mm)
    arena.drift = Drift(float(np.mean(speeds.times_s)))
    if follower.course.closed and follower.position_mm <= end_mm:
        arena.field = _where_waves_go(arena.field, track, width_mm)


def _wait_until_formed(arena: Arena, follower: Follower) -> float:
    """Learn the wave's width and contrast, until a whole pulse is clear of the seed."""
    for look, change, found_mm in watch(arena, follower):
        if np.isfinite(found_mm).any():
            finder, settled = refined(follower.finder, aligned_strips(follower, change, found_mm))
            if settled:
                follower.finder = arena.finder(finder.scene, finder.contrast, finder.width_mm)
                return look.time_s
            follower.finder = finder
    raise died(follower)


def _where_waves_go(field: Field, track: Track, width_mm: float) -> Field:
    """The field, less what lies beyond the gel's rim."""
    seen = np.isfinite(track.positions_mm)
    if not seen.any(axis=0).all():
        return field
    last_mm: Floats = np.fmax.reduce(track.positions_mm, axis=0)
    # Bubbles hide a few rays; a rim ends many.
    last_mm = np.max([np.roll(last_mm, shift) for shift in range(-4, 5)], axis=0)
    reach_mm = field.reach_mm(track.course, track.s)
    went_on = last_mm > gaps.middle(np.sort(last_mm)[-len(last_mm) // 8 :]) - width_mm / 2
    at_rim = (last_mm < reach_mm - width_mm / 2) & ~(went_on & (seen[-1].mean() > 0.15))
    if not at_rim.any():
        return field
    edge_mm = np.where(at_rim, last_mm + width_mm / 5, reach_mm + width_mm)
    outline_px = track.course.points(track.s, edge_mm) / field.mm_per_px
    return Field(field.mask & polygon_mask(outline_px, field.mask.shape), field.mm_per_px)
