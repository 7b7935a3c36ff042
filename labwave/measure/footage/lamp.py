"""The lamp's flicker and the dye's bleaching, read from the parts of the view that are at rest."""

import numpy as np

from labwave.arrays import Floats
from labwave.measure.binning import bin_image
from labwave.measure.footage.stack import FrameStack, bin_factors

_THUMBNAIL_CELLS = 32
_NOTABLE = 0.01


def evenly_lit(stack: FrameStack, travel_frames: float) -> FrameStack | None:
    """The frames at one brightness; None if the light is steady, or cannot be told.

    Each frame is compared with one up to `travel_frames` before. That must be long enough for the
    places that a wave has changed to stand out from the noise.
    """
    factors = bin_factors(stack.shape, max(1, max(stack.shape) // _THUMBNAIL_CELLS))
    lamp = np.ones(len(stack))
    key, reference = 0, bin_image(stack.frame(0), factors).ravel()
    for index in range(1, len(stack)):
        picture = bin_image(stack.frame(index), factors).ravel()
        if picture.min() < 0 or reference.min() < 0 or not picture.any() or not reference.any():
            return None  # the black level has been moved, so ratios mean nothing
        lamp[index] = lamp[key] * _usual_ratio(picture, reference)
        if not lamp[index] > 0:
            return None
        if stack.times[index] - stack.times[key] >= travel_frames:
            key, reference = index, picture
    lamp /= lamp.mean()
    if np.ptp(lamp) < _NOTABLE:
        return None
    even = FrameStack(stack.shape, stack.cell_px, stack.corner_px)
    for index, time in enumerate(stack.times):
        even.append(stack.frame(index) / lamp[index], time)
    return even


def _usual_ratio(picture: Floats, reference: Floats) -> float:
    """From the median towards the commonest value, which a wave in view does not shift."""
    lit = reference > 0.3 * reference.mean()
    ratios = picture[lit] / reference[lit]
    ratio = float(np.median(ratios))
    for _ in range(4):
        off = ratios - ratio
        weights = np.exp(-(np.minimum(np.abs(off) / (3 * np.median(np.abs(off)) + 1e-9), 9) ** 2))
        ratio += float(weights @ off / weights.sum())
    return ratio
