"""Fewer, less noisy pixels."""

import cv2
import numpy as np

from labwave.arrays import Floats, Image


def bin_image(image: Image, factors: tuple[int, int]) -> Floats:
    """Means over whole blocks; what is left over at the far edges is dropped."""
    columns, rows = image.shape[1] // factors[0], image.shape[0] // factors[1]
    whole = np.asarray(image[: rows * factors[1], : columns * factors[0]], dtype=np.float32)
    if factors == (1, 1):
        return whole
    small = cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)
    return np.asarray(small, dtype=np.float32).reshape(rows, columns, *image.shape[2:])
