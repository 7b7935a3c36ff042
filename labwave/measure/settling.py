"""Where a pinned wave comes to rest against its target."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy import stats

from labwave.arrays import Floats
from labwave.measure import nanstats

# Bins of speed along the front. More follow the delay's change with speed, and each is noisier.
_GROUPS = 7
# The last share of the time, over which the lead is averaged. More has less noise, and is earlier.
_LATE = 0.25


@dataclass(frozen=True)
class Settled:
    """`line` is the lead at which the front would settle, against its speed.

    `remaining_s` is how much of that was foretold rather than seen.
    """

    line: Polynomial
    remaining_s: float

    def lead_s(self, speed: Floats) -> Floats:
        return np.asarray(self.line(speed))


def settled_lead(
    times_s: Floats, speeds: Floats, leads_s: Floats, delay_s: float, pinning: float
) -> Settled | None:
    """From the leads [frame, point] of a front that starts on time, carried at these speeds.

    `delay_s` is the τ that the light allowed for, and `pinning` is k over the free speed. A wave
    feels light for about as long as its true τ, so its lead relaxes in that time over `pinning`.
    """
    speed = np.mean(speeds[len(speeds) * 2 // 3 :], axis=0)
    late = times_s >= (1 - _LATE) * times_s[-1]
    last_s = nanstats.median(leads_s[late])
    if len(times_s) < 5 or (seen := np.isfinite(last_s)).mean() < 0.25:
        return None
    edges = np.linspace(speed[seen].min(), speed[seen].max(), _GROUPS + 1)
    group = np.where(seen, np.clip(np.digitize(speed, edges) - 1, 0, _GROUPS - 1), -1)
    members = [group == each for each in range(_GROUPS) if each in group]
    if len(members) < 4:
        return None
    at, lead = (np.array([np.median(each[m]) for m in members]) for each in (speed, last_s))
    reached = _line(at, lead)
    mean_s = float(np.mean(reached(speed[seen])))
    true_delay_s = float(np.clip(delay_s - mean_s, times_s[-1] / 100, times_s[-1] / 3))
    left = float(np.mean(np.exp((true_delay_s / 2 - times_s[late]) * pinning / true_delay_s)))
    line = reached / (1 - left)
    return Settled(line, nanstats.rms(line(at) - reached(at)))


def _line(x: Floats, y: Floats) -> Polynomial:
    """By medians, since a bubble or an obstacle may spoil a group."""
    slope, intercept, *_ = stats.theilslopes(y, x, method="joint")
    return Polynomial([intercept, slope])


def ripple_response(offsets: Floats, s: Floats, turns: int) -> tuple[float, float, float]:
    """The parts of offsets [frame, point] that go as the cosine and the sine of a ripple.

    Third comes their noise, judged by the like parts at other wavelengths.
    """
    mean = nanstats.median(offsets)
    seen = np.isfinite(mean)
    if seen.sum() < 0.25 * len(s):
        return 0.0, 0.0, float("inf")
    trend = Polynomial.fit(s[seen], mean[seen], 4)
    rest, count = mean[seen] - trend(s[seen]), np.array([0, -2, 2, 3]) + turns
    parts = 2 * np.mean(rest * np.exp(2j * np.pi * count[:, None] * s[seen]), axis=1)
    return float(parts[0].real), float(parts[0].imag), nanstats.rms(np.abs(parts[1:])) / 2**0.5
