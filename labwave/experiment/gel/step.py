"""The time between control images that suits a gel's wave."""

import math

from labwave.rig.calibrated import CalibratedRig
from labwave.settings.levels import rounded

# More steps in a passage pin the wave more finely, and take more frames. With fewer than the
# least, the pinning slope is too shallow to hold it.
_STEPS_PER_PASSAGE, _FEWEST_STEPS = 25, 6
# The step under which the free wave was measured is kept, if it is within this factor of the best.
_SAME_STEP = 1.3


def step_for(rig: CalibratedRig, passage_s: float, is_measured: bool = False) -> float:
    """The user's step, unless there is none or it is too long for a wave with this passage."""
    given_s, step_s = rig.given_step_s, max(rounded(passage_s / _STEPS_PER_PASSAGE, 2), 1e-3)
    if given_s and given_s <= passage_s / _FEWEST_STEPS:
        return given_s
    # Another step would change the dose of the frames a little, which would pass for ageing.
    if is_measured and abs(math.log(rig.step_s / step_s)) < math.log(_SAME_STEP):
        step_s = rig.step_s
    if given_s and is_measured:
        rig.recorder.warn(
            f"A step of {given_s:g} s is too long for a wave that passes in {passage_s:.0f} s, so "
            f"a shorter one is used. Set timing.step_s to {step_s:g}."
        )
    return step_s
