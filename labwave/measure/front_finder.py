"""Finds the half-height line of a wave's leading edge, near a curve where it is expected."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from labwave.arrays import Floats, Mask
from labwave.measure import nanstats
from labwave.measure.edges import SAMPLES_PER_WIDTH, STRIP, find_edges
from labwave.measure.resting_image import RestingImage
from labwave.waves.wave import Wave, last_crossing

# Of the wave's height. Less noise needs more blur, which rounds off a sharp front.
_NOISE_WANTED = 0.03
# Samples of a profile that is blurred on purpose, over two widths.
_FINE = 401


@dataclass(frozen=True)
class FrontFinder:
    """`contrast` and `width_mm` need only be rough: each ray is judged by its own peak.

    `bias_mm` is how far ahead of the true edge the blurred picture shows it.
    """

    resting: RestingImage
    contrast: float
    width_mm: float
    bias_mm: float = 0.0

    @classmethod
    def suited(cls, resting: RestingImage, contrast: float, width_mm: float) -> "FrontFinder":
        """With as much blur as the noise asks for and the wave's edge can bear."""
        width_px = width_mm / resting.mm_per_px
        for_noise_px = min(_blur_for(resting.noise / contrast), width_px / 12)
        return cls(
            replace(resting, blur_px=max(0.7, width_px / 30, for_noise_px)), contrast, width_mm
        )

    def unbiased(self, pulse: Wave) -> "FrontFinder":
        """Blur flattens a pulse's peak, which moves its half height forward. This allows for it."""
        at_mm = np.linspace(-1, 1, _FINE) * pulse.width_mm
        # Pixels, and reading between them, blur by half a pixel; the peak is a mean of 3 samples.
        blur_mm = math.hypot(
            math.hypot(self.resting.blur_px, 0.5) * self.resting.mm_per_px,
            math.sqrt(2 / 3) * self.width_mm / SAMPLES_PER_WIDTH,
        )
        sharp = np.interp(at_mm, pulse.distance_mm, pulse.profile)
        blurred = ndimage.gaussian_filter1d(sharp, blur_mm / (at_mm[1] - at_mm[0]))
        true_mm, seen_mm = (
            last_crossing(at_mm, each / each.max(), 0.5) for each in (sharp, blurred)
        )
        return replace(self, bias_mm=float(np.nan_to_num(seen_mm - true_mm)))

    def offsets(
        self,
        change: Floats,
        points_mm: Floats,
        normals: Floats,
        closed: bool,
        clearance_mm: Floats | float = np.inf,
    ) -> Floats:
        """How far ahead of each point the front is, in mm. NaN where it is not clearly seen.

        Beyond `clearance_mm` ahead lies another front, so the medium is taken to rest there.
        """
        spacing_mm = self.width_mm / SAMPLES_PER_WIDTH
        strips = self.resting.strips(change, points_mm, normals, STRIP * spacing_mm) / self.contrast
        strips = self._averaged_along(strips, points_mm, closed)
        beyond = np.broadcast_to(
            STRIP * spacing_mm > np.reshape(clearance_mm, (-1, 1)), strips.shape
        )
        # A flickering lamp lifts the whole frame.
        ahead = strips[~beyond[:, -1], -SAMPLES_PER_WIDTH // 2 :]
        strips -= np.nan_to_num(nanstats.median_of_all(ahead))
        strips[beyond] = 0
        offsets, rises = find_edges(strips)
        offsets[~_typical(rises)] = np.nan
        return _without_spikes(offsets, closed) * spacing_mm - self.bias_mm

    def _averaged_along(self, strips: Floats, points_mm: Floats, closed: bool) -> Floats:
        """What noise the blur has left is averaged along the front, where it costs no sharpness."""
        resting = self.resting
        along_px = _blur_for(resting.noise / self.contrast) ** 2 / resting.blur_px
        if along_px <= resting.blur_px:
            return strips
        apart_mm = float(np.median(np.hypot(*np.diff(points_mm, axis=0).T)))
        sigma = min(min(along_px * resting.mm_per_px, self.width_mm / 3) / (apart_mm + 1e-12), 12)
        seen, mode = np.isfinite(strips), "wrap" if closed else "nearest"
        total, weight = (
            ndimage.gaussian_filter1d(each, sigma, axis=0, mode=mode)
            for each in (np.nan_to_num(strips), seen.astype(np.float32))
        )
        return np.asarray(total / np.where(seen, weight, np.nan))


def _blur_for(noise_over_contrast: float) -> float:
    """The blur in pixels that brings the noise down to `_NOISE_WANTED` of the wave's height."""
    return abs(noise_over_contrast) / (2 * math.sqrt(math.pi) * _NOISE_WANTED)


def _typical(rises: Floats) -> Mask:
    """False where a bubble or dust makes an edge unlike the others."""
    misfit = np.sqrt(np.mean((rises - nanstats.median(rises)) ** 2, axis=1))
    return np.asarray(misfit <= max(0.12, 3 * np.nan_to_num(nanstats.median_of_all(misfit))))


def _without_spikes(offsets: Floats, closed: bool) -> Floats:
    if np.isfinite(offsets).sum() < 5:
        return np.full_like(offsets, np.nan)
    mode = "wrap" if closed else "nearest"
    spike = offsets - ndimage.median_filter(nanstats.interpolated(offsets, closed), 9, mode=mode)
    limit = max(0.05 * SAMPLES_PER_WIDTH, 5 * nanstats.robust_std(spike))
    return np.where(np.abs(spike) <= limit, offsets, np.nan)
