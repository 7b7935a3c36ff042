"""GenICam's pixel formats, as grey or RGB images."""

import re

import cv2
import numpy as np

from labwave.arrays import Image

# Formats that pack pixels across bytes (Mono12p, Mono12Packed) are left out.
_FORMAT = re.compile(r"(Mono|Bayer[RGB]{2})(8|1[0246])|((?:RGB|BGR)[aA]?)(8|1[0246])(?:Packed)?")
_DEMOSAIC = {
    "BayerRG": cv2.COLOR_BayerRGGB2RGB,
    "BayerBG": cv2.COLOR_BayerBGGR2RGB,
    "BayerGR": cv2.COLOR_BayerGRBG2RGB,
    "BayerGB": cv2.COLOR_BayerGBRG2RGB,
}


def parse(pixel_format: str) -> tuple[str, int] | None:
    """The layout and the bit depth, or None for a format that cannot be decoded."""
    match = _FORMAT.fullmatch(pixel_format)
    return (match[1] or match[3], int(match[2] or match[4])) if match else None


def decode(data: bytes, pixel_format: str, width: int, height: int, row_padding: int) -> Image:
    parsed = parse(pixel_format)
    assert parsed, pixel_format
    layout, bit_depth = parsed
    dtype = np.dtype(np.uint8 if bit_depth == 8 else np.uint16)
    channels = len(layout) if layout.startswith(("RGB", "BGR")) else 1
    pixel = channels * dtype.itemsize
    strides = (width * pixel + row_padding, pixel, dtype.itemsize)
    image: Image = np.ndarray((height, width, channels), dtype, data, strides=strides)
    if layout in _DEMOSAIC:
        return cv2.cvtColor(image.copy(), _DEMOSAIC[layout])
    if channels == 1:
        return image[..., 0].copy()
    return (image[..., :3] if layout.startswith("RGB") else image[..., 2::-1]).copy()
