"""Measures how fast the gel slows, by comparing a later wave with the free one, place by place."""

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from labwave.arrays import Floats, Mask
from labwave.experiment.gel.state import Drift, GelState
from labwave.measure.ray_tracker import Track
from labwave.measure.speeds import local_speeds

# A change of speed between two waves that is smaller than this may be chance.
_CHANCE = 0.002
# The first wave's wake may slow all later ones by this share, which is no ageing and does not go
# on. It is less if that wave itself followed the search's. More overlooks a gel that ages slowly.
_WAKE, _WAKE_AFTER_SEARCH = 0.006, 0.002
# Gels slow down, so a gain of speed up to this share is put down to chance. More overlooks a lamp
# that dims.
_FASTER = 0.005
# In passages: light that erased the last wave may slow this one for so long after it has ended.
_AFTER_ERASING = 1.0


def measure_ageing(gel: GelState, track: Track, rays: Mask, reach_mm: Floats) -> Drift | None:
    """From these rays, which were under the background. None if too few of them were seen."""
    wave, free = gel.known_wave, gel.free_speeds
    middle_s = float(np.median(track.times_s))
    since_s = min(gel.erasing_until_s + _AFTER_ERASING * wave.passage_s, middle_s)
    if (speeds := local_speeds(track.since(since_s), 0.75 * wave.passage_s)) is None:
        return None
    expected = wave.speed_mm_per_s * gel.speed_map.at(speeds.points_mm)
    ratio = speeds.plane_speed(wave.alpha) / expected
    sound = rays & (speeds.positions_mm < reach_mm) & np.isfinite(ratio)
    if sound.sum() < 0.3 * rays.sum() * len(ratio):
        return None
    # Unlike a median, a mean lets the error of one position cancel between two moments.
    change = float(np.log(stats.trim_mean(ratio[sound], 0.05)))
    now_s, then_s = float(speeds.times_s[np.nonzero(sound)[0]].mean()), gel.drift.time_s
    if free:  # the speed map holds the gel as it was when the free wave passed each place
        _, nearest = KDTree(free.points_mm.reshape(-1, 2)).query(speeds.points_mm[sound])
        then_s = float(free.times_s[nearest // free.points_mm.shape[1]].mean())
    wake = _WAKE_AFTER_SEARCH if gel.levels_searched else _WAKE
    ageing = change - float(np.clip(change, -wake, _FASTER))
    ageing -= _CHANCE**2 / ageing if abs(ageing) > _CHANCE else ageing
    per_s = ageing / (now_s - then_s)
    return Drift(now_s, float(np.exp(change + per_s * (then_s - gel.drift.time_s))), per_s)
