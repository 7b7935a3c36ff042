"""Bilinear reading of images at fixed points."""

import cv2
import numpy as np

from labwave.arrays import Floats
from labwave.compiled import compiled


class Resampler:
    """The points are [row, column, (x, y)]. Beyond an image's edge, its edge continues."""

    def __init__(self, points_px: Floats) -> None:
        self._x, self._y = (np.ascontiguousarray(points_px[..., n], np.float32) for n in (0, 1))
        self._is_upright = bool(
            (self._x == self._x[0]).all() and (self._y[:, 0] == self._y.T).all()
        )

    def __call__(self, image: Floats, scale: float = 1.0, offset: float = 0.0) -> Floats:
        """offset + scale × image, as a new array."""
        if self._is_upright:
            return _stretch(image, self._x[0], self._y[:, 0], np.float32(scale), np.float32(offset))
        read: Floats = np.asarray(
            cv2.remap(image, self._x, self._y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        )
        if scale != 1:
            read *= scale
        if offset:
            read += offset
        return read


@compiled
def _stretch(image: Floats, x: Floats, y: Floats, scale: np.float32, offset: np.float32) -> Floats:
    """The same as `cv2.remap`, several times faster, for points in straight rows and columns."""
    rows, columns = image.shape
    left, share = np.empty(len(x), np.uint32), np.empty(len(x), np.float32)
    for j in range(len(x)):
        left[j] = min(max(int(x[j]), 0), columns - 2)
        share[j] = min(max(x[j] - left[j], 0), 1)
    read = np.empty((len(y), len(x)), np.float32)
    # The two rows of the image in use, each stretched once; row r is kept in lines[r % 2].
    lines, held = np.empty((2, len(x)), np.float32), np.full(2, -1)
    for i in range(len(y)):
        top = min(max(int(y[i]), 0), rows - 2)
        for row in range(top, top + 2):
            if held[row % 2] != row:
                held[row % 2] = row
                source, line = image[row], lines[row % 2]
                for j in range(len(x)):
                    a, b = source[left[j]], source[left[j] + np.uint32(1)]
                    line[j] = a + share[j] * (b - a)
        weight = np.float32(min(max(y[i] - top, 0), 1))
        upper, lower, out = lines[top % 2], lines[1 - top % 2], read[i]
        for j in range(len(x)):
            out[j] = offset + scale * (upper[j] + weight * (lower[j] - upper[j]))
    return read
