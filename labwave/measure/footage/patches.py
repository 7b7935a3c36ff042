"""Fits a travelling arc to a small piece of space and time.

In a patch the wave is U(ρ - c t), where ρ is the distance from a circular arc. The fit uses every
pixel at its true time, and needs no threshold, so it is as good for a slow wave as for a fast one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labwave.arrays import Floats
from labwave.measure.footage.scales import Seed
from labwave.measure.footage.stack import FrameStack
from labwave.measure.footage.wave_model import WaveModel

PATCH_CELLS = 14
_KNOT_CELLS = 0.7
_FEWEST_STEPS_BETWEEN_JUMPS = 10
_MOST_ROUNDS = 16


@dataclass(frozen=True)
class Arc:
    """A front through (x, y) that heads along `angle`, measured from +x towards +y."""

    x: float
    y: float
    angle: float
    curvature: float

    def coordinates(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The distance ρ ahead of the arc, the offset across, and 1 + κρ."""
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        along = (x - self.x) * cos + (y - self.y) * sin
        across = (y - self.y) * cos - (x - self.x) * sin
        stretch = np.hypot(1 + self.curvature * along, self.curvature * across)
        distance = (2 * along + self.curvature * (along**2 + across**2)) / (1 + stretch)
        return distance, across, stretch


class Edge(NamedTuple):
    """How far ahead of its patch's arc an edge is, and how steep."""

    distance: float
    slope: float


@dataclass(frozen=True)
class Patch:
    """One local measurement, in pixels and frames.

    `explained` is the share of the change that travel accounts for and a standing pattern does
    not. `filled` is the share of the patch that the wave crosses. `extent` is the first and last
    x, y and time that were used.
    """

    arc: Arc
    time: float
    speed: float
    speed_uncertainty: float
    curvature: float
    explained: float
    filled: float
    brightening: Edge
    darkening: Edge
    extent: tuple[tuple[float, float], ...]

    def edge(self, brightening: bool) -> Edge:
        """The steepest edge that makes the picture brighter, or darker, as it is at `time`."""
        return self.brightening if brightening else self.darkening


