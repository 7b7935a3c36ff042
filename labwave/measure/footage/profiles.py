"""The wave's brightness along its normal, at full resolution and free of the still scene."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from labwave.arrays import Floats
from labwave.measure.footage.patches import PATCH_CELLS, Arc, Patch, steps_between_jumps
from labwave.measure.footage.stack import FrameStack
from labwave.measure.footage.wave_model import Lamp, WaveModel

REACH_KNOTS = 44
SAMPLES_PER_KNOT = 4
_MOST_ROWS = 160


@dataclass(frozen=True, eq=False)
class Traces:
    """One row of `values` for each patch, aligned on an edge at distance 0; NaN where unseen.

    Adding `levels` gives the true brightness.
    """

    distance_px: Floats
    values: Floats
    levels: Floats


def trace_patches(
    stack: FrameStack,
    patches: Sequence[Patch],
    brightening: bool,
    spacing_px: float,
    jump_times: Sequence[float],
) -> Traces:
    """Profiles with detail down to `spacing_px`, about each patch's steepest edge of one sign."""
    count = REACH_KNOTS * SAMPLES_PER_KNOT
    distance = np.arange(-count, count + 1) * spacing_px / SAMPLES_PER_KNOT
    traced = [
        _trace(stack, patch, brightening, distance, spacing_px, jump_times) for patch in patches
    ]
    values, levels = (np.array(each) for each in zip(*traced, strict=True))
    return Traces(distance, _aligned(values), levels)


