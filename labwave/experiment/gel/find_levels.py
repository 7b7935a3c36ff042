"""Finds a gel's light levels and its pace, with one wave that meets every level at once."""

import numpy as np

from labwave.arrays import Image
from labwave.errors import NoWaveError
from labwave.experiment.gel.causes import BEST_MAX
from labwave.experiment.gel.find_flash import find_flash
from labwave.experiment.gel.rest import come_to_rest, erase
from labwave.experiment.gel.state import GelState, WrongLevelsError
from labwave.experiment.gel.step import step_for
from labwave.measure.bands import without_bands
from labwave.measure.light_wheel import RESTING_FRAMES, LightRange, LightWheel
from labwave.measure.live_view import exposure
from labwave.settings.bench import Light, Timing
from labwave.settings.levels import FoundLevels, rounded

# The search starts at this share of full light. Lower allows a stronger projector, and is coarser.
_DIMMEST = 0.01
# The ends that were seen are moved inwards by these factors: more is safer, and narrows the speeds.
_ABOVE_FIRING, _BELOW_DYING = 1.05, 0.9
# Speed falls fastest in dim light, so this share of the way up is the middle of the speeds.
_BACKGROUND_SHARE = 0.44
# Over `max`. Brighter erases sooner, and a real gel may be slow to forget it.
_ERASE = 3.0
# Below this ratio of its ends, a range leaves light nothing to steer with.
_NARROWEST = 1.3
# Full light erases waves at about this multiple of `min`, on the published models.
_ERASES_AT = 12
# Of the patience: a slow gel fires later than this, and the user is asked in vain.
_ASK_AFTER = 0.4


def find_levels(gel: GelState, why: str = "") -> FoundLevels:
    """Search, and put the result to use. `why` says what was wrong with the levels before."""
    rig, given = gel.rig, gel.rig.bench.light
    gel.forget_wave()
    if given.given:
        brightest = given.model_copy(update={"erase": 1.0, "flash": None})
        gel.use(FoundLevels(brightest, rig.given_step_s or Timing().first_step_s), tell=False)
    if gel.used or given.given:
        erase(gel)
        gel.used = False
    else:
        try:
            come_to_rest(gel)
        except WrongLevelsError:  # the light that stands in for the background may be too dim
            erase(gel)
    seen = _turn_wheel(gel)
    contrast = seen.scale.contrast * rig.calibration.camera_gamma
    gel.rough, gel.used = seen.scale._replace(contrast=contrast), True
    light, gel.light_erases = _levels(gel, seen), seen.erases
    step_s = step_for(rig, seen.scale.passage_s)
    if is_kept := why and _agrees(given, light):
        light = given.model_copy(update={"erase": light.erase, "flash": None})
    gel.use(FoundLevels(light, step_s), tell=False)
    find_flash(gel)
    gel.use(found := FoundLevels(rig.bench.light, step_s))
    if why and not is_kept:
        rig.recorder.warn(f"{why} In their place: {found.text}.")
    gel.levels_searched = True
    return found


def _turn_wheel(gel: GelState) -> LightRange:
    rig, calibration, field = gel.rig, gel.rig.calibration, gel.field
    rig.recorder.phase("levels")
    darkest = float(calibration.grey.light_of_grey[0])
    wheel, first = _show_wheel(gel, max(_DIMMEST, darkest))
    saturated = 0.97 * exposure(first, rig.devices.bit_depth).edges[-1]
    began_s, patience_s, asked = rig.now(), rig.patience_s, False
    with rig.recorder.prompting():
        while (waited_s := rig.now() - began_s) < patience_s or wheel.stirs():
            frame = rig.grab()
            even = without_bands(
                frame.image, first, field.mask, calibration.dark_counts, calibration.bands
            )
            wheel.ignore(frame.image >= saturated)
            wheel.see(even, frame.time_s)
            if wheel.frames < RESTING_FRAMES:
                continue
            if wheel.frames % 5 == 0:
                if seen := wheel.found():
                    gel.by_hand |= asked and seen.min <= wheel.dimmest
                    if wheel.brightest_seen < BEST_MAX and not seen.max_is_seen:
                        rig.recorder.warn(
                            f"The camera saturates above {wheel.brightest_seen:.0%} of full light, "
                            "so light.max is a guess. Switch off any auto-exposure, and shorten "
                            "the exposure."
                        )
                        return wheel.with_guessed_top(seen)
                    return seen
                if waited_s > 2 * patience_s:
                    break
                if not asked and (gel.by_hand or waited_s > _ASK_AFTER * patience_s):
                    asked = gel.by_hand or not wheel.stirs()
                    rig.recorder.prompt(asked * "Start a wave by hand, in the round dark spot.")
            rig.wait(max(min(rig.step_s, 0.1), waited_s / 60))
    gel.used = True
    raise NoWaveError(
        f"No wave was seen in {waited_s:.0f} s under any light, from {darkest:.1%} of full, which "
        "is the projector's black, to full. If a wave that is started by hand travels, that black "
        "or the room is too bright for the gel to fire: dim the projector by a factor of 3, "
        "and shade the gel. Otherwise the gel is spent, or its waves too faint for the camera. For "
        "a very slow gel, raise timing.patience_s."
    )


def _show_wheel(gel: GelState, dimmest: float) -> tuple[LightWheel, Image]:
    """No frame is taken under uniform light, whose dose is not known to be harmless yet."""
    rig, calibration = gel.rig, gel.rig.calibration
    wheel = LightWheel(gel.field, dimmest, calibration.dark_counts)
    rig.show(gel.fenced(calibration.grey.greys_for(wheel.light(rig.projector.points_mm))))
    rig.wait(2 * calibration.latency_s)
    first = rig.grab_settled().image
    rig.recorder.reference = first.astype(np.float32)
    return wheel, first


def _levels(gel: GelState, seen: LightRange) -> Light:
    recorder, is_weak = gel.rig.recorder, not seen.erases
    low, high = _ABOVE_FIRING * seen.min, _BELOW_DYING * seen.max
    stronger = (
        f"Raise the projector's power by a factor of about {max(2, _ERASES_AT * seen.min):.0f}."
    )
    if high < _NARROWEST * low:
        if is_weak:
            raise NoWaveError(
                f"The gel fires by itself up to {seen.min:.0%} of full light. {stronger}"
            )
        raise NoWaveError(
            f"The gel fires by itself below light {seen.min:.2g}, and its waves die above "
            f"{seen.max:.2g}, which leaves nothing to steer with. Try a fresh gel."
        )
    if is_weak:
        recorder.warn(f"Full light does not stop a wave, so erasing is slow. {stronger}")
    elif high < BEST_MAX / 3:
        recorder.warn(
            f"Waves die above {seen.max:.0%} of full light, which leaves few grey levels "
            f"and a dim picture. Dim the projector by a factor of {BEST_MAX / high:.0f}, and "
            "lengthen the exposure as much."
        )
    background = low + _BACKGROUND_SHARE * (high - low)
    levels = {"background": background, "min": low, "max": high, "erase": min(1, _ERASE * high)}
    return gel.rig.bench.light.model_copy(update={k: rounded(v) for k, v in levels.items()})


def _agrees(given: Light, found: Light) -> bool:
    """Whether the given background lies well inside the range, and the trouble was another."""
    if not given.given:
        return False
    share = np.interp(given.levels.background, [found.levels.min, found.levels.max], [0, 1])
    return bool(abs(share - _BACKGROUND_SHARE) < 0.15)
