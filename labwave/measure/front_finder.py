"""Finds the half-height line of a wave's leading edge, near a curve where it is expected."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from labwave.arrays import Floats, Mask
from labwave.measure import gaps
from labwave.measure.scene import Scene

SAMPLES_PER_WIDTH = 32
_NOISE_WANTED = 0.03


def _stretch(first: float, last: float) -> Floats:
    return np.arange(round(first * SAMPLES_PER_WIDTH), round(last * SAMPLES_PER_WIDTH) + 1.0)


# Places along a normal, in samples. The edge is sought within one width of the expected place.
_STRIP = _stretch(-1.75, 1.75)
_ABOUT_EDGE = _stretch(-0.625, 0.75)
_BEHIND = _ABOUT_EDGE <= 0
_AHEAD = _ABOUT_EDGE >= 0.45 * SAMPLES_PER_WIDTH
_MUST_BE_SEEN = np.abs(_ABOUT_EDGE + 2) <= 0.25 * SAMPLES_PER_WIDTH


@dataclass(frozen=True)
class FrontFinder:
    """`contrast` and `width_mm` need only be rough: each ray is judged by its own peak."""

    scene: Scene
    contrast: float
    width_mm: float

    @classmethod
    def suited(cls, scene: Scene, contrast: float, width_mm: float) -> "FrontFinder":
        """With as much blur as the noise asks for and the wave's edge can bear."""
        width_px = width_mm / scene.mm_per_px
        for_noise_px = min(_blur_for(scene.noise / contrast), width_px / 12)
        return cls(
            replace(scene, blur_px=max(0.7, width_px / 30, for_noise_px)), contrast, width_mm
        )

    def offsets(self, change: Floats, points_mm: Floats, normals: Floats, closed: bool) -> Floats:
        """How far ahead of each point the front is, in mm. NaN where it is not clearly seen."""
        spacing_mm = self.width_mm / SAMPLES_PER_WIDTH
        strips = self.scene.strips(change, points_mm, normals, _STRIP * spacing_mm) / self.contrast
        strips = self._averaged_along(strips, points_mm, closed)
        # A flickering lamp lifts the whole frame.
        strips -= np.nan_to_num(gaps.middle(strips[:, -SAMPLES_PER_WIDTH // 2 :]))
        rough = _nearest_fall(strips - 0.4, _STRIP)
        rough[np.abs(rough) > SAMPLES_PER_WIDTH] = np.nan
        centre = np.nan_to_num(rough).round()
        columns = (centre[:, None] + _ABOUT_EDGE - _STRIP[0]).astype(int)
        edges = _normalised(np.take_along_axis(strips, columns, axis=1))
        offsets = np.where(np.isfinite(rough), centre, np.nan)
        offsets += _nearest_fall(edges - 0.5, _ABOUT_EDGE)
        offsets[~_typical(edges)] = np.nan
        return _without_spikes(offsets, closed) * spacing_mm

    def _averaged_along(self, strips: Floats, points_mm: Floats, closed: bool) -> Floats:
        """What noise the blur has left is averaged along the front, where it costs no sharpness."""
        scene = self.scene
        along_px = _blur_for(scene.noise / self.contrast) ** 2 / scene.blur_px
        if along_px <= scene.blur_px:
            return strips
        apart_mm = float(np.median(np.hypot(*np.diff(points_mm, axis=0).T)))
        sigma = min(min(along_px * scene.mm_per_px, self.width_mm / 3) / (apart_mm + 1e-12), 12)
        seen, mode = np.isfinite(strips), "wrap" if closed else "nearest"
        total, weight = (
            ndimage.gaussian_filter1d(each, sigma, axis=0, mode=mode)
            for each in (np.nan_to_num(strips), seen.astype(np.float32))
        )
        return np.asarray(total / np.where(seen, weight, np.nan))


def _blur_for(noise_over_contrast: float) -> float:
    """The blur in pixels that brings the noise down to `_NOISE_WANTED` of the wave's height."""
    return abs(noise_over_contrast) / (2 * math.sqrt(math.pi) * _NOISE_WANTED)


def _nearest_fall(strips: Floats, at: Floats) -> Floats:
    """For each strip, the fall through zero that is nearest to `at` = 0."""
    falls = (strips[:, :-1] >= 0) & (strips[:, 1:] < 0)
    column = np.argmin(np.where(falls, np.abs(at[:-1] + 0.5), np.inf), axis=1)
    row = np.arange(len(strips))
    drop = np.where(falls[row, column], strips[row, column] - strips[row, column + 1], np.nan)
    return np.asarray(at[column] + strips[row, column] / drop)


def _normalised(edges: Floats) -> Floats:
    """Each edge from 0 ahead of it to 1 at its own peak; all NaN if it is no wave's edge."""
    base = np.nan_to_num(gaps.median(edges[:, _AHEAD], axis=1))
    behind = edges[:, _BEHIND]
    peak = np.fmax.reduce((behind[:, :-2] + behind[:, 1:-1] + behind[:, 2:]) / 3, axis=1)
    height = peak - base
    plausible = (height > 0.4) & (height < 2.5) & np.isfinite(edges[:, _MUST_BE_SEEN]).all(axis=1)
    return np.asarray((edges - base[:, None]) / np.where(plausible, height, np.nan)[:, None])


def _typical(edges: Floats) -> Mask:
    """False where a bubble or dust makes an edge unlike the others."""
    rise = edges[:, _MUST_BE_SEEN]
    misfit = np.sqrt(np.mean((rise - gaps.median(rise)) ** 2, axis=1))
    return np.asarray(misfit <= max(0.12, 3 * np.nan_to_num(gaps.middle(misfit))))


def _without_spikes(offsets: Floats, closed: bool) -> Floats:
    if np.isfinite(offsets).sum() < 5:
        return np.full_like(offsets, np.nan)
    mode = "wrap" if closed else "nearest"
    spike = offsets - ndimage.median_filter(gaps.bridged(offsets, closed), 9, mode=mode)
    limit = max(0.05 * SAMPLES_PER_WIDTH, 5 * gaps.spread(spike))
    return np.where(np.abs(spike) <= limit, offsets, np.nan)