def _trace(
    stack: FrameStack,
    patch: Patch,
    brightening: bool,
    distance: Floats,
    spacing: float,
    jump_times: Sequence[float],
) -> tuple[Floats, float]:
    edge = patch.edge(brightening).distance
    rows, averager, rho, row_blur = _rows_along_normal(stack, patch, spacing)
    middle = patch.time + (np.median(rho) - edge) / patch.speed
    centre = min(int(np.searchsorted(stack.times, middle)), len(stack) - 1)
    travel = patch.speed * stack.step_frames
    steps = steps_between_jumps(stack, centre, max(int(2 * distance[-1] / travel), 10), jump_times)
    group = int(np.clip(spacing / travel, 1, max((steps.stop - steps.start) // 8, 1)))
    starts = range(steps.start, steps.stop - group + 1, group)
    values = np.column_stack(
        [averager @ stack.read(at, at + group, rows).mean(axis=0).ravel() for at in starts]
    )
    times = np.array([np.mean(stack.times[at : at + group]) for at in starts])
    xi = (rho - edge)[:, None] - patch.speed * (times - patch.time)
    model = _fitted(values, xi, distance[-1], spacing, "steady")
    # Flicker can be traded against the shape of a broad wave, so it is taken out only if plain.
    if np.std(_flicker(model, values, xi, times)) > 0.02 * np.ptp(model.profile(xi)[0]):
        model = _fitted(values, xi, distance[-1], spacing, "even")
        values = values - _flicker(model, values, xi, times)
        model = _fitted(values, xi, distance[-1], spacing, "steady")
    profile = model.profile(distance)[0]
    # Undo the little blur of averaging over rows, frames and pixels, whose variance is known.
    blur = row_blur + (travel**2 * (group**2 - 1) + stack.size_px**2 - 1) / 12
    profile -= blur / 2 * np.gradient(np.gradient(profile, distance), distance)
    first, last = np.quantile(xi, (0.003, 0.997))
    seen = (distance > first) & (distance < last)
    stride = patch.speed * float(np.median(np.diff(times)))  # missing frames do not lengthen it
    if stride > 1.5 * spacing:
        profile[seen] -= _standing_ripple(distance[seen], profile[seen], stride)
    level = np.median(values - np.interp(xi, distance, profile))
    return np.where(seen, profile, np.nan), float(level)


def _fitted(values: Floats, xi: Floats, reach: float, spacing: float, lamp: Lamp) -> WaveModel:
    model = WaveModel(values, reach + 2 * spacing, spacing, lamp)
    for done in range(4):
        model.improve(xi, np.empty((*xi.shape, 0)), np.ones(len(xi)))
        if done:
            model.distrust_misfits()
    return model


def _flicker(model: WaveModel, values: Floats, xi: Floats, times: Floats) -> Floats:
    """The changes that all rows share and the wave does not explain, less their trend."""
    rest = values - model.gain[:, None] * model.profile(xi)[0]
    lamp = np.average(rest, axis=0, weights=model.weight)
    slow = np.polynomial.Polynomial.fit(times, lamp, 1)
    return np.asarray(lamp - slow(times))


def _standing_ripple(distance: Floats, profile: Floats, travel: float) -> Floats:
    """A ripple as long as one step's travel looks still, so the fit cannot tell its size."""
    if len(distance) < 2 or (cycles := int(np.ptp(distance) / travel)) < 5:
        return np.zeros(len(distance))
    phases = np.arange(24) * travel / 24
    places = distance[0] + phases + travel * np.arange(cycles)[:, None]
    slope = np.median(np.interp(places, distance, np.gradient(profile, distance)), axis=0)
    slope -= slope.mean()
    ripple = (np.cumsum(slope) - slope / 2) * travel / 24
    return np.asarray(np.interp(distance - distance[0], phases, ripple, period=travel))


def _rows_along_normal(
    stack: FrameStack, patch: Patch, spacing: float
) -> tuple[slice, sparse.csr_array, Floats, float]:
    """Image rows to read, a matrix that averages them along the arc, each ρ, and its variance."""
    (left, right), (top, bottom), _ = patch.extent
    half = max(right - left, bottom - top) * (0.5 + 2 / PATCH_CELLS)
    # A wave that travels little shows its whole profile only to a longer strip.
    travelled = patch.speed * (stack.times[-1] - stack.times[0])
    long = max(half, 0.7 * REACH_KNOTS * spacing - travelled / 2)
    x, y = np.meshgrid(stack.x_px, stack.y_px)
    straight = Arc((left + right) / 2, (top + bottom) / 2, patch.arc.angle, 0.0)
    along, across, _ = straight.coordinates(x, y)
    inside = (np.abs(along) <= long) & (np.abs(across) <= half)
    first, last = np.flatnonzero(inside.any(axis=1))[[0, -1]]
    rows = slice(first, last + 1)
    pixels = np.flatnonzero(inside[rows])
    rho = patch.arc.coordinates(x[inside], y[inside])[0]
    depth = max(spacing / 2, float(np.ptp(rho)) / _MOST_ROWS)
    _, row, counts = np.unique(np.floor(rho / depth), return_inverse=True, return_counts=True)
    averager = sparse.csr_array(
        (1 / counts[row], (row, pixels)), shape=(len(counts), inside[rows].size)
    )
    centres = np.bincount(row, rho) / counts
    full = np.flatnonzero(counts >= 0.3 * np.median(counts))
    return rows, averager[full], centres[full], float(np.var(rho - centres[row]))


def _aligned(values: Floats) -> Floats:
    """Shift each trace, by a few knots at most, to where its slope best matches the mean's."""
    reach = 3 * SAMPLES_PER_KNOT
    for _ in range(2):
        slopes = np.nan_to_num(np.gradient(values, axis=1))
        slopes = ndimage.gaussian_filter1d(slopes, SAMPLES_PER_KNOT, axis=1)
        mean = slopes.mean(axis=0) * np.hanning(values.shape[1]) ** 4
        padded = np.pad(values, ((0, 0), (reach, reach)), constant_values=np.nan)
        shifts = [np.argmax(np.correlate(each, mean[reach:-reach])) for each in slopes]
        values = np.array(
            [each[at : at + values.shape[1]] for each, at in zip(padded, shifts, strict=True)]
        )
    return values
