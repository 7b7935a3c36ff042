"""The resting medium, against which a wave is seen."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np
from scipy import ndimage

from labwave.arrays import Floats, Image, Mask
from labwave.measure import nanstats
from labwave.measure.bands import NO_BANDS, without_bands
from labwave.measure.binning import bin_image

# Of the contrast: a fainter wake goes into a renewed reference. Less keeps more of the old one.
_WAKE = 0.02
# Places so many times as bright as their surroundings are glare. Less hides more of the front.
_GLARE = 1.5
# Places with less than this share of the gel's brightness are not gel. More may cut off the corners
# of a lens that shades them.
_HOLDER = 0.2


@dataclass(frozen=True, eq=False)
class RestingImage:
    """The resting medium as the camera sees it. Dividing by it removes all fixed shading.

    `noise` is that of one pixel, over its brightness. `bands` and `gamma` are the camera's.
    """

    reference: Floats
    usable: Mask
    dark_counts: float
    mm_per_px: float
    blur_px: float = 1.0
    noise: float = 0.0
    bands: Floats = field(default_factory=NO_BANDS.copy)
    gamma: float = 1.0

    def change(self, image: Image) -> Floats:
        """Brightness over resting brightness, less 1; NaN outside the usable field.

        It is binned where the blur allows that, so read it with `strips`.
        """
        change = self._blurred(self.without_bands(image))
        change *= self._inverse  # in place: a fresh array of this size costs more than the sum
        if self.gamma != 1:
            np.power(np.maximum(change, 0, out=change), np.float32(self.gamma), out=change)
        change -= np.float32(1)
        return change

    def without_bands(self, image: Image) -> Image:
        return without_bands(image, self.reference, self.usable, self.dark_counts, self.bands)

    def without_glare(self) -> "RestingImage":
        """Glare swamps a wave, which seems to end there. It is better that it is not seen."""
        signal = cv2.blur(self.reference, (3, 3)) - np.float32(self.dark_counts)
        coarse = cv2.resize(signal, (32, 32), interpolation=cv2.INTER_AREA)
        usual = cv2.resize(ndimage.percentile_filter(coarse, 70, 7), signal.shape[::-1])
        return replace(self, usable=self.usable & ~(signal > _GLARE ** (1 / self.gamma) * usual))

    def holder(self) -> Mask:
        """What is dark and reaches the edge of the view, as a gel's holder does."""
        signal = cv2.blur(self.reference, (5, 5)) - np.float32(self.dark_counts)
        dark = signal < _HOLDER ** (1 / self.gamma) * np.percentile(signal[self.usable], 80)
        outside = np.pad(~self.usable, 1, constant_values=True)
        labels, _ = ndimage.label(np.pad(dark, 1) | outside)
        return np.asarray((labels == labels[0, 0])[1:-1, 1:-1] & dark)

    def renewed(self, image: Floats, contrast: float, width_mm: float) -> "RestingImage":
        """With `image` as the reference, except where a wave of this contrast still shows in it."""
        blur_px, sign = width_mm / self.mm_per_px / 6, math.copysign(1, contrast)
        new, old = self.without_bands(image) - self.dark_counts, self.reference - self.dark_counts
        broad = [cv2.GaussianBlur(each * self.usable, (0, 0), blur_px) for each in (new, old)]
        rise = sign * (np.maximum(broad[0], 1e-6) / np.maximum(broad[1], 1e-6)) ** self.gamma
        # Much of the gel has recovered, and shows how the camera's gain has drifted.
        at_rest = float(np.percentile(rise[self.usable], 20))
        excited = np.clip((rise - at_rest) / abs(at_rest * contrast) / _WAKE - 0.5, 0, 1)
        reference = new + excited * (abs(at_rest) ** (1 / self.gamma) * old - new)
        return replace(self, reference=(reference + self.dark_counts).astype(np.float32))

    def strips(self, change: Floats, points_mm: Floats, normals: Floats, at_mm: Floats) -> Floats:
        """[point, distance]: `change` at these distances along each point's normal."""
        binning = len(self.reference) // len(change)
        start = ((points_mm / self.mm_per_px + 0.5) / binning - 0.5).T.astype(np.float32)
        along = (at_mm / self.mm_per_px / binning).astype(np.float32)
        x, y = start[..., None] + normals.T.astype(np.float32)[..., None] * along
        found = cv2.remap(change, x, y, cv2.INTER_LINEAR, borderValue=(np.nan,))
        return np.asarray(found, dtype=np.float32)

    def holds(self, points_mm: Floats) -> Mask:
        """Which of the points [n, (x, y)] lie in the usable field."""
        x, y = np.round(points_mm / self.mm_per_px).astype(int).T
        rows, columns = self.usable.shape
        inside = (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
        return np.asarray(inside & self.usable[y * inside, x * inside])

    def _blurred(self, image: Image) -> Floats:
        size = self._binning
        left_px = math.sqrt(self.blur_px**2 - (size**2 - 1) / 12) / size
        kernel = cv2.getGaussianKernel(2 * round(3 * left_px) + 1, left_px, cv2.CV_32F)
        # OpenCV filters bytes as they are faster than it converts them, but no other type.
        source = image if size == 1 and image.dtype == np.uint8 else bin_image(image, (size, size))
        blurred = cv2.sepFilter2D(source, cv2.CV_32F, kernel, kernel, delta=-self.dark_counts)
        return np.asarray(blurred, dtype=np.float32)

    @property
    def _binning(self) -> int:
        return 1 if self.blur_px < 1.8 else 2 if self.blur_px < 3.6 else 4

    @cached_property
    def _inverse(self) -> Floats:
        resting = self._blurred(self.reference)
        usable = bin_image(self.usable, (self._binning, self._binning)) > 0.99
        bright = usable & (resting > 0.05 * max(nanstats.median_of_all(resting[usable]), 1e-6))
        return np.asarray(1 / np.where(bright, resting, np.float32("nan")))
