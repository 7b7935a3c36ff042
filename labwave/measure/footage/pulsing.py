"""Tells a whole-field oscillation from a wave, where saturation makes its contours travel.

Such a picture depends on its mean brightness alone, so it is the same on the way up as on the way
down. A wave's is not.
"""

import numpy as np

from labwave.measure.footage.stack import FrameStack

_MOST_CELLS = 2048
_MOST_STEPS = 1024
_LEVELS = 8


def is_pulsing(stack: FrameStack) -> bool:
    stride = int(np.prod(stack.shape)) // _MOST_CELLS | 1
    steps = range(min(len(stack), _MOST_STEPS))
    frames = np.array([stack.frame(at).ravel()[::stride].astype(float) for at in steps])
    frames -= frames.mean(axis=0)
    level = frames.mean(axis=1)
    if not np.ptp(level):
        return False
    share = (level - level.min()) / np.ptp(level)
    high = share[np.abs(share - 0.5) > 0.25] > 0.5
    if np.count_nonzero(np.diff(high)) < 2:
        return False
    # What a fixed pattern of varying strength leaves is what seems to travel.
    rest = frames - np.outer(level, level @ frames / (level @ level))
    bands, rising = np.minimum(share * _LEVELS, _LEVELS - 1).astype(int), np.gradient(level) > 0
    alike = 0.0
    for band in range(_LEVELS):
        up, down = (rest[(bands == band) & side] for side in (rising, ~rising))
        if len(up) and len(down):
            alike += (len(up) + len(down)) * up.mean(axis=0) @ down.mean(axis=0)
    return bool(alike > 0.55 * np.sum(rest**2))
