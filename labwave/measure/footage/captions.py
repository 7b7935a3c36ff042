"""Burnt-in captions and scale bars, which stay put when the camera moves."""

import cv2
import numpy as np
from scipy import ndimage

from labwave.arrays import Floats, Mask

_MOST_OF_THE_VIEW = 0.25


def find_captions(clipped: Floats) -> Mask:
    """From the share of frames that each cell spends at the highest, and at the lowest, value.

    A caption is full white or black. Some of it never changes, and its digits are near that part.
    """
    found = np.zeros(clipped.shape[1:], dtype=bool)
    for share in clipped:
        reach = 2 * (max(share.shape) // 8) + 1
        text = (share > 0) & ndimage.maximum_filter(share > 0.9, reach)
        text = ndimage.maximum_filter(text, 3 + 2 * (max(share.shape) // 256))
        if text.mean() < _MOST_OF_THE_VIEW:
            found |= text
    return found


class CaptionEraser:
    """Paints captions over with the mean of the picture around them."""

    def __init__(self, captions: Mask) -> None:
        self._captions = captions
        self._kept = (~captions).astype(np.float32)
        depth = ndimage.distance_transform_cdt(captions).max()
        self._window = (2 * int(depth) + 5,) * 2
        self._share = cv2.blur(self._kept, self._window) + 1e-12

    def __call__(self, frame: Floats) -> Floats:
        if not self._captions.any():
            return frame
        around = cv2.blur(frame * self._kept, self._window) / self._share
        return np.where(self._captions, around, frame)
