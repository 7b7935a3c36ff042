"""Measures the delay τ and α: carries a wave on the pinning slope, and sees where it settles.

One side of the front is carried fast and the other slowly, since τ changes with light. A fine
ripple on it shows α, which a smooth front cannot tell from an uneven gel.
"""

import math
from dataclasses import replace

import numpy as np

from labwave.arrays import Floats, Greys
from labwave.control.feasibility import required_speed
from labwave.errors import NoWaveError
from labwave.experiment.gel.launch import launch
from labwave.experiment.gel.start import placed_on, time_at_start
from labwave.experiment.gel.state import GelState
from labwave.experiment.gel.strays import StrayWatch
from labwave.experiment.loop import controlled_steps
from labwave.experiment.shaping import ShapingController
from labwave.measure.resting_image import RestingImage
from labwave.measure.settling import ripple_response, settled_lead
from labwave.measure.target_tracker import FrontMeasurement
from labwave.planning.controls.gel import LightControl
from labwave.planning.plan import Plan
from labwave.planning.ring_launch import earliest_start_mm
from labwave.planning.targets import build_target
from labwave.settings.target import TargetSettings
from labwave.shapes.launch_geometry import LaunchGeometry, Plane, rays

# More waves, and longer ones, let it settle further, and cost gel.
_ATTEMPTS, _LONGEST_PASSAGES = 2, 4.8
# Of the way from the middle of the range of speeds to its ends. The rest is left to the pinning.
# A larger ripple shows α better, but is clipped while the ring is small, which biases the delay.
_SIDE_TO_SIDE_SHARE, _RIPPLE_SHARE = 0.5, 0.17
# In widths: the ripple's wavelength and greatest amplitude, and how far a settled wave may go on.
_WAVELENGTH, _AMPLITUDE, _SETTLED = 3.2, 0.16, 0.04
# The ripple grows in this share of the wave's time. More lets it grow larger, and settle less.
_GROWN = 0.55
# Of the speed times the width: the least error in α that is made on purpose. More stands out of
# the noise better, and leaves less light for the ripple.
_LEAST_PROBE = 0.06
# In widths: a ripple of this size in the measured front may be of the measuring alone.
_LEAST_NOISE = 0.002


def measure_delay(gel: GelState, geometry: LaunchGeometry) -> None:
    for _ in range(_ATTEMPTS):
        tracker = launch(gel, geometry)
        gel.rig.recorder.phase("delay")
        gel.age_to(gel.rig.now())
        control = _RippledControl(
            placed_on(gel, tracker, _fast_and_slow_plan(gel, tracker.geometry)), gel
        )
        controller, fronts = ShapingController(control, tracker.finder), []
        strays = StrayWatch(gel, tracker)
        start_s = time_at_start(gel, tracker, control)
        for step in controlled_steps(gel.rig, controller, start_s):
            if step.frame and (front := controller.front):
                gel.rig.recorder.observer.front(front.front_mm, front.curve.points)
                fronts.append(front)
                strays.see(step.frame, control.plan.geometry.position(front.curve.points).max())
        remaining_mm = _correct_delay(gel, control, fronts)
        _correct_alpha(gel, control, fronts, tracker.finder.resting)
        # A gel that has lost waves to strays has less of its life to spare for one more.
        if remaining_mm < (1 + 2 * gel.spoilt_waves) * _SETTLED * gel.known_wave.width_mm:
            return
    if remaining_mm > 2 * _SETTLED * gel.known_wave.width_mm:
        gel.rig.recorder.warn(
            "The wave did not settle while its delay was measured, so the shape may be offset. "
            "Set control.feedback to true, or give it more time with a wider field of view."
        )


class _RippledControl(LightControl):
    """A wrong α bends the wave in phase with the ripple.

    To scale that, the light errs on purpose by `probe_alpha`, a quarter of a wavelength along.
    """

    def __init__(self, plan: Plan, gel: GelState) -> None:
        wave, response = gel.known_wave, gel.response
        smooth = build_target(plan, wave)
        self.alpha, self._smooth = wave.alpha, smooth
        self.probe_alpha = max(wave.alpha, _LEAST_PROBE * wave.speed_mm_per_s * wave.width_mm)
        length_mm = float(smooth.curve(smooth.duration).spacing.sum())
        self._guarded = gel.guarded
        self.turns = int(np.clip(length_mm / (_WAVELENGTH * wave.width_mm), 4, smooth.samples / 16))
        self._wavenumber = 2 * np.pi * self.turns / length_mm
        speed_per_mm = self.probe_alpha * self._wavenumber**2 + 1.5 / (_GROWN * smooth.duration)
        spare = _RIPPLE_SHARE * (response.fastest - response.slowest) / 2
        self._amplitude_mm = min(_AMPLITUDE * wave.width_mm, spare / speed_per_mm)

        def position(s: Floats, time_s: float) -> Floats:
            ripple = self._amplitude_at(time_s) * np.cos(2 * np.pi * self.turns * s)
            outward: Floats = ripple[:, None] * plan.geometry.directions(s)
            return smooth.position(s, time_s) + outward

        super().__init__(plan, gel.medium(), replace(smooth, position=position))

    def image(self, time_s: float, correction: Floats | None = None) -> Greys:
        felt_s, phase = time_s + self.delay_s, 2 * np.pi * self.turns * self.target.parameter
        per_mm = np.gradient(phase) / self._smooth.curve(felt_s).spacing
        curvature = self._amplitude_at(felt_s) * per_mm**2 * np.sin(phase)
        return self._guarded(super().image(time_s, self.probe_alpha * curvature))

    def _amplitude_at(self, time_s: float) -> float:
        # It is read once it is steady: while it grows, any error in the delay or in the speeds
        # bends the wave just as a wrong α does, and several times as much.
        grown = float(np.clip(time_s / (_GROWN * self._smooth.duration), 0, 1))
        return self._amplitude_mm * grown**2 * (3 - 2 * grown)


