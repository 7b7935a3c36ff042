"""Starts a ring or a plane wave for a target, and hands it over to the control."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from labwave.errors import InputError
from labwave.experiment.gel.drawn_launch import launch_drawn
from labwave.experiment.gel.existing import take_existing
from labwave.experiment.gel.launch import follow_to, launch
from labwave.experiment.gel.state import Drift, GelState
from labwave.experiment.shaping import PreparedRun
from labwave.measure import nanstats
from labwave.measure.ray_tracker import RayTracker
from labwave.measure.speeds import local_speeds
from labwave.planning.controls.base import TargetControl
from labwave.planning.controls.choice import control_class
from labwave.planning.growing import EASY_MARGIN, judge
from labwave.planning.placing import place
from labwave.planning.plan import Plan
from labwave.planning.ring_launch import PREPARING_S, lead_mm
from labwave.settings import Experiment

# In widths: how far a known wave is followed for its present speed. More takes more of the field.
_SPEED_CHECK = 1.2
# About how long erasing and launching take, for the gel's age when its wave is shaped.
_PASSAGES_TO_RELAUNCH = 6
# In passages: frames that are averaged for the wave's place. More have less noise, and are older.
_AVERAGED = 0.4
# A saved wave that is further off than this is of another gel.
_STALE = 0.15


def start_wave(gel: GelState, experiment: Experiment) -> PreparedRun:
    """Place the target, refusing it if need be, and have a wave on its way to the start."""
    may_be_drawn = not experiment.target.is_ripple and experiment.wave.launch in (None, "drawn")
    # Only the dark can start a wave in a shape's own core.
    if may_be_drawn and not gel.by_hand and gel.planner().plan(experiment).drawn:
        return _start_drawn(gel, experiment)
    if experiment.wave.launch == "existing" and not gel.just_measured:
        tracker = take_existing(gel, experiment.target.closed)
        check_speed(gel, tracker)
        earliest_mm = tracker.position_mm + 2 * lead_mm(gel.known_wave, gel.rig.frame_timing)
        allowed = gel.planner().constraints(experiment)
        allowed = replace(allowed, geometry=tracker.geometry, earliest_mm=earliest_mm)
        plan = place(allowed, experiment.target)
    else:
        plan, tracker = _launch_for(gel, experiment)
    _announce(gel, plan, experiment)
    return _take_over(gel, tracker, plan)


def start_again(gel: GelState, plan: Plan) -> PreparedRun:
    """Have a new wave on its way to the start of an earlier wave's plan."""
    return (
        launch_drawn(gel, plan)
        if plan.drawn
        else _take_over(gel, launch(gel, plan.geometry, to_shape=True), plan)
    )


def _start_drawn(gel: GelState, experiment: Experiment) -> PreparedRun:
    if not gel.just_measured:
        check_speed(gel, launch(gel, gel.launch_geometry(closed=True)))
    gel.age_to(gel.rig.now() + _PASSAGES_TO_RELAUNCH * gel.known_wave.passage_s)
    allowed = replace(gel.planner().constraints(experiment), launch="drawn")
    if np.isfinite(took_s := gel.last_launch[1]):
        allowed = replace(allowed, induction_s=took_s)
    _announce(gel, plan := place(allowed, experiment.target), experiment)
    return launch_drawn(gel, plan)


def _announce(gel: GelState, plan: Plan, experiment: Experiment) -> None:
    gel.just_measured = False
    for note in gel.planner().described(plan, experiment).notes():
        gel.rig.recorder.warn(note)


def _take_over(gel: GelState, tracker: RayTracker, plan: Plan) -> PreparedRun:
    medium = gel.medium()
    control_class(plan).prepare(plan, medium)
    plan = placed_on(gel, tracker, plan)
    control = control_class(plan)(plan, medium)
    return PreparedRun(control, tracker.finder, time_at_start(gel, tracker, control))


