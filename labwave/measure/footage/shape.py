"""Reads a mean profile: bright or dark, pulse or front, how wide, and how far to the next."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from labwave.arrays import Floats
from labwave.measure.footage.averaging import mean_trace, spread_about
from labwave.measure.footage.profiles import SAMPLES_PER_KNOT, Traces
from labwave.waves.wave import front_width, last_crossing, pulse_width


@dataclass(frozen=True, eq=False)
class Profile:
    """`height` is 0 at rest and 1 at the peak, for dark waves too; `spread` is between patches.

    `distance_px` rises in the direction of travel, from 0 at the leading edge's half height.
    `contrast` is the peak's brightness over the resting one, less 1; NaN if rest is black.
    `whole` is false if the profile had not levelled off where the footage ends.
    """

    distance_px: Floats
    height: Floats
    spread: Floats
    kind: Literal["pulse", "front"]
    bright: bool
    width_px: float
    edge_px: float
    contrast: float
    wavelength_px: float | None
    whole: bool


class _Edge(NamedTuple):
    """In samples: where it is steepest, and over how many it is at least half as steep."""

    at: int
    span: int
    sign: int  # +1 if it is brighter behind


class _Reading(NamedTuple):
    """`levelled` is the brightness without its tilt; `keep` are the samples of one wave."""

    levelled: Floats
    keep: slice
    peak: int
    rest: float
    top: float
    kind: Literal["pulse", "front"]


def read_profile(traces: Traces) -> Profile | None:
    """None if the traces show no edge at distance 0."""
    brightness = mean_trace(traces)
    seen = np.isfinite(brightness)
    if seen.sum() < 4 * SAMPLES_PER_KNOT:
        return None
    distance, brightness = traces.distance_px[seen], brightness[seen]
    step = float(distance[1] - distance[0])
    slope = _slope(brightness)
    # Bleaching goes with the brightness, and its curve can outweigh a faint front.
    fading = brightness if brightness.min() > 0.1 * np.median(brightness) > 0 else 1.0
    slope -= np.median(slope / fading) * fading
    edge = _edge_near(slope, int(np.argmin(np.abs(distance))))
    lag = _repeat_lag(slope, edge)
    read = (
        _read_lone(brightness, slope, edge) if lag is None else _read_train(brightness, edge, lag)
    )
    if read.top == read.rest:
        return None
    distance, peak = distance[read.keep], read.peak - read.keep.start
    height = (read.levelled[read.keep] - read.rest) / (read.top - read.rest)
    face = last_crossing(distance[peak:][::-1], -height[peak:][::-1], -0.5)
    if read.kind == "pulse":
        width = pulse_width(
            distance, np.where(np.arange(len(height)) == peak, 1, height.clip(max=0.999))
        )
    else:  # only the crossings next to the edge count, whatever noise does further off
        near = (distance < face) | (
            np.minimum.accumulate(np.where(distance < face, 1, np.roll(height, 1))) >= 0.1
        )
        width = front_width(distance[near], height[near])
    if not (width > 0 and np.isfinite(face)):
        return None
    change = read.top - read.rest
    return Profile(
        distance_px=distance - face,
        height=height,
        spread=spread_about(height, traces.values[:, seen][:, read.keep]),
        kind=read.kind,
        bright=change > 0,
        width_px=width,
        edge_px=edge.span * step,
        contrast=change / read.rest if read.rest > 0.01 * abs(change) else float("nan"),
        wavelength_px=None if lag is None else lag * step,
        whole=lag is not None
        or bool(min(distance[-1] - face, face - distance[0]) > 1.5 * edge.span * step),
    )


def _slope(values: Floats) -> Floats:
    return np.asarray(ndimage.gaussian_filter1d(np.gradient(values), SAMPLES_PER_KNOT / 2))


def _edge_near(slope: Floats, at: int) -> _Edge:
    sign = -1 if slope[at] > 0 else 1
    for _ in range(2):
        gentle = np.flatnonzero(-sign * slope < abs(slope[at]) / 2)
        behind, ahead = (
            gentle[gentle < at].max(initial=0),
            gentle[gentle > at].min(initial=len(slope) - 1),
        )
        at = int(behind + np.argmax(-sign * slope[behind : ahead + 1]))
    return _Edge(at, max(int(ahead - behind), 2), sign)


def _repeat_lag(slope: Floats, edge: _Edge) -> float | None:
    """The samples from this edge to the next like it, if there is one."""
    steepness = ndimage.gaussian_filter1d(-edge.sign * slope, edge.span / 4)
    own = steepness[edge.at]
    peaks = signal.find_peaks(steepness, height=0.35 * own, prominence=0.5 * own)[0] - edge.at
    neighbours = [*-peaks[peaks < -edge.span][-1:], *peaks[peaks > edge.span][:1]]
    return float(np.mean(neighbours)) if neighbours else None


def _levelled(brightness: Floats, tilt: float, at: int, level: float) -> Floats:
    """Take out bleaching, which has slope `tilt` where the brightness is `level`."""
    offset = np.arange(len(brightness), dtype=float) - at
    if abs(tilt) * len(brightness) < 2 * level and brightness.min() > 0:
        return np.asarray(brightness * np.exp(-tilt / level * offset))
    return brightness - tilt * offset


def _read_train(brightness: Floats, edge: _Edge, lag: float) -> _Reading:
    """A train must repeat, which gives its tilt. Its crests are the narrow or steep-faced part."""
    period = round(lag)
    tilt = float(np.median(brightness[period:] - brightness[:-period])) / period
    levelled = _levelled(brightness, tilt, edge.at, float(np.mean(brightness)))
    start = int(np.clip(edge.at - period // 2, 0, len(levelled) - period))
    cycle = levelled[start : start + period]
    above = np.mean(cycle > (cycle.max() + cycle.min()) / 2)
    slope = _slope(levelled)[start : start + period]
    steeper_fall = np.log((1e-30 - min(slope.min(), 0)) / (1e-30 + max(slope.max(), 0)))
    sign = 1 if 5 * (0.5 - above) + steeper_fall > 0 else -1
    upright = sign * levelled
    peak = start + int(np.argmax(sign * cycle))
    reach = round(0.9 * period)
    smooth = ndimage.gaussian_filter1d(upright, SAMPLES_PER_KNOT, mode="nearest")
    ahead = peak + int(np.argmin(smooth[peak : peak + reach]))
    behind = max(peak - reach, 0) + int(np.argmin(smooth[max(peak - reach, 0) : peak + 1]))
    troughs = [upright[at] for at in (behind, ahead) if 0 < at < len(upright) - 1]
    rest = float(np.mean(troughs)) if troughs else float(upright[[behind, ahead]].min())
    return _Reading(levelled, slice(behind, ahead + 1), peak, sign * rest, levelled[peak], "pulse")


def _read_lone(brightness: Floats, slope: Floats, edge: _Edge) -> _Reading:
    """The medium ahead of a lone wave is at rest."""
    edge = _leading_edge(slope, edge)
    level = float(np.median(brightness[_zone(len(brightness), edge, 1.5, 3.5)]))
    tilt = _quiet_slope(brightness, edge, level)
    levelled = _levelled(brightness, tilt, edge.at + round(2.5 * edge.span), level)
    upright = edge.sign * levelled
    rest = float(np.median(upright[_zone(len(upright), edge, 1.5, 3.5)]))
    crest = upright[max(edge.at - 2 * edge.span, 0) : edge.at + 1]
    peak = edge.at + 1 - len(crest) + int(np.argmax(crest))
    # Far behind, an error in the tilt could pass for recovery.
    doubt = 0.6 * abs(tilt) * np.maximum(peak - np.arange(peak) - 4 * edge.span, 0)
    fallen = np.flatnonzero(upright[:peak] + doubt < (rest + upright[peak]) / 2)
    # A long tail must be seen to die away, or it is a front that fades.
    slow = len(fallen) and peak - fallen[-1] > 4 * edge.span
    if slow and np.min(upright[:peak] + doubt) - rest > 0.35 * (upright[peak] - rest):
        fallen = fallen[:0]
    if len(fallen):
        peak = int(fallen[-1] + np.argmax(upright[fallen[-1] : edge.at + 1]))
        top, length = upright[peak], int(edge.at - fallen[-1])
    else:
        top, length = np.median(upright[_zone(len(upright), edge, -3.5, -1.5)]), edge.span
    keep = slice(max(edge.at - 5 * length, 0), edge.at + max(4 * edge.span, length))
    kind: Literal["pulse", "front"] = "pulse" if len(fallen) else "front"
    return _Reading(levelled, keep, peak, edge.sign * rest, edge.sign * float(top), kind)


def _quiet_slope(brightness: Floats, edge: _Edge, level: float) -> float:
    """The commonest slope near the wave, which neither its tail nor a neighbour can shift."""
    zones = [_zone(len(brightness), edge, *ends) for ends in ((1.5, 7), (-9, -1.5))]
    if len(zones[0]) < edge.span / 2 and len(zones[1]) < 2 * edge.span:
        return 0.0
    slope = ndimage.gaussian_filter1d(np.gradient(brightness), edge.span / 3)
    if brightness.min() > 0.1 * level > 0:  # bleaching goes with the brightness
        slope *= level / brightness
    slopes = np.sort(slope[np.concatenate(zones)])
    wide, core = (_densest(slopes, fifths * len(slopes) // 5) for fifths in (2, 1))
    # Between close waves little is quiet, and then a far denser core stands out.
    low, high = core if 4 * np.ptp(core) < np.ptp(wide) else wide
    return float(np.mean(slopes[(slopes >= 2 * low - high) & (slopes <= 2 * high - low)]))


def _densest(ordered: Floats, count: int) -> tuple[float, float]:
    """The shortest range that holds this many steps of sorted values."""
    count = max(count, 1)
    start = int(np.argmin(ordered[count:] - ordered[:-count]))
    return ordered[start], ordered[start + count]


def _leading_edge(slope: Floats, edge: _Edge) -> _Edge:
    """The edge itself, unless it is undone sooner ahead than behind: then it is a pulse's back."""
    step = -edge.sign * slope
    half = np.sum(step[max(edge.at - edge.span, 0) : edge.at + edge.span]) / 2
    # Far ahead only a steep edge counts, such as the face of a pulse with a flat top.
    ahead = step[edge.at :].copy()
    far = ahead[6 * edge.span :]
    far[np.abs(far) < 0.25 * step[edge.at]] = 0
    ahead[3 * edge.span :][-edge.span :] = 0  # few places saw the trace's end
    undone = []
    for side in (ahead, step[: edge.at + 1][::-1]):
        gained = np.cumsum(side)
        undone.append(
            np.flatnonzero(np.maximum.accumulate(gained) - gained > half).min(initial=len(slope))
        )
    return edge if undone[0] >= undone[1] else _edge_near(slope, edge.at + int(undone[0]))


def _zone(count: int, edge: _Edge, first: float, last: float) -> NDArray[np.intp]:
    """Samples between these many spans ahead of the edge, or the nearest that there is."""
    low, high = np.clip(edge.at + np.array([first, last]) * edge.span, 0, count - 1).astype(int)
    return np.arange(low, high + 1)
