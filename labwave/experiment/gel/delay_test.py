"""Measures the delay τ: carries a wave on the pinning slope, and sees where it settles."""

from dataclasses import replace

import numpy as np

from labwave.control.feasibility import demand
from labwave.errors import NoWaveError
from labwave.experiment.gel.arena import Arena
from labwave.experiment.gel.launch import launch
from labwave.experiment.gel.plan import Plan
from labwave.experiment.gel.start import earliest_start_mm, take_hold
from labwave.experiment.loop import Loop
from labwave.experiment.settings.target import TargetSettings
from labwave.measure.settling import settled_lead
from labwave.shapes.course import Course, Plane, rays

_ATTEMPTS = 3
_LONGEST_PASSAGES = 6.0
# Of the way from the middle of the range to its ends: the rest is left to the pinning.
_SPEED_SHARE = 0.6
# In widths: a wave that still has further than this to go has not settled.
_SETTLED = 0.015


def measure_delay(arena: Arena, course: Course) -> None:
    """One side of the front is carried fast and the other slowly, since τ changes with light."""
    for _ in range(_ATTEMPTS):
        if _correct_delay(arena, course) < _SETTLED * arena.known_wave.width_mm:
            return
    arena.stage.journal.warn(
        "The wave did not settle while its delay was measured, so the shape may be offset. "
        "A wider field of view gives it more time."
    )


def _correct_delay(arena: Arena, course: Course) -> float:
    """Returns how far, in mm, the wave still was from where it would have settled."""
    wave, response = arena.known_wave, arena.known_wave.response
    assert response is not None
    follower = launch(arena, course)
    arena.stage.journal.phase("delay")
    control, start_s = take_hold(arena, follower, _test_plan(arena, course))
    sightings = [
        each for _, each in Loop(arena.stage, control, follower.finder).run(start_s) if each
    ]
    target, alpha = control.target, wave.alpha_mm2_per_s or 0.0
    times_s = np.array([each.time_s for each in sightings])
    speeds = np.array([demand(target, time_s, alpha) for time_s in times_s])
    leads_s = np.array([each.offsets_mm / target.normal_speed(each.time_s) for each in sightings])
    settled = settled_lead(times_s, speeds, leads_s)
    if settled is None:
        raise NoWaveError(
            "The wave was lost while the light carried it. Narrow light.min to light.max, or "
            "shorten timing.step_s."
        )
    # A wave that settles early was lit too far ahead: its delay is shorter than was thought.
    levels = np.array(response.speed_mm_per_s)
    delays_s = response.delay_for(levels) - settled.lead_s(levels)
    delay_s = float(np.interp(response.background, response.light, delays_s))
    delay_s = max(delay_s, wave.passage_s / 50)
    response = replace(response, delay_s=delay_s, delays_s=tuple(delays_s.tolist()))
    arena.learn(replace(wave, response=response))
    return settled.remaining_s * wave.speed_mm_per_s


def _test_plan(arena: Arena, course: Course) -> Plan:
    wave, response = arena.known_wave, arena.known_wave.response
    assert response is not None
    middle = (response.fastest + response.slowest) / 2
    swing = _SPEED_SHARE * (response.fastest - middle)
    start_mm = earliest_start_mm(arena)
    room_mm = float(np.median(arena.field.reach_mm(course, rays(course, 90)))) - start_mm
    duration_s = min(
        (room_mm - wave.width_mm / 3) / (middle + swing / 2), _LONGEST_PASSAGES * wave.passage_s
    )
    if duration_s < wave.passage_s / 2:
        raise NoWaveError(
            f"The field of view is too small for a wave {wave.width_mm:.2g} mm wide. Widen it."
        )
    if isinstance(course, Plane):
        shape = {"shape": "sine", "wavelength_mm": 2 * course.length, "angle_deg": 90}
    else:
        width_mm, height_mm = arena.field.view_mm
        shape = {"shape": "flower", "petals": 1, "angle_deg": 90 * (height_mm > width_mm)}
    motion = {"duration_s": duration_s, "amplitude_mm": 0.9 * swing * duration_s}
    target = TargetSettings.model_validate({**shape, **motion, "speed_mm_per_s": middle})
    return Plan(target=target, course=course, start_mm=start_mm)