def _correct_delay(gel: GelState, control: LightControl, fronts: list[FrontMeasurement]) -> float:
    """Returns how far, in mm, the wave still was from where it would have settled."""
    wave, response, plan = gel.known_wave, gel.response, control.plan
    smooth = build_target(plan, wave)
    times_s = np.array([each.time_s for each in fronts])
    speeds = np.array([required_speed(smooth, time_s, wave.alpha) for time_s in times_s])
    leads_s = np.array([each.offsets_mm / smooth.normal_speed(each.time_s) for each in fronts])
    pinning = control.correction_limit / wave.speed_mm_per_s
    settled = settled_lead(times_s, speeds, leads_s, response.delay_s, pinning)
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
    gel.learn(replace(wave, response=response))
    return settled.remaining_s * wave.speed_mm_per_s


def _correct_alpha(
    gel: GelState, control: _RippledControl, fronts: list[FrontMeasurement], seen: RestingImage
) -> None:
    late, projector = fronts[len(fronts) * 3 // 4 :], gel.rig.projector
    (in_phase, by_design, noise), (curvature, *_) = (
        ripple_response(np.array(each), control.target.parameter, control.turns)
        for each in ([each.offsets_mm for each in late], [each.curve.curvature for each in late])
    )
    # Any blur moves a curved edge inwards by half its variance times the curvature, as a larger α
    # would: that of the picture, of the pixels, and diffusion between feeling light and being seen.
    pixel_mm = float(np.hypot(*(projector.points_mm[0, 1] - projector.points_mm[0, 0])))
    optics_mm2 = (seen.blur_px**2 + 1 / 4) * seen.mm_per_px**2 + pixel_mm**2 / 12
    in_phase += curvature * (optics_mm2 / 2 + control.alpha * control.delay_s)
    noise = math.hypot(noise, _LEAST_NOISE * gel.known_wave.width_mm)
    if gel.alpha_uncertainty and by_design > noise:
        per_alpha = by_design / control.probe_alpha + curvature * control.delay_s
        change = float(
            np.clip(-in_phase / per_alpha, -0.75 * control.alpha, 2 * control.probe_alpha)
        )
        variance = (0.1 * (control.alpha + change)) ** 2 + (noise / per_alpha) ** 2
        variance += (change * noise / by_design) ** 2
        doubt = gel.alpha_uncertainty * control.probe_alpha / control.alpha  # of a small guess too
        trust = doubt**2 / (doubt**2 + variance)
        gel.learn_alpha(control.alpha + trust * change, float(np.sqrt(trust * variance)))


def _fast_and_slow_plan(gel: GelState, geometry: LaunchGeometry) -> Plan:
    wave, response = gel.known_wave, gel.response
    middle = (response.fastest + response.slowest) / 2
    swing = _SIDE_TO_SIDE_SHARE * (response.fastest - middle)
    start_mm = earliest_start_mm(wave, gel.rig.frame_timing, gel.seed_mm)
    reach_mm = float(np.median(gel.field.reach_mm(geometry, rays(geometry, 90))))
    usable_mm = reach_mm - start_mm - wave.width_mm / 3
    duration_s = min(usable_mm / (middle + swing / 2), _LONGEST_PASSAGES * wave.passage_s)
    if duration_s < wave.passage_s / 2:
        raise NoWaveError(
            f"The field of view is too small for a wave {wave.width_mm:.2g} mm wide. Widen it."
        )
    if isinstance(geometry, Plane):
        shape = {"shape": "sine", "wavelength_mm": 2 * geometry.length, "angle_deg": 90}
    else:
        shape = {
            "shape": "flower",
            "petals": 1,
            "angle_deg": 360 * gel.field.longest_way_turn(geometry),
        }
    motion = {"duration_s": duration_s, "amplitude_mm": 0.9 * swing * duration_s}
    target = TargetSettings.model_validate({**shape, **motion, "speed_mm_per_s": middle})
    return Plan(target=target, geometry=geometry, start_mm=start_mm)
