"""Places that block a wave, as against those that only hide it.

No wave is seen at an obstacle, a bubble or a spot of glare. Only behind an obstacle does the front
lag, since it had to go round.
"""

import cv2
import numpy as np
from scipy import ndimage

from labwave.arrays import Floats
from labwave.measure import nanstats
from labwave.measure.motion import WaveScale
from labwave.measure.ray_tracker import Track

# More cells in a width find smaller obstacles, and are noisier.
_CELLS_PER_WIDTH = 8
# In passages: frames are averaged for this long. Longer has less noise, and flattens the pulse.
_AVERAGED = 0.4
# In widths. Smaller specks leave no dent worth the room that avoiding them would take.
_LEAST_RADIUS = 0.12
# In widths: how far behind a place the front is judged, and the least lag there. Less heeds
# smaller obstacles, and begins to heed an uneven gel.
_BEHIND, _LEAST_LAG = (0.45, 1.0), 0.06


class ObstacleSearch:
    """Takes the frames of one wave, and notes how far each place swings."""

    def __init__(self, view_mm: tuple[float, float], scale: WaveScale) -> None:
        self._scale, self._view_mm, self._since_s = scale, np.array(view_mm), np.inf
        columns, rows = np.round(self._view_mm / scale.width_mm * _CELLS_PER_WIDTH).astype(int)
        self._low: Floats = np.full((rows, columns), np.nan)
        self._high = self._low
        self._cells: list[Floats] = []

    def see(self, change: Floats, time_s: float) -> None:
        cells = cv2.resize(change, self._low.shape[::-1], interpolation=cv2.INTER_AREA)
        self._cells.append(np.asarray(cells, np.float32))
        self._since_s = min(self._since_s, time_s)
        if time_s > self._since_s + _AVERAGED * self._scale.passage_s:
            mean = ndimage.gaussian_filter(np.mean(self._cells, axis=0), 0.7, truncate=2)
            self._low, self._high = np.fmin(self._low, mean), np.fmax(self._high, mean)
            self._cells, self._since_s = [], np.inf

    def found(self, track: Track) -> list[tuple[Floats, float]]:
        """The centre (x, y) and the radius of each obstacle that the wave went round, in mm."""
        width_mm, swing = self._scale.width_mm, (self._high - self._low) / abs(self._scale.contrast)
        usual = ndimage.median_filter(np.nan_to_num(swing), 2 * _CELLS_PER_WIDTH + 1)
        labels, _ = ndimage.label(~(swing > usual - 0.4))
        areas = np.bincount(labels.reshape(-1))[1:] / _CELLS_PER_WIDTH**2
        cell_mm, found = self._view_mm / labels.shape[::-1], []
        for index in np.flatnonzero(areas > np.pi * _LEAST_RADIUS**2):
            if np.isnan(swing[labels == index + 1]).mean() > 0.5:  # glare, or a fence
                continue
            points_mm = (np.argwhere(labels == index + 1)[:, ::-1] + 0.5) * cell_mm
            centre_mm = points_mm.mean(axis=0)
            radius_mm = float(np.hypot(*(points_mm - centre_mm).T).max() + cell_mm[0] / 2)
            if radius_mm < 2 * width_mm and _dents(track, centre_mm, radius_mm, width_mm):
                found.append((centre_mm, radius_mm))
        return found


def _dents(track: Track, centre_mm: Floats, radius_mm: float, width_mm: float) -> bool:
    geometry = track.geometry
    at_mm = float(geometry.position(centre_mm))
    aside_mm = np.hypot(*(geometry.points(track.s, at_mm) - centre_mm).T)
    through = aside_mm <= max(radius_mm / 2, aside_mm.min())
    beside = (aside_mm > radius_mm + width_mm / 2) & (aside_mm < radius_mm + 1.2 * width_mm)
    if at_mm < radius_mm or not beside.any():
        return False
    free_mm = nanstats.median(track.positions_mm[:, beside], axis=1)
    past = (free_mm - at_mm - radius_mm) / width_mm
    behind = (past > _BEHIND[0]) & (past < _BEHIND[1])
    lag_mm = free_mm[behind, None] - track.positions_mm[np.ix_(behind, through)]
    # The tip of a deep dent is too sharp to be followed.
    return bool(behind.any() and np.mean(lag_mm < _LEAST_LAG * width_mm) < 0.3)
