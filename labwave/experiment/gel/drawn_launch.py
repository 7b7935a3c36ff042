"""Starts a wave in a shape's own core, and sets the clock by the birth that the camera sees."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from labwave.arrays import Floats
from labwave.errors import NoWaveError
from labwave.experiment.gel.rest import come_to_rest
from labwave.experiment.gel.state import GelState
from labwave.experiment.shaping import PreparedRun
from labwave.measure import nanstats
from labwave.measure.birth import BirthWatch
from labwave.measure.front_finder import FrontFinder
from labwave.planning.controls.drawn import DrawnControl
from labwave.planning.plan import Plan

# In widths: how far outside the core the birth is watched. Nearer tells the time sooner, but lies
# in the blur of the dark seed.
_WATCHED_AT = 0.15
# The longest wait for the birth, in passages, and in times the wait for the last ring. More suits a
# sluggish gel, and reports a failed launch later.
_PATIENCE, _TIMES_A_RING = 6.0, 3.0
# About how many passages the birth takes, for the gel's age when the wave is shaped.
_USUAL_WAIT = 1.5
# Passages for the gel to recover, without and with a wave to erase first. What is left of a wave
# delays the birth long after the camera has lost sight of it. More spends the gel's time.
_RECOVERY = {False: 2.0, True: 8.0}


def launch_drawn(gel: GelState, plan: Plan) -> PreparedRun:
    rig, wave = gel.rig, gel.known_wave
    recovered_s = rig.now() + _RECOVERY[gel.used or gel.lit_by_user] * wave.passage_s
    come_to_rest(gel)
    rig.show(gel.rest_image)
    rig.sleep_until(recovered_s)
    resting = gel.resting_image()
    rig.recorder.phase("launch")
    plan = plan.changed(
        speed_ratio=gel.drift.at(rig.now() + _USUAL_WAIT * wave.passage_s),
        drawn=plan.drawn_launch.model_copy(update={"erase_light": rig.bench.light.erase}),
    )
    control, launch = DrawnControl(plan, gel.medium()), plan.drawn_launch
    finder = FrontFinder.suited(resting, wave.contrast, wave.width_mm).unbiased(wave)
    watched_mm = max(_WATCHED_AT * wave.width_mm, 2 * finder.resting.blur_px * resting.mm_per_px)
    gel.used = True
    near_mm, far_mm, to_go_mm = _watched_places(control, watched_mm)
    dark_s, seen_s = _wait_for_birth(gel, control, finder, near_mm, far_mm)
    end_s = seen_s + to_go_mm / launch.speed_mm_per_s
    induction_s = end_s + control.first_s - dark_s
    # Whole steps, so that the last frame falls on the end.
    steps = max(int((end_s - rig.now()) / rig.step_s), 1)
    duration_s = steps * rig.step_s
    plan = plan.changed(
        target=plan.target.changed(duration_s=duration_s),
        start_mm=-launch.speed_mm_per_s * duration_s,
        drawn=launch.model_copy(update={"induction_s": induction_s}),
    )
    return PreparedRun(control.restarted(plan), finder, max(end_s - duration_s, rig.now()))


def _wait_for_birth(
    gel: GelState, control: DrawnControl, finder: FrontFinder, near_mm: Floats, far_mm: Floats
) -> tuple[float, float]:
    """The clock's times at which the core went dark, and at which the front passed the watch.

    The seeds stay dark even for the frames, which look only at the lit gel round them.
    """
    rig, wave = gel.rig, gel.known_wave
    lit_after_s = rig.calibration.show_s + rig.calibration.latency_s
    rig.show(control.waiting_image(np.inf))
    rig.wait(2 * lit_after_s)
    # Against frames with all the seeds in them, their blurred edges cancel.
    first = np.median([rig.grab_flashed().image for _ in range(3)], axis=0)
    rig.show(control.waiting_image(rig.step_s / 2))
    dark_s = rig.now() + rig.calibration.latency_s
    resting = replace(finder.resting, reference=first)
    watch = BirthWatch(resting, near_mm, far_mm, wave)
    took_s = nanstats.median_of_all(np.array([gel.last_launch[1]]))
    patience_s = float(np.fmax(_PATIENCE * wave.passage_s, _TIMES_A_RING * took_s))
    while (now_s := rig.now()) < dark_s + patience_s:
        rig.show(control.waiting_image(now_s + lit_after_s + rig.step_s / 2 - dark_s))
        rig.sleep_until(now_s + rig.step_s)
        frame = rig.grab_flashed()
        is_dark = now_s - dark_s > control.core_dark_after_s
        if is_dark and (seen_s := watch.see(frame.image, frame.time_s)) is not None:
            return dark_s, seen_s
    raise NoWaveError(
        f"No wave came out of the shape's dark core in {patience_s:.0f} s. Make the shape larger "
        "or bolder, so that its core is broader, and check that the gel is not spent."
    )


def _watched_places(control: DrawnControl, watched_mm: float) -> tuple[Floats, Floats, float]:
    """Points just outside the core, points far from it, and the way from the first to the end."""
    maps, width_mm = control.maps, control.medium.wave.width_mm
    beside_core = (
        ndimage.distance_transform_edt(~maps.core) * maps.spacing < watched_mm + maps.spacing
    )
    at_watch = np.abs(maps.from_seed - watched_mm) < maps.spacing / 2
    near = at_watch & beside_core if np.any(at_watch & beside_core) else at_watch
    nodes = maps.nodes()
    return (
        nodes[near],
        nodes[maps.distance > width_mm / 2][::7],
        -float(np.median(maps.distance[near])),
    )
