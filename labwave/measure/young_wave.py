"""A wave's first widths after its birth, in which it does not yet obey the eikonal equation."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from labwave.arrays import Floats
from labwave.measure import nanstats
from labwave.measure.ray_tracker import RayTracker

# In widths beyond the seed. Further covers a longer delay, and fits the first width less well.
_GROWN_UP = 2.0
# Seeds whose radii differ by less than this share give the same young wave.
_SAME_SEED = 0.15


@dataclass(frozen=True)
class YoungWave:
    """`way_mm` gives, for a position, how far a plane wave would have gone by the same time."""

    closed: bool
    seed_mm: float
    way_mm: Polynomial

    @classmethod
    def of(cls, tracker: RayTracker, speed_mm_per_s: float, width_mm: float) -> "YoungWave | None":
        """From a wave whose middling ray ran free. None if it was seen too seldom."""
        track, seed_mm = tracker.track, tracker.clean_from_mm
        position_mm = nanstats.median(track.positions_mm, axis=1)
        young = position_mm < seed_mm + _GROWN_UP * width_mm
        if young.sum() < 5:
            return None
        way_mm = speed_mm_per_s * track.times_s[young]
        fitted = Polynomial.fit(position_mm[young], way_mm, 3 if young.sum() > 12 else 2)
        return cls(track.geometry.closed, seed_mm, fitted)

    def way_to(self, tracker: RayTracker, from_mm: Floats, to_mm: float) -> Floats | None:
        """The plane wave's way while the tracked one goes so far. None if that one is not alike."""
        same_seed = abs(tracker.clean_from_mm - self.seed_mm) <= _SAME_SEED * self.seed_mm
        if tracker.geometry.closed != self.closed or not same_seed or to_mm > self.way_mm.domain[1]:
            return None
        return np.asarray(self.way_mm(to_mm) - self.way_mm(from_mm))
