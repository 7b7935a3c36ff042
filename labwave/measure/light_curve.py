"""Speed against light, from one front whose rays each had their own level."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from labwave.arrays import Floats, Mask
from labwave.measure import nanstats
from labwave.measure.ray_tracker import Track

# Points of c(I) on each side of the background. More follow the curve better, in a longer table.
_LEVELS_EACH_SIDE = 4
# An unsound end is moved by this share of its way to the background, up to so many times. Smaller
# cuts keep more of the range, and end nearer to where waves die.
_CUT, _MOST_CUTS = 0.25, 5


@dataclass(frozen=True, eq=False)
class LightCurve:
    """`ratio` is the speed over that at the background.

    `drift_ratio` is the speed at the background over that of the earlier free wave.
    """

    light: Floats
    ratio: Floats
    uncertainty: Floats
    drift_ratio: float
    low_is_sound: bool
    high_is_sound: bool

    @property
    def falls(self) -> bool:
        """Whether the speed falls with light throughout, and by more than its uncertainty."""
        drops = -np.diff(self.ratio)
        return bool(drops.min() > 0 and drops.sum() >= max(0.02, 6 * np.mean(self.uncertainty)))


def sound_light_curve(
    levels: Floats, ratio: Floats, free_ratio: Floats, in_view: Mask, background: float
) -> LightCurve:
    """`fit_light_curve`, on as much of the range as is sound. Its ends say whether any was."""
    low, high = levels.min(), levels.max()
    for _ in range(_MOST_CUTS + 1):
        kept = (levels >= low) & (levels <= high)
        curve = fit_light_curve(
            levels[kept], ratio[:, kept], free_ratio[:, kept], in_view[:, kept], background
        )
        if curve.low_is_sound and curve.high_is_sound:
            break
        low += _CUT * (background - low) * (not curve.low_is_sound)
        high += _CUT * (background - high) * (not curve.high_is_sound)
    return curve


def fit_light_curve(
    levels: Floats, ratio: Floats, free_ratio: Floats, in_view: Mask, background: float
) -> LightCurve:
    """`levels` is [ray]; the speed ratios under them and under the background are [moment, ray]."""
    root, rest = np.broadcast_to(np.sqrt(levels), ratio.shape), np.sqrt(background)
    low, high, span = root.min(), root.max(), np.ptp(root)
    seen = np.isfinite(ratio) & in_view
    inner = seen & (np.abs(root - (low + high) / 2) < 0.35 * span)
    at = np.union1d(*(np.linspace(rest, end, _LEVELS_EACH_SIDE + 1) for end in (low, high)))
    if inner.sum() < 20:
        return LightCurve(at**2, at * np.nan, at * np.nan, 1.0, False, False)
    trend = _robust_fit(root[inner], (ratio - free_ratio + 1)[inner], 1)
    # A place where the free wave is slow gets more light than was sent, by this factor in √I.
    slope = min(trend.deriv()(rest), -1e-3)
    felt = root * np.clip(1 + (free_ratio - 1) / (slope * rest), 0.7, 1.3)
    departure = (ratio - trend(felt)) / abs(slope * span)
    sound = [
        _is_sound(departure[near & in_view], end, np.mean(seen[inner.any(axis=0) & in_view]))
        for near, end in ((root < low + 0.1 * span, +1), (root > high - 0.1 * span, -1))
    ]
    curve = _robust_fit(felt[seen], ratio[seen], 3)
    miss = np.where(seen, ratio - curve(felt), np.nan)
    nearby = [miss[np.abs(root - each) < span / 10] for each in at]
    uncertainty = np.hypot(
        [nanstats.median_of_all(each) for each in nearby], nanstats.robust_std(miss) / 3
    )
    return LightCurve(
        at**2,
        curve(at) / curve(rest),
        np.nan_to_num(uncertainty, nan=nanstats.robust_std(miss)),
        float(curve(rest)),
        *sound,
    )


def _is_sound(departure: Floats, outward: int, usually_seen: float) -> bool:
    """A gel that fires makes the front leap, and a dying wave lags and fades."""
    if not departure.size:
        return True
    steady = np.nan_to_num(outward * departure, nan=np.inf) < 0.25
    return bool(steady.mean() > 0.6 * usually_seen)


def _robust_fit(x: Floats, y: Floats, degree: int) -> Polynomial:
    weights = np.ones_like(y)
    for _ in range(4):
        fitted = Polynomial.fit(x, y, degree, w=weights)
        miss = y - fitted(x)
        weights = 1 / np.hypot(1, miss / (2 * nanstats.robust_std(miss) + 1e-9))
    return fitted


def step_lag(track: Track, pattern: Floats, steady_s: float) -> float:
    """When the front, had it changed speed at once, would have begun to bend into `pattern`."""
    moved = track.positions_mm - nanstats.median(track.positions_mm[:2])
    amplitude = np.full(len(moved), np.nan)
    for frame, row in enumerate(moved):
        if (seen := np.isfinite(row)).mean() > 0.4:
            amplitude[frame] = np.polyfit(pattern[seen], row[seen], 1)[0]
    steady = (track.times_s >= steady_s) & np.isfinite(amplitude)
    if steady.sum() < 3:
        return float("nan")
    rate, at_steady = np.polyfit(track.times_s[steady] - steady_s, amplitude[steady], 1)
    return float(steady_s - at_steady / rate)