def fit_patch(stack: FrameStack, seed: Seed, jump_times: Sequence[float]) -> Patch | None:
    """The fit around `seed`, or None if it does not settle."""
    rows = _window(seed.row, PATCH_CELLS * stack.size_px // stack.cell_px[1], 0, stack.shape[0])
    columns = _window(
        seed.column, PATCH_CELLS * stack.size_px // stack.cell_px[0], 0, stack.shape[1]
    )
    length = int(np.clip(1.2 * PATCH_CELLS / seed.speed, 14, 28))
    steps = steps_between_jumps(stack, seed.step, length, jump_times)
    values = stack.read(steps.start, steps.stop, rows)[:, :, columns]
    values = values.reshape(len(values), -1).T
    origin = stack.x_px[seed.column], stack.y_px[seed.row]
    cell, times = stack.size_px, np.array(stack.times[steps])
    x, y = (each.ravel() for each in np.meshgrid(stack.x_px[columns], stack.y_px[rows]))
    step = float(np.ptp(times)) / (len(times) - 1)
    t = (times - stack.times[seed.step]) / step
    live = values.std(axis=1) > 0
    if live.sum() < PATCH_CELLS / 2:
        return None
    x, y = (x[live] - origin[0]) / cell, (y[live] - origin[1]) / cell
    reach = np.hypot(x, y).max() + min(1.3 * seed.speed * np.abs(t).max(), 3 * PATCH_CELLS)
    model = WaveModel(values[live], reach, _KNOT_CELLS)
    settled = _settle(model, x, y, t, seed, flat=min(stack.shape) == 1)
    if settled is None:
        return None
    arc, speed, variance = settled
    distance, _, stretch = arc.coordinates(x, y)
    xi = distance[:, None] - speed * t
    slope = model.profile(xi)[1]
    say = model.weight * model.gain**2 * np.var(slope, axis=1) + 1e-30
    edges = _steepest_edges(model, xi)
    return Patch(
        arc=Arc(*origin, arc.angle, arc.curvature / cell),
        time=stack.times[seed.step],
        speed=speed * cell / step,
        speed_uncertainty=float(np.sqrt(variance * _correlation_factor(model))) * cell / step,
        curvature=arc.curvature / float(np.average(stretch, weights=say)) / cell,
        explained=_explained(model),
        filled=float(np.mean(model.gain) ** 2 / np.mean(model.gain**2) * np.mean(model.weight)),
        brightening=Edge(edges[0][0] * cell, edges[0][1] / cell),
        darkening=Edge(edges[1][0] * cell, edges[1][1] / cell),
        extent=tuple((a[0], a[-1]) for a in (stack.x_px[columns], stack.y_px[rows], times)),
    )


def steps_between_jumps(
    stack: FrameStack, centre: int, length: int, jump_times: Sequence[float]
) -> slice:
    """`length` steps around `centre`. They cross a mended jump only for want of room."""
    cuts = np.searchsorted(stack.times, jump_times)
    first = max((int(cut) + 1 for cut in cuts if cut <= centre), default=0)
    last = min((int(cut) - 1 for cut in cuts if cut > centre), default=len(stack))
    if last - first < max(_FEWEST_STEPS_BETWEEN_JUMPS, 0.7 * length):
        first, last = 0, len(stack)
    return _window(centre, length, first, last)


def _window(centre: int, length: int, first: int, last: int) -> slice:
    start = max(min(centre - length // 2, last - length), first)
    return slice(start, min(start + length, last))


def _settle(
    model: WaveModel, x: Floats, y: Floats, t: Floats, seed: Seed, flat: bool
) -> tuple[Arc, float, float] | None:
    """Gauss-Newton, from the middle outwards, since the seed knows nothing of curvature."""
    angle, curvature, speed = seed.angle, 0.0, seed.speed
    for done in range(_MOST_ROUNDS):
        arc = Arc(0.0, 0.0, angle, curvature)
        distance, across, stretch = arc.coordinates(x, y)
        stretch = np.maximum(stretch, 0.1)
        slopes = np.empty((len(x), len(t), 3))
        slopes[..., 0] = -t
        slopes[..., 1] = (across / stretch)[:, None]
        slopes[..., 2] = ((x**2 + y**2 - distance**2) / (2 * stretch))[:, None]
        narrow = done < 3 and not flat
        taper = np.exp(-(x**2 + y**2) / (2 * 4.0**2)) if narrow else np.ones(len(x))
        try:
            change, variances = model.improve(distance[:, None] - speed * t, slopes, taper)
        except np.linalg.LinAlgError:
            return None
        change /= max(1.0, *np.abs(change) / (0.3 * speed, 0.3, 0.08))
        speed, angle, curvature = np.add((speed, angle, curvature), change)
        if done >= 3:
            model.distrust_misfits()
        if not 0.03 < speed < 7:
            return None
        small = np.abs(change) < np.maximum(0.3 * np.sqrt(variances), (2e-4 * speed, 2e-3, 5e-4))
        if done >= 5 and small.all():
            break
    if abs(change[0]) > max(np.sqrt(variances[0]), 0.01 * speed):
        return None
    return Arc(0.0, 0.0, float(angle), float(curvature)), float(speed), float(variances[0])


def _explained(model: WaveModel) -> float:
    """Against the better of two accounts with no travel: one standing pattern, or the lamp."""
    root = np.sqrt(model.weight)[:, None]
    values = model.values * root
    powers = np.linalg.eigvalsh(values.T @ values)
    lamp = np.linalg.qr(model.lighting * root)[0].T @ values
    standing = powers.sum() - max(powers[-1], np.sum(lamp**2))
    freedom = max((model.weight.sum() - 2) * (values.shape[1] - 2), 1.0)
    return float(1 - model.noise / max(standing / freedom, 1e-12))


def _correlation_factor(model: WaveModel) -> float:
    """A smooth residual is a misfit, which does not average out as noise does."""
    residual = model.residual * np.sqrt(model.weight)[:, None]
    likeness = np.sum(residual[:, 1:] * residual[:, :-1]) / (np.sum(residual**2) + 1e-30)
    likeness = np.clip(likeness + 1 / residual.shape[1], 0, 0.9)
    return float(((1 + likeness) / (1 - likeness)) ** 2)


def _steepest_edges(model: WaveModel, xi: Floats) -> list[tuple[float, float]]:
    first, last = np.quantile(xi, (0.04, 0.96))
    grid = np.linspace(first, last, 800)
    slope = (model.profile(grid + 0.5)[0] - model.profile(grid - 0.5)[0]) * np.mean(model.gain)
    # Of equal edges in a train, the one in the middle is the best known.
    nearness = 1 / (1 + (grid / (2 * PATCH_CELLS)) ** 2)
    steepest = [int(np.argmax(sign * slope * nearness)) for sign in (-1, 1)]
    return [(float(grid[at]), float(abs(slope[at]))) for at in steepest]
