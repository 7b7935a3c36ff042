"""The unevenness that matters: how fast the free wave is at each place."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from labwave.arrays import Floats


@dataclass(frozen=True, eq=False)
class SpeedMap:
    """The local speed over the mean one, on a grid that starts at the camera's first pixel."""

    ratio: Floats
    spacing_mm: float

    def at(self, points_mm: Floats) -> Floats:
        """For points [a, b, (x, y)]."""
        places = (points_mm / self.spacing_mm).astype(np.float32)
        found = cv2.remap(
            self.ratio.astype(np.float32),
            places[..., 0],
            places[..., 1],
            cv2.INTER_LINEAR,
            borderMode=cv2.BORDER_REPLICATE,
        )
        return np.asarray(found, dtype=np.float32)


EVEN = SpeedMap(np.ones((2, 2)), 1.0)


def fit_speed_map(
    points_mm: Floats, ratio: Floats, view_mm: tuple[float, float], detail_mm: float
) -> SpeedMap:
    """Averages over `detail_mm`, and over ever more where the wave was not seen."""
    spacing_mm = detail_mm / 2
    sound = np.abs(ratio - 1) < 0.3
    edges = [np.arange(-0.5, side / spacing_mm + 1) * spacing_mm for side in view_mm[::-1]]
    x, y = points_mm[sound].T
    count = np.histogram2d(y, x, edges)[0]
    total = np.histogram2d(y, x, edges, weights=ratio[sound])[0]
    smooth = np.ones_like(total)
    for sigma in (16, 8, 4, 2):
        # Each finer scale corrects the last, as far as it has data of its own.
        weight = ndimage.gaussian_filter(count, sigma, mode="constant")
        miss = ndimage.gaussian_filter(total - count * smooth, sigma, mode="constant")
        smooth += miss / (weight + 0.1 * count.mean() + 1e-12)
    return SpeedMap(smooth, spacing_mm)
