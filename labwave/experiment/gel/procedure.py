"""The order of work on a gel."""

from dataclasses import replace

from labwave.control.feasibility import demand, reserve
from labwave.errors import InputError
from labwave.experiment.gel.arena import Arena, Drift
from labwave.experiment.gel.delay_test import measure_delay
from labwave.experiment.gel.existing import take_existing
from labwave.experiment.gel.free_wave import measure_free_wave
from labwave.experiment.gel.launch import follow_to, launch
from labwave.experiment.gel.light_test import measure_light_response
from labwave.experiment.gel.placement import LEAST_RESERVE, Room
from labwave.experiment.gel.plan import LightControl
from labwave.experiment.gel.rest import come_to_rest
from labwave.experiment.gel.start import earliest_start_mm, lead_mm, take_hold
from labwave.experiment.gel.targets import build_target, final_outline
from labwave.experiment.preview import Preview
from labwave.experiment.settings import Experiment
from labwave.experiment.shaping import Shaping
from labwave.experiment.stage import Stage
from labwave.measure import gaps
from labwave.measure.follower import Follower
from labwave.measure.speed_map import SpeedMap
from labwave.measure.speeds import local_speeds
from labwave.waves.wave import Wave

# In widths: how far a ring is followed for α alone, and a known wave for its present speed.
_RING_FOR_ALPHA, _SPEED_CHECK = 3.5, 1.2
# A saved wave that is further off than this is of another gel.
_STALE = 0.15


class GelProcedure:
    def __init__(self, stage: Stage) -> None:
        self.arena = Arena(stage)
        self._fresh = False

    @property
    def wave(self) -> Wave | None:
        """The wave, once all that the control needs is known."""
        wave = self.arena.wave
        return wave if wave and wave.response and wave.response.delays_s else None

    def adopt(self, wave: Wave, speed_map: SpeedMap | None) -> None:
        """Use what an earlier run measured. Its speed is checked on the next wave."""
        background = self.arena.stage.canvas.background
        if wave.response and abs(wave.response.background / background - 1) > 0.03:
            raise InputError(
                f"wave.file: that wave's background was {wave.response.background:.2f}, not "
                f"{background:.2f}. Set light.background to that, or leave the file out."
            )
        self.arena.learn(wave)
        if speed_map and wave.view_mm == self.arena.field.view_mm:
            self.arena.speed_map = speed_map
        self._fresh = False

    def measure(self, experiment: Experiment) -> Wave:
        arena, closed = self.arena, experiment.target.closed
        alpha, arena.wave = experiment.wave.diffusion_mm2_per_s, None
        if experiment.wave.launch == "existing":
            measure_free_wave(arena, take_existing(arena, closed), alpha)
            arena.stage.journal.warn(
                "Measuring used up the wave that was there, so new ones are launched. To shape "
                "the wave that is there, name an earlier run on this gel in wave.file."
            )
        if alpha is None and not closed:
            measure_free_wave(arena, launch(arena, arena.course(True)), None, _RING_FOR_ALPHA)
            alpha = arena.known_wave.alpha_mm2_per_s
        measure_free_wave(arena, launch(arena, arena.course(closed)), alpha)
        course = arena.course(closed)
        measure_light_response(arena, course)
        measure_delay(arena, course)
        self._fresh = True
        return arena.known_wave

    def room(self, closed: bool) -> Room:
        """What a target must fit if a new wave is launched for it."""
        arena, wave = self.arena, self.arena.known_wave
        check_mm = 0.0 if self._fresh else _SPEED_CHECK * wave.width_mm
        return Room(wave, arena.field, arena.course(closed), earliest_start_mm(arena) + check_mm)

    def preview(self, experiment: Experiment) -> Preview:
        arena, settings, wave = self.arena, experiment.target, self.arena.known_wave
        if (alpha := experiment.wave.diffusion_mm2_per_s) is not None:
            wave = replace(wave, alpha_mm2_per_s=alpha)
        room, response = replace(self.room(settings.closed), wave=wave), wave.response
        assert response is not None
        best = room.best(settings)
        law = experiment.control.law
        plan = best.plan.model_copy(update={"law": "pinned" if law == "auto" else law})
        target = build_target(plan.target, plan.course, plan.start_mm, wave)
        problem = room._problem(best) if best.reserve < LEAST_RESERVE else None
        return Preview(
            target,
            plan.target,
            "target.hold_s: a gel's wave cannot be held still." if settings.hold_s else problem,
            lambda time_s: (
                reserve(demand(target, time_s, wave.alpha_mm2_per_s or 0.0), response)
                < LEAST_RESERVE
            ),
            lambda: room._advice(settings) if problem else "",
            lambda: LightControl(plan, wave, arena.stage.canvas, arena.speed_map, arena.rest_image),
        )

    def erase(self) -> None:
        self.arena.used = True
        come_to_rest(self.arena)

    def prepare(self, experiment: Experiment) -> Shaping:
        """Place the target, refusing it if need be, and have a wave on its way to the start."""
        arena, settings = self.arena, experiment.target
        if (alpha := experiment.wave.diffusion_mm2_per_s) is not None:
            arena.learn(replace(arena.known_wave, alpha_mm2_per_s=alpha))
        wave = arena.known_wave
        if experiment.wave.launch == "existing" and not self._fresh:
            follower = take_existing(arena, settings.closed)
            self._check_speed(follower)
            earliest_mm = follower.position_mm + 2 * lead_mm(arena)
            plan = Room(wave, arena.field, follower.course, earliest_mm).place(settings)
        else:
            plan = self.room(settings.closed).place(settings)
            follower = launch(arena, plan.course)
            if not self._fresh:
                self._check_speed(follower)
        self._fresh = False
        if not plan.target.is_ripple and (note := final_outline(plan.target, wave.width_mm).note):
            arena.stage.journal.warn(f"{note} Places are in mm.")
        law = "pinned" if experiment.control.law == "auto" else experiment.control.law
        control, start_s = take_hold(arena, follower, plan.model_copy(update={"law": law}))
        maps = {"speed_ratio": arena.speed_map.ratio, "spacing_mm": arena.speed_map.spacing_mm}
        content = {"medium": "gel", **control.plan.model_dump(mode="json")}
        return Shaping(
            control,
            follower.finder,
            start_s,
            law,
            content,
            {"speed_map": maps, "rest_image": {"image": arena.rest_image}},
        )

    def _check_speed(self, follower: Follower) -> None:
        """Measure how the gel has changed since the wave was measured."""
        arena, wave = self.arena, self.arena.known_wave
        follow_to(arena, follower, follower.clean_from_mm + wave.width_mm)
        since_s = arena.stage.rig.now()
        follow_to(arena, follower, follower.position_mm + _SPEED_CHECK * wave.width_mm)
        speeds = local_speeds(follower.track.since(since_s), wave.passage_s)
        if speeds is None:
            return
        expected = wave.speed_mm_per_s * arena.speed_map.at(speeds.points_mm)
        ratio = gaps.middle(speeds.plane_speed(wave.alpha_mm2_per_s or 0.0) / expected)
        if abs(ratio - 1) > _STALE:
            raise InputError(
                f"The wave now runs at {ratio:.2f} times the speed that was measured. Measure it "
                "again: leave wave.file out."
            )
        arena.drift = Drift(float(speeds.times_s.mean()), ratio, arena.drift.per_s)
