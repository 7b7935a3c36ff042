"""Checks and conversions of the images that go to and come from devices."""

import numpy as np

from labwave.arrays import Greys, Image
from labwave.errors import DeviceError, InputError


def projector_image(image: Greys, shape: tuple[int, int]) -> Greys:
    """`image` in row-major order. Nothing is cast: a cast would turn 300 into 44."""
    image = np.asarray(image)
    if image.dtype != np.uint8 or image.shape != shape:
        raise InputError(
            f"This projector shows uint8 images of {shape[0]} rows and {shape[1]} columns, "
            f"not {image.dtype} of shape {image.shape}. Calibrate again if its resolution changed."
        )
    return np.ascontiguousarray(image)


def check_roi(roi: tuple[int, int, int, int], width_px: int, height_px: int) -> None:
    x, y, width, height = roi
    if x + width > width_px or y + height > height_px:
        raise InputError(
            f"camera.roi: {list(roi)} (x, y, width, height) leaves the {width_px}×{height_px} px "
            "image. Choose a region inside it."
        )


class LowBits:
    """Moves data that a camera keeps in the top of 16 bits down, so that full scale is known."""

    def __init__(self, bit_depth: int) -> None:
        self._bit_depth = bit_depth
        self._shift: int | None = None

    def __call__(self, image: Image) -> Image:
        spare = 8 * image.itemsize - self._bit_depth
        if spare <= 0:
            return image
        used = int(np.bitwise_or.reduce(image, axis=None))
        if used & ((1 << spare) - 1):
            self._shift = 0
        elif self._shift is None and (used >> self._bit_depth or used != image.min()):
            # Noise would have set a low bit somewhere. A flat, dim frame decides nothing.
            self._shift = spare
        shift = self._shift or 0
        if used >> shift >> self._bit_depth:
            raise DeviceError(
                f"The camera gave the value {image.max()}, beyond its {self._bit_depth} bits. "
                "Set camera.bit_depth to the depth that it really has."
            )
        return image >> shift if shift else image
