"""The range of light in which a gel carries waves, from one wave that meets every level at once.

The light rises by equal factors round a circle, with a dark seed in its middle. Sectors that are
too dim fire all over, those that are too bright let no wave out, and a ring crosses the rest.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, stats

from labwave.arrays import Floats, Image, Mask
from labwave.measure import nanstats
from labwave.measure.field import Field
from labwave.measure.motion import WaveScale

# Cells round and along the radius: more find the ends more finely, fewer see fainter waves.
_SECTORS, _RINGS = 60, 25
# This share of the circle has full light, so that it shows whether full light stops a wave.
_FULL_SHARE = 0.15
# Of the field's radius: a larger seed fires more surely, and leaves the ring less room.
_SEED = 0.12
# In passages from the first firing. Waves soon spread from the fired sectors into brighter ones,
# which is the margin of `min`; the ring needs longer to show where it lives.
_FIRED_BY, _RING_BY = 1.5, 2.8
# That margin is at most the second times the light that fired by the first, in passages. More lets
# a pacemaker's wave pass for firing.
_FIRED_SOON, _SPREAD = 0.8, 1.5
# A sector has fired when this share of it has. Less heeds a pacemaker, and more an obstacle.
_ALL_ALONG = 0.8
# In widths beyond the seed: a doomed wave gets nearly this far, and a sound one farther.
_SURVIVED = (1.0, 2.0)
# Of the radius: the most that a width counts for there. A wave in dim light is broad, and more
# would look for it where it has had no time to get.
_BROADEST = 0.2
# Cells with a whole pulse, fewer than which might be bubbles.
_LEAST_PULSES = 25
# Sectors that are pooled to find the first pulses, which may be in dim light.
_POOLED = (5, 1)
# Where the camera cannot see one end, it is taken to lie this factor away from the other. The
# wave that measures speed against light tries it, and cuts it back if it is unsound.
_UNSEEN_RANGE = 4.0
# So many frames are taken at once, to stand for the resting gel.
RESTING_FRAMES = 12
# A pulse of fewer frames is the camera settling. Fewer would allow a faster gel.
_LEAST_FRAMES = 6
# A change of brightness that is too faint to be followed as a wave.
_FAINTEST = 0.01


@dataclass(frozen=True)
class LightRange:
    """Waves travel from `min` to `max`, and no place fires by itself.

    `erases` says that full light stops them, and `max_is_seen` that the camera saw one die.
    """

    min: float
    max: float
    erases: bool
    scale: WaveScale
    max_is_seen: bool = True


class LightWheel:
    """The pattern, and what frames taken under it show. `dimmest` is its first sector's light."""

    def __init__(self, field: Field, dimmest: float, dark_counts: float) -> None:
        self._centre_mm = np.array(field.launch_geometry(True, 0.0).origin)
        self._radius_mm, self.dimmest, self._dark_counts = field.radius_mm, dimmest, dark_counts
        turn, out = self._polar(field.pixels_mm())
        # The pattern's own edges move when the bench shakes.
        self._used = (out > 1.3 * _SEED) & (out < 1) & (np.abs(turn - 0.5) < 0.5 - 1 / _SECTORS)
        cell = (turn * _SECTORS).astype(int) * _RINGS + (out * _RINGS).astype(int)
        self._cell = cell[self._used]
        count = np.bincount(self._cell, minlength=_SECTORS * _RINGS)
        self._count = np.where(count > 0, count, np.nan)
        self._levels = self._level((np.arange(_SECTORS + 1)) / _SECTORS)
        self._radii_mm = (np.arange(_RINGS) + 0.5) / _RINGS * self._radius_mm
        self._times_s: list[float] = []
        self._cells: list[Floats] = []

    @property
    def frames(self) -> int:
        return len(self._cells)

    @property
    def brightest_seen(self) -> float:
        """The light of the last sector that is not mostly ignored."""
        in_sight = np.isfinite(self._count.reshape(_SECTORS, _RINGS)).mean(axis=1) > 0.4
        return float(self._levels[np.flatnonzero(in_sight).max(initial=0)])

    def light(self, points_mm: Floats) -> Floats:
        turn, out = self._polar(points_mm)
        return np.where(out < _SEED, 0.0, np.where(out < 1, self._level(turn), 1.0))

    def ignore(self, pixels: Mask) -> None:
        """Take the cells for unseen in which more than a few of these pixels lie."""
        hidden = np.bincount(self._cell, pixels[self._used], _SECTORS * _RINGS)
        self._count[hidden > 0.2 * self._count] = np.nan

    def see(self, image: Image, time_s: float) -> None:
        total = np.bincount(self._cell, image[self._used], _SECTORS * _RINGS)
        self._cells.append((total / self._count - self._dark_counts).reshape(_SECTORS, _RINGS))
        self._times_s.append(time_s)

    def stirs(self) -> bool:
        """Whether enough of the gel has changed that a wave may be on its way."""
        _, change, noise = self._change(_POOLED)
        return bool(np.sum(np.abs(change[-1]) > np.maximum(6 * noise, _FAINTEST)) > _LEAST_PULSES)

    def found(self) -> LightRange | None:
        """None until a wave has come and has had its time."""
        if not (pulses := _pulses(*self._change(_POOLED))):
            return None
        contrast, passage_s, first_s = pulses
        is_brief = passage_s < _LEAST_FRAMES * np.median(np.diff(self._times_s[:RESTING_FRAMES]))
        if is_brief or self._times_s[-1] < first_s + _RING_BY * passage_s:
            return None
        scale = WaveScale(contrast, 0.0, passage_s)
        arrival_s = self._arrival_s((1, 1), contrast) - first_s
        scale = scale._replace(width_mm=self._width_mm(arrival_s, passage_s))
        seed_mm, width_mm = _SEED * self._radius_mm, scale.width_mm
        step_mm = min(width_mm, _BROADEST * self._radius_mm)
        near, far = (seed_mm + widths * step_mm for widths in _SURVIVED)
        survived = arrival_s[:, self._between(near, far)]
        top = _last_reached(survived, np.inf, _SECTORS)
        is_seen = np.isinf(survived[top : top + 2]).sum() >= 0.75 * 2 * survived.shape[1]
        gel_mm = self._radii_mm[np.isfinite(arrival_s).sum(axis=0) >= 2].max(initial=far)
        # A sector that fires does so all along, unlike one that the ring or a pacemaker reaches.
        along = self._between(0.3 * gel_mm, 0.9 * gel_mm)
        in_order = np.sort(self._arrival_s((3, 3), contrast)[:, along] - first_s, axis=1)
        most = (_ALL_ALONG * np.sum(~np.isnan(in_order), axis=1)).astype(int)
        fired = np.take_along_axis(in_order, most[:, None], axis=1) / passage_s
        doubtful = int(np.searchsorted(self._levels, self._levels[top] / _UNSEEN_RANGE))
        soon, later = (_last_reached(fired, by, doubtful) for by in (_FIRED_SOON, _FIRED_BY))
        bottom = min(later, int(np.searchsorted(self._levels, _SPREAD * self._levels[soon])))
        erases = top < (1 - _FULL_SHARE / 2) * _SECTORS
        low, high = self._levels[[bottom, top]].tolist()
        return LightRange(low, high, erases, scale, bool(is_seen))

    def with_guessed_top(self, seen: LightRange) -> LightRange:
        """For a wheel whose bright end was hidden, and with it the ring that gives the width."""
        scale = seen.scale._replace(width_mm=min(seen.scale.width_mm, _SEED * self._radius_mm))
        top = max(self.brightest_seen, min(_UNSEEN_RANGE * seen.min, 0.9))
        return LightRange(seen.min, top, True, scale)

    def _arrival_s(self, pooled: tuple[int, int], contrast: float) -> Floats:
        """[sector, ring]: infinite where no wave came, and NaN where it is too dim to tell."""
        times_s, change, noise = self._change(pooled)
        excited = change / contrast > 0.5
        arrival_s = np.where(excited.any(axis=0), times_s[excited.argmax(axis=0)], np.inf)
        return np.where(noise < abs(contrast) / 5, arrival_s, np.nan)

    def _width_mm(self, arrival_s: Floats, passage_s: float) -> float:
        """How far the ring went in one passage, in the sectors that it took that long to cross."""
        widths_mm = []
        for sector in arrival_s:
            times_s, radii_mm = sector[~np.isnan(sector)], self._radii_mm[~np.isnan(sector)]
            onward = np.isfinite(times_s) & (
                times_s >= np.maximum.accumulate(times_s) - passage_s / 8
            )
            ring = np.logical_and.accumulate(onward)
            if ring.sum() >= 3 and np.ptp(times_s[ring]) > 0.7 * passage_s:
                slowness = stats.theilslopes(times_s[ring], radii_mm[ring])[0]
                widths_mm.append(passage_s / max(slowness, 1e-9))
        # A wave from the fired sectors crosses their neighbours sideways, and seems fast there.
        return float(np.percentile(widths_mm, 35)) if widths_mm else _SEED * self._radius_mm

    def _between(self, inner_mm: float, outer_mm: float) -> Mask:
        """The rings between these radii, or else the nearest ones."""
        away = np.abs(self._radii_mm - (inner_mm + outer_mm) / 2)
        return np.asarray(away <= max((outer_mm - inner_mm) / 2, np.sort(away)[1]))

    def _change(self, pooled: tuple[int, int]) -> tuple[Floats, Floats, Floats]:
        """Even times, the change [time, sector, ring] from rest, and the noise of each cell.

        Each cell is pooled with its neighbours in so many sectors and rings.
        """
        times_s = np.array(self._times_s)
        cells = np.array(self._cells) + 0 * self._count.reshape(_SECTORS, _RINGS)  # NaN if ignored
        rest = cells[:RESTING_FRAMES].mean(axis=0)
        # The gain is read far out in the brightest sectors, which waves reach last if at all.
        in_sight = np.flatnonzero(np.isfinite(rest[:, _RINGS // 2 :]).mean(axis=1) > 0.3)
        full = in_sight[-round(0.75 * _FULL_SHARE * _SECTORS) :], slice(_RINGS // 2, None)
        ratio = cells[:, *full] / np.where(rest[full] > 0, rest[full], np.nan)
        gain = nanstats.median(ratio.reshape(len(cells), -1), axis=1)[:, None, None]
        rise, rest = (
            ndimage.uniform_filter(np.nan_to_num(each), pooled, axes=(-2, -1))
            for each in (cells / gain - rest, rest)
        )
        change = rise / np.where((rest > 0) & np.isfinite(cells[0]), rest, np.nan)
        noise = np.mean(np.abs(np.diff(change, 2, axis=0)), axis=0) * np.sqrt(np.pi / 12)
        even_s = np.linspace(times_s[0], times_s[-1], 60)
        weights = np.exp(-0.5 * ((even_s[:, None] - times_s) / (even_s[1] - even_s[0])) ** 2) + 1e-9
        weights /= weights.sum(axis=1, keepdims=True)
        kept = np.sqrt(np.sum(weights[-10] ** 2) + 1 / RESTING_FRAMES)
        return even_s, np.tensordot(weights, change, 1), noise * kept

    def _level(self, turn: Floats) -> Floats:
        return np.asarray(self.dimmest ** np.maximum(1 - turn / (1 - _FULL_SHARE), 0))

    def _polar(self, points_mm: Floats) -> tuple[Floats, Floats]:
        """The angle in turns, and the distance from the centre in radii."""
        x, y = np.moveaxis(points_mm - self._centre_mm, -1, 0)
        return np.arctan2(y, x) / (2 * np.pi) % 1, np.hypot(x, y) / self._radius_mm


def _pulses(times_s: Floats, change: Floats, noise: Floats) -> tuple[float, float, float] | None:
    """The contrast, the passage and the time of the first firing, from cells that rose and fell."""
    traces = np.nan_to_num(change.reshape(len(change), -1))
    peaks = np.take_along_axis(traces, np.abs(traces).argmax(axis=0)[None], axis=0)[0]
    strong = np.abs(peaks) > np.maximum(6 * noise.reshape(-1), _FAINTEST)
    peaks, above = peaks[strong], traces[:, strong] / peaks[strong] > 0.5
    rise = above.argmax(axis=0)
    over = ~above & (np.arange(len(above))[:, None] > rise)
    fall = over.argmax(axis=0)
    whole = (fall > rise + 3) & (np.sign(peaks) == np.sign(np.sum(np.sign(peaks))))
    # The first pulses to end are the shortest, so most of the early ones must have ended.
    early = rise <= np.max(rise[whole], initial=0)
    if whole.sum() < max(_LEAST_PULSES, 0.5 * early.sum()):
        return None
    # Smoothing over one of these even steps has widened each pulse by about as much.
    passage_s = np.median(times_s[fall[whole] - 1] - times_s[rise[whole]])
    first_s = np.percentile(times_s[rise[whole]], 3)
    return float(np.median(peaks[whole])), float(passage_s), float(first_s)


def _last_reached(arrival_s: Floats, by_s: float, doubtful: int) -> int:
    """How many sectors, from the dimmest on, a wave had reached by this time.

    The count that the most cells agree with, so that a bubble or a pacemaker does not decide. The
    first `doubtful` sectors count as reached where they are too dim to tell.
    """
    vote = np.sum(arrival_s < by_s, axis=1) - np.sum(arrival_s >= by_s, axis=1)
    doubt = np.where(np.arange(len(vote)) < doubtful, 0.1, -0.1)
    return int(np.argmax(np.append(0, np.cumsum(vote + doubt))))
