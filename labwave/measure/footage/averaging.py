"""One profile from the traces of many patches."""

import numpy as np
from scipy import ndimage

from labwave.arrays import Floats
from labwave.measure.footage.profiles import SAMPLES_PER_KNOT, Traces


def mean_trace(traces: Traces) -> Floats:
    """The true brightness at each distance; NaN where too few patches saw it.

    Slopes are averaged and then summed, as each trace has its own offset, tilt and ends.
    """
    slopes = np.diff(traces.values, axis=1)
    middle = slopes.shape[1] // 2
    slopes = slopes[usable := np.isfinite(slopes[:, middle])]
    brightness = np.full(len(traces.distance_px), np.nan)
    if not len(slopes):
        return brightness
    known = np.isfinite(slopes)
    first, last = np.flatnonzero(known.sum(axis=0) >= len(slopes) / 4)[[0, -1]]
    slopes, known = np.nan_to_num(slopes[:, first : last + 1]), known[:, first : last + 1]
    weights = known.astype(float)
    gains, tilts = np.ones((len(slopes), 1)), np.zeros((len(slopes), 1))
    near = np.exp(-(((np.arange(first, last + 1) - middle) / (12 * SAMPLES_PER_KNOT)) ** 2))
    for _ in range(4):
        mean = np.sum(weights * gains * (slopes - tilts), 0) / np.sum(weights * gains**2, 0)
        fits = [np.polyfit(mean, a, 1, w=b * near) for a, b in zip(slopes, known, strict=True)]
        gains, tilts = np.array(fits).T[..., None]
        gains = np.maximum(gains / np.median(np.abs(gains)), 0.05)
        tilts -= np.median(tilts)
        # Another wave that crosses one patch must not show in the mean.
        misfit = ((slopes - tilts - gains * mean) * known) ** 2
        misfit = ndimage.gaussian_filter1d(misfit, 3 * SAMPLES_PER_KNOT, axis=1)
        weights = known / (1 + misfit / (2 * np.median(misfit[known]) + 1e-30))
    values = np.r_[0, np.cumsum(mean)]
    at_edge = np.median(traces.values[usable, middle] + traces.levels[usable])
    brightness[first : last + 2] = values - values[middle - first] + at_edge
    return brightness


def spread_about(height: Floats, values: Floats) -> Floats:
    """The RMS difference in shape between `height` and each row of `values`."""
    design = np.column_stack([height, np.ones(len(height)), np.arange(len(height))])
    squares, counts = np.zeros((2, len(height)))
    for trace in values:
        if (known := np.isfinite(trace)).mean() > 0.5:
            fit = np.linalg.lstsq(design[known], trace[known])[0]
            squares[known] += ((trace[known] - design[known] @ fit) / (fit[0] or np.inf)) ** 2
            counts += known
    return np.where(counts > 1, np.sqrt(squares / np.maximum(counts - 1, 1)), np.nan)
