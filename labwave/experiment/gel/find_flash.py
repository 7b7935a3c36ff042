"""Finds how bright a flash the camera needs, where the gel's background is too dim for it."""

import numpy as np

from labwave.experiment.gel.causes import picture_noise
from labwave.experiment.gel.state import GelState
from labwave.measure.live_view import exposure
from labwave.settings.levels import FoundLevels, rounded

# What the flash aims at: the noise of a square one width across, over the contrast, and the wave's
# height in the camera's counts, which JPEG rounds coarsely. Better pictures need more light.
_NOISE, _COUNTS = 0.01, 8.0
# In passages: the longest that a flash and the darkness before it may take. Longer allows a
# brighter flash, leaves fewer frames, and makes the wave's speed less even.
_LONGEST = 1 / 20
# Of the camera's full scale: the most that the gel may reach in the flash.
_FULLEST = 0.8
# A flash that is brighter than the background by a smaller factor than this is not worth its time.
_LEAST_GAIN = 1.4


def find_flash(gel: GelState) -> None:
    """Put a flash to use if the wave is faint, and take the resting gel's picture under it."""
    rig, scale, known = gel.rig, gel.scale, gel.rig.calibration
    assert scale is not None, "a wave has been seen"
    resting = gel.resting_image()
    if rig.bench.light.imaging == "lamp":
        return
    counts = np.maximum(resting.reference[resting.usable] - known.dark_counts, 1.0)
    usual, brightest = np.percentile(counts, [50, 97])
    height = abs(scale.contrast) / known.camera_gamma * usual
    wanted = max(picture_noise(gel) / _NOISE, (_COUNTS / height) ** known.camera_gamma)
    full_scale = exposure(resting.reference, rig.devices.bit_depth).edges[-1] - known.dark_counts
    unsaturated = (
        _FULLEST * full_scale / brightest / (1 + abs(scale.contrast))
    ) ** known.camera_gamma
    background, black = rig.projector.background, float(known.grey.light_of_grey[0])
    in_time = black + (background - black) * _LONGEST * scale.passage_s / rig.frame_timing.flash_s
    flash = min(wanted * background, unsaturated * background, in_time, 1.0)
    if flash > _LEAST_GAIN * background:
        light = rig.bench.light.model_copy(update={"flash": rounded(flash, 2)})
        gel.use(FoundLevels(light, rig.step_s), tell=False)
        gel.resting_image()