def placed_on(gel: GelState, tracker: RayTracker, plan: Plan) -> Plan:
    """The plan, centred on the wave that came, and allowing for the gel's age."""
    follow_to(gel, tracker, plan.start_mm - PREPARING_S * gel.known_wave.speed_mm_per_s)
    geometry, now_s = plan.geometry, gel.rig.now()
    if geometry.closed:
        shift = tracker.track.since(now_s - _AVERAGED * gel.known_wave.passage_s).off_centre_mm()
        x, y = np.add(tracker.geometry.origin, shift).tolist()
        geometry = replace(geometry, origin=(x, y))
    ageing = {"speed_ratio": gel.drift.at(now_s), "speed_ratio_per_s": gel.drift.per_s}
    # A wave that needed a larger seed has passed the start already.
    start_mm = max(plan.start_mm, float(np.mean(tracker.expected_mm(now_s + PREPARING_S))))
    return plan.changed(geometry=geometry, start_mm=start_mm, **ageing)


def time_at_start(gel: GelState, tracker: RayTracker, control: TargetControl) -> float:
    """The time on the clock at which the target starts.

    The wave runs free for one delay after that, and is then to be on the target.
    """
    wave, track, plan, delay_s = gel.known_wave, tracker.track, control.plan, gel.response.delay_s
    position_mm = nanstats.median(track.positions_mm, axis=1)
    seen = np.isfinite(position_mm)
    last = seen & (track.times_s >= track.times_s[seen][-1] - _AVERAGED * wave.passage_s / 2)
    from_mm = position_mm[last]
    to_mm = float(np.mean(plan.geometry.position(control.target.curve(delay_s).points)))
    way_mm = gel.young_wave.way_to(tracker, from_mm, to_mm) if gel.young_wave else None
    if way_mm is None:
        curvature = 2 / (from_mm + to_mm) if plan.geometry.closed else 0.0
        way_mm = (to_mm - from_mm) / (1 - wave.alpha * curvature / wave.speed_mm_per_s)
    due_s = track.times_s[last] + way_mm / (wave.speed_mm_per_s * plan.speed_ratio)
    return float(np.mean(due_s)) - delay_s


def check_speed(gel: GelState, tracker: RayTracker) -> None:
    """Measure how the gel has changed since the wave was measured."""
    wave = gel.known_wave
    follow_to(gel, tracker, tracker.clean_from_mm + wave.width_mm)
    since_s = gel.rig.now()
    follow_to(gel, tracker, tracker.position_mm + _SPEED_CHECK * wave.width_mm)
    speeds = local_speeds(tracker.track.since(since_s), wave.passage_s)
    if speeds is None:
        return
    expected = wave.speed_mm_per_s * gel.speed_map.at(speeds.points_mm)
    ratio = nanstats.median_of_all(speeds.plane_speed(wave.alpha) / expected)
    if abs(ratio - 1) > _STALE:
        raise InputError(
            f"The wave now runs at {ratio:.2f} times the speed that was measured. Measure it "
            "again: leave wave.file out."
        )
    gel.drift = Drift(float(speeds.times_s.mean()), ratio, gel.drift.per_s)
    gel.age_to(gel.rig.now(), by_light=not gel.drift.per_s)


def _launch_for(gel: GelState, experiment: Experiment) -> tuple[Plan, RayTracker]:
    if gel.just_measured:
        gel.age_to(gel.rig.now() + _PASSAGES_TO_RELAUNCH * gel.known_wave.passage_s)
    allowed = replace(gel.planner().constraints(experiment), launch="ring")
    plan = place(allowed, experiment.target)
    tracker = launch(gel, plan.geometry, to_shape=True)
    if gel.just_measured:
        return plan, tracker
    check_speed(gel, tracker)
    allowed = replace(gel.planner().constraints(experiment), geometry=plan.geometry, launch="ring")
    plan = place(allowed, experiment.target)
    # The wave that was timed will do if it has left enough of the field.
    later_mm = tracker.position_mm + lead_mm(gel.known_wave, gel.rig.frame_timing)
    with suppress(InputError):
        later = judge(allowed, plan.target, max(plan.start_mm, later_mm))
        if later.margin >= min(EASY_MARGIN, judge(allowed, plan.target, plan.start_mm).margin):
            return later.plan, tracker
    return plan, launch(gel, plan.geometry, to_shape=True)
