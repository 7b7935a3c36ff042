"""From a tracked front to its speed: at each place, over the field, and against curvature."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from labwave.arrays import Floats
from labwave.measure import gaps
from labwave.measure.follower import Track
from labwave.shapes.curve import Curve

# The activator's diffusion in a BZ gel, which stands in for α until a ring has shown better.
USUAL_ALPHA_MM2_PER_S = 1.5e-3
_SECTORS = 6


@dataclass(frozen=True, eq=False)
class LocalSpeeds:
    """Arrays are [moment, ray]; the speed is NaN where the front was not well seen."""

    times_s: Floats
    positions_mm: Floats
    points_mm: Floats
    normal_speed: Floats
    curvature: Floats

    def plane_speed(self, alpha: float) -> Floats:
        return self.normal_speed + alpha * self.curvature


def local_speeds(track: Track, window_s: float) -> LocalSpeeds | None:
    """Fits a line to each ray over windows that overlap. None if the track is too short."""
    times_s, closed = track.times_s, track.course.closed
    if len(times_s) < 4:
        return None
    window_s = min(max(window_s, 3.01 * float(np.median(np.diff(times_s)))), float(np.ptp(times_s)))
    count = 1 + round(3 * (np.ptp(times_s) / window_s - 1))
    moments = []
    for middle_s in np.linspace(times_s[0] + window_s / 2, times_s[-1] - window_s / 2, count):
        inside = np.abs(times_s - middle_s) <= 0.501 * window_s
        position, rate = _lines(times_s[inside] - middle_s, track.positions_mm[inside])
        # The slope across rays is unknown next to a gap.
        sound = ndimage.minimum_filter1d(np.isfinite(rate), 3, mode="wrap" if closed else "nearest")
        if sound.sum() >= 3:
            even = gaps.smoothed(position, 2.0, closed)
            curve = Curve(track.course.points(track.s, even), closed)
            cosine = np.sum(curve.normals * track.course.directions(track.s), axis=1)
            speed = np.where(sound, rate * cosine, np.nan)
            moments.append((middle_s, even, curve.points, speed, curve.curvature))
    return LocalSpeeds(*map(np.array, zip(*moments, strict=True))) if moments else None


def _lines(times_s: Floats, positions: Floats) -> tuple[Floats, Floats]:
    seen = np.isfinite(positions)
    count = np.where(seen.mean(axis=0) >= 0.75, seen.sum(axis=0), np.nan)
    t, q = times_s[:, None] * seen, np.nan_to_num(positions)
    mean_t, mean_q = t.sum(axis=0) / count, q.sum(axis=0) / count
    variance = (t * t).sum(axis=0) / count - mean_t**2
    rate = ((t * q).sum(axis=0) / count - mean_t * mean_q) / np.where(
        variance > 0, variance, np.nan
    )
    return mean_q - rate * mean_t, rate


def ring_alpha(speeds: LocalSpeeds) -> tuple[float, float]:
    """α and its uncertainty, from c_n = c − α/r on a growing ring.

    An uneven gel can mimic that law, so the fit counts only as far as its sectors agree, and the
    usual value makes up the rest.
    """
    found = []
    for sector in np.array_split(np.arange(speeds.normal_speed.shape[1]), _SECTORS):
        speed = gaps.median(speeds.normal_speed[:, sector], axis=1)
        radius = speeds.positions_mm[:, sector].mean(axis=1)[np.isfinite(speed)]
        if len(radius) >= 4 and radius.max() > 1.6 * radius.min():
            found.append(-np.polyfit(1 / radius, speed[np.isfinite(speed)], 1)[0])
    usual = USUAL_ALPHA_MM2_PER_S
    if len(found) < _SECTORS / 2:
        return usual, usual
    # Vignetting bends every sector alike, and they cannot tell of it: hence no gain from number.
    variance = float(np.var(found, ddof=1)) + (0.2 * usual) ** 2
    trust = usual**2 / (usual**2 + variance)
    alpha = float(np.clip(usual + trust * (np.median(found) - usual), usual / 4, 4 * usual))
    return alpha, float(np.sqrt(trust * variance))


def mean_speed(speeds: LocalSpeeds, alpha: float, alpha_uncertainty: float) -> tuple[float, float]:
    """The plane wave's speed, and an uncertainty from its spread in place, in time and with α."""
    speed = speeds.plane_speed(alpha)
    parts = [
        gaps.middle(part)
        for half in np.array_split(speed, 2)
        for part in np.array_split(half, _SECTORS, axis=1)
    ]
    across = gaps.spread(np.array(parts)) / np.sqrt(_SECTORS)
    in_time = gaps.spread(gaps.median(speed, axis=1))
    by_alpha = alpha_uncertainty * abs(gaps.middle(speeds.curvature))
    return gaps.middle(speed), float(np.linalg.norm([across, in_time, by_alpha]))
