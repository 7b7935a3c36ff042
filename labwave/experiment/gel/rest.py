"""Brings the gel to rest. It is at rest when nothing travels, however much the picture changes."""

import math

import numpy as np

from labwave.arrays import Floats
from labwave.errors import NoWaveError
from labwave.experiment.gel.fences import fence_off
from labwave.experiment.gel.state import GelState, WrongLevelsError
from labwave.measure.motion import FRAMES_PER_PASSAGE, Motion
from labwave.measure.resting_image import RestingImage

# In passages from the end of erasing. Longer leaves less of a wave in the picture and in the speed.
_RECOVERY = 1.7
# In passages: a pacemaker fires within this. Longer finds a slower one, and costs gel.
_WATCH_FOR_SOURCES = 5.0
# In passages: a wave that shows sooner than this after erasing may only have survived it, so
# erasing is done again, for longer.
_SURVIVOR = 1.5
# In widths: waves from outside, or from under a speck that shades the gel, get this far into
# erasing light. They go on coming, so they are not waited for.
_RIM = 2.0
# With no wave known: the frames' first interval in steps, and its limit in s. Longer notices a
# slower wave, and delays every first launch.
_FIRST_STEPS, _LONGEST_FIRST_S = 5, 8.0


def come_to_rest(gel: GelState, watch_for_sources: bool = False) -> RestingImage:
    """Erase what travels, fence off where waves start, let the gel recover, and return its picture.

    Raises
    ------
    WrongLevelsError
        If the gel fires by itself under the background.
    NoWaveError
        If no light stops its waves.
    """
    passages = _WATCH_FOR_SOURCES if watch_for_sources else _RECOVERY
    gel.used, gel.lit_by_user = gel.used or gel.lit_by_user, False
    if gel.scale is None:
        _rest_unknown(gel)
    elif gel.used or _first_origins(gel, 0.0):
        while True:
            erase(gel, quiet_for_s=gel.unseen_erase_s)
            began_s = gel.rig.now()
            if not (origins := _first_origins(gel, passages)):
                break
            took = (gel.rig.now() - began_s) / gel.scale.passage_s
            if gel.may_have_survived(3 if took < 1 else 1) and took < _SURVIVOR:
                gel.survivors += 1
            else:
                fence_off(gel, origins)
                passages = _RECOVERY  # a second source is rare, and would show in the next wave
    gel.used, gel.last_seed = False, None
    return gel.resting_image()


def erase(gel: GelState, until_s: float = math.inf, quiet_for_s: float = 0.0) -> Motion:
    """Show erasing light until nothing has travelled for so long, or until this time."""
    rig, scale = gel.rig, gel.scale
    motion = gel.motion(brighter_by=rig.bench.light.erase / rig.imaging_light)
    rig.recorder.phase("erase")
    image = rig.projector.uniform(rig.bench.light.erase)
    began_s = inside_s = rig.now()
    patience_s = rig.patience_s
    if scale:  # light that kills no wave still lets them run off the gel
        patience_s = (5 + 1.5 * math.hypot(*gel.field.view_mm) / scale.width_mm) * scale.passage_s
    quiet_s, was_mm = math.inf, np.full(2, np.inf)
    while True:
        motion.see(rig.grab_under(image).image)
        quiet_s = min(quiet_s, rig.now()) if motion.is_quiet else math.inf
        if rig.now() >= quiet_s + quiet_for_s:
            gel.erased_in(quiet_s - began_s if scale else 0.0)
            return motion
        if scale and gel.light_erases:
            inside_mm = motion.excited_mm()
            inside_mm = inside_mm[gel.field.depth_mm(inside_mm) > _RIM * scale.width_mm]
            if np.any(np.hypot(*(inside_mm - was_mm).T) > _RIM * scale.width_mm):
                inside_s, was_mm = rig.now(), inside_mm.mean(axis=0)
            if rig.now() > inside_s + max(3 * scale.passage_s, quiet_for_s):
                return motion
        if not motion.is_quiet and (motion.keeps_firing or rig.now() > began_s + patience_s):
            raise _not_erased(gel, rig.now() - began_s)
        next_s = rig.now() + _interval_s(gel, rig.now() - began_s)
        rig.sleep_until(min(next_s, until_s))
        if next_s > until_s:
            return motion


def _rest_unknown(gel: GelState) -> None:
    """With no wave to compare with, a source cannot be told from a gel that fires all over."""
    if gel.used or not _looks_quiet(gel):
        erase(gel)
        if not _looks_quiet(gel):
            gel.used = True
            raise WrongLevelsError("Waves start by themselves under light.background.")


def _looks_quiet(gel: GelState) -> bool:
    rig, motion = gel.rig, gel.motion()
    rig.recorder.phase("quiet")
    for index in range(3):
        rig.wait(_interval_s(gel, 0.0) if index else 0.0)
        motion.see(rig.grab_under(gel.rest_image).image)
    return motion.is_quiet


def _first_origins(gel: GelState, passages: float) -> list[Floats]:
    """Watch the gel under its resting light for so long, or until a wave travels."""
    rig, interval_s = gel.rig, _interval_s(gel, 0.0)
    rig.recorder.phase("quiet")
    grab_s = rig.frame_timing.flash_s if rig.bench.light.flash else rig.calibration.grab_s
    frames = int(np.clip(interval_s / 2 / max(grab_s, 1e-6), 1, gel.frames_per_look))
    began_s, motion = rig.now(), gel.motion(averaged=frames)
    for index in range(1 + max(2, round(passages * FRAMES_PER_PASSAGE))):
        rig.sleep_until(began_s + index * interval_s)
        motion.see(np.mean([rig.grab_under(gel.rest_image).image for _ in range(frames)], axis=0))
        if origins := motion.origins_mm():
            return origins
    return []


def _interval_s(gel: GelState, waited_s: float) -> float:
    if gel.scale:
        return gel.scale.passage_s / FRAMES_PER_PASSAGE
    return float(np.maximum(min(_FIRST_STEPS * gel.rig.step_s, _LONGEST_FIRST_S), waited_s / 4))


def _not_erased(gel: GelState, waited_s: float) -> NoWaveError:
    if gel.rig.bench.light.erase < 1:
        return WrongLevelsError(f"Waves still travel after {waited_s:.0f} s under light.erase.")
    return NoWaveError(
        f"Waves still travel after {waited_s:.0f} s under the projector's full light, so it is too "
        "weak for this gel. Raise its power by a factor of 3 or more, and check that its colour is "
        "one that the catalyst absorbs."
    )
