"""Finds the range of light in which a valve is bistable, and a step to suit its pace."""

import numpy as np

from labwave.arrays import Floats
from labwave.errors import NoWaveError
from labwave.experiment.valve.measure_front import measure_front
from labwave.experiment.valve.state import FAINTEST, ValveState
from labwave.measure.activity import change_noise, coarse_change
from labwave.measure.speed_map import SpeedMap
from labwave.settings.levels import FoundLevels, rounded
from labwave.waves.wave import Wave

# Of the bistable range. More gives faster fronts, and nears the light at which a valve switches.
_USED_SHARE = 0.7
# In switching times: how long a level is tried. Longer finds the limit more exactly.
_HOLD = 4.0
# A level has switched the valve once this share of it has changed. Less heeds each flaw.
_SWITCHED = 0.15
# Halvings of the grey levels for each limit: the last is of 4 greys.
_HALVINGS = 6


def measure_valve(valve: ValveState, diffusion: float | None) -> tuple[Wave, SpeedMap]:
    """`measure_front`, under levels that are searched for if it fails under the given ones."""
    try:
        valve.require_two_states()
        return measure_front(valve, diffusion)
    except NoWaveError:
        if valve.levels_searched:
            raise
    find_levels(valve, "The valve's front could not be measured under the given light levels.")
    return measure_valve(valve, diffusion)


def find_levels(valve: ValveState, why: str = "") -> FoundLevels:
    """Search, and put the result to use. `why` says what was wrong with the levels before."""
    rig = valve.rig
    rig.recorder.phase("levels")
    valve.switch(0)
    switch_s = max(valve.switch(255), valve.switch(0))

    def after(first: int, grey: int) -> Floats:
        """The picture, when the valve has been set by one grey and then left under another."""
        for each, duration_s in ((first, 2 * switch_s), (grey, _HOLD * switch_s)):
            rig.show(np.full(rig.projector.shape, each, np.uint8))
            rig.wait(duration_s)
        return np.asarray(rig.grab_uniform().image, np.float32)

    def change(grey_before: int, grey: int) -> Floats:
        return coarse_change(
            blank, after(grey_before, grey), valve.field, rig.calibration.dark_counts
        )

    blank = after(0, 0)
    written = change(255, 255)
    contrast = float(np.nanmedian(written))
    if not abs(contrast) > max(FAINTEST, 3 * change_noise(written)):
        raise NoWaveError(
            "After full light and after darkness, the valve gives the same picture. Set its bias "
            'so that full light writes and darkness erases. On a gel, set medium.kind = "gel".'
        )
    limits = []
    for first in (255, 0):
        holds, switches = float(first), float(255 - first)
        for _ in range(_HALVINGS):
            grey = round((holds + switches) / 2)
            is_written = (change(first, grey) / contrast)[np.isfinite(written)] > 0.5
            switched = np.mean(is_written != bool(first)) > _SWITCHED
            holds, switches = (holds, grey) if switched else (grey, switches)
        limits.append(float(rig.calibration.grey.light_of_grey[round((holds + switches) / 2)]))
    low, high = limits
    if high - low < 0.02:
        raise NoWaveError(
            f"The valve switches at light {high:.2f} whichever state it was in, so it is not "
            "bistable. Raise the feedback's gain, or change its bias."
        )
    middle, reach = (low + high) / 2, _USED_SHARE * (high - low) / 2
    levels = {"background": middle, "min": middle - reach, "max": middle + reach, "erase": 1.0}
    light = rig.bench.light.model_copy(
        update={k: rounded(v) for k, v in levels.items()} | {"flash": None}
    )
    found = FoundLevels(light, valve.step_for(switch_s))
    if why:
        rig.recorder.warn(f"{why} In their place: {found.text}.")
    rig.use(found)
    valve.surveyed, valve.levels_searched = False, True
    return found
