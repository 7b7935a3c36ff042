"""Reads patterns through a camera whose gain follows the scene."""

import cv2
import numpy as np

from labwave.arrays import Floats, Greys, Mask
from labwave.optics.grey import dark_level
from labwave.rig.calibrate.probe import Probe

# Squares along each side, of which one in four shows the pattern. More share the lens's shading and
# any bands more evenly with the rest, and have more blurred edge.
_SQUARES = 6
# Of the full scale, and the share of the white that may pass it. More flattens the grey curve.
_NEARLY_FULL, _MOST_SATURATED = 0.96, 0.02
# Frames that the gain is given to come down. More suits a slow camera, and takes longer.
_MOST_SETTLING = 15


class Patches:
    """Shows each pattern only in patches. The white round them tells the gain of each frame.

    `pixels` are those of the camera that see a patch.
    """

    def __init__(self, probe: Probe) -> None:
        self._probe = probe
        rows, columns = np.ix_(*(np.arange(n) * 2 * _SQUARES // n % 4 for n in probe.rig.shape))
        self._patches = (rows % 3 > 0) & (columns % 3 > 0)
        white, black = self._settled_white(), probe.under(self._shown(0))
        self._saturated = _NEARLY_FULL * probe.full_scale(white)
        ratio = cv2.blur(black, (3, 3)) / np.maximum(cv2.blur(white, (3, 3)), 1e-6)
        lit = (white > 0.4 * np.percentile(white, 90)) & (
            np.maximum(white, black) < self._saturated
        )
        low, high = np.percentile(ratio[lit], [5, 60]) if lit.any() else (0, 0)
        self.pixels = _inner(lit & (ratio < (low + high) / 2))
        self._witness = _inner(lit & (ratio > (low + high) / 2))
        self.dark_counts = dark_level(black, white, self.pixels)
        self._white = float(np.mean(white[self._witness])) - self.dark_counts

    def under(self, pattern: Greys | int) -> Floats:
        """A frame as it would be if the gain had stayed as it is under white."""
        frame = self._probe.under(self._shown(pattern))
        if np.mean(frame[self._witness] >= self._saturated) > _MOST_SATURATED:
            self._settled_white()  # dark patches have let the gain rise
            frame = self._probe.under(self._shown(pattern))
        signal = frame - np.float32(self.dark_counts)
        return np.asarray(signal * (self._white / signal[self._witness].mean()) + self.dark_counts)

    def _settled_white(self) -> Floats:
        """A frame under white, once the gain has come down as far as it will."""
        frame = self._probe.under(255)
        for _ in range(_MOST_SETTLING):
            before, frame = frame, self._probe.under(255)
            is_saturated = np.mean(frame >= _NEARLY_FULL * self._probe.full_scale(frame)) > 0.1
            if frame.mean() > 0.99 * before.mean() and not is_saturated:
                break
        return frame

    def _shown(self, pattern: Greys | int) -> Greys:
        return np.where(self._patches, pattern, 255).astype(np.uint8)


def _inner(mask: Mask) -> Mask:
    side = 2 * max(2, min(mask.shape) // 80) + 1
    inner = cv2.erode(mask.astype(np.uint8), np.ones((side, side), np.uint8)).astype(bool)
    return inner if inner.sum() > 100 else mask
